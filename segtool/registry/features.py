"""Everything that can be measured of a pixel or a photo."""

from __future__ import annotations

from typing import Literal, NamedTuple

_APPEARANCE, _WORDS = "segtool.features.appearance", "segtool.engine.words"
_PHOTOS = ("group", "train")


class Feature(NamedTuple):
    help: str
    commands: tuple[str, ...]
    extractor: str | None = None
    """Takes a small RGB picture, then the vocabulary or the network if any, and gives a vector."""
    metric: Literal["euclidean", "bhattacharyya", "chi2"] = "euclidean"
    """Euclidean vectors have length 1; the others are histograms that sum to 1."""
    vocabulary: str | None = None
    """Takes the photos and a seed, and learns what the extractor needs."""
    pretrained: bool = False
    """Whether it runs the network that `--weights` names."""
    merge: str | None = None
    """For images: takes auto's leaves and Hierarchy, the Pixels and the network; gives another."""


FEATURES = {
    "labxy": Feature(
        "colour and position",
        ("image", "video", *_PHOTOS),
        f"{_APPEARANCE}:labxy",
        "bhattacharyya",
    ),
    "lab": Feature("colour alone", ("image", "video")),
    "appearance": Feature("colour, texture and layout", _PHOTOS, f"{_APPEARANCE}:appearance"),
    "pixels": Feature(
        "grey levels without the lighting, for aligned pictures",
        _PHOTOS,
        f"{_APPEARANCE}:evenly_lit",
    ),
    "bow": Feature(
        "bags of 400 SIFT words at DoG points",
        _PHOTOS,
        f"{_WORDS}:bag_of_words",
        "chi2",
        f"{_WORDS}:learn_vocabulary",
    ),
    "dinov2": Feature(
        "a pretrained network that knows objects and places; needs the dinov2 extra",
        ("image", "video", *_PHOTOS),
        "segtool.features.dinov2:describe_photo",
        pretrained=True,
        merge="segtool.merge.semantic:merge_by_network",
    ),
}


def features_of(command: str) -> tuple[str, ...]:
    return tuple(name for name, row in FEATURES.items() if command in row.commands)


def describe_features(command: str) -> str:
    """The named features, for `--help`."""
    return " ".join(f"{name}: {FEATURES[name].help}." for name in features_of(command))
