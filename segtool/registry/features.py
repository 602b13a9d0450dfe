"""Everything that can be measured of a pixel or a photo."""

from __future__ import annotations

from typing import Literal, NamedTuple

_APPEARANCE, _WORDS = "segtool.features.appearance", "segtool.clustering.visual_words"
_PHOTOS = ("group", "train")


class Scale(NamedTuple):
    """What the squared distances between photos mean."""

    unrelated: float
    """Their usual size between photos that have nothing in common."""
    far: float
    """A photo that is further than this from a group does not belong to it."""
    close: float
    """Photos that are nearer than this are not told apart unasked."""
    alone: float = 0.05
    """The silhouette that a group must beat to be worth forming."""
    chance: float = 0.25
    """Two unrelated photos may be this much nearer than usual; more of them seldom all are."""


class Feature(NamedTuple):
    help: str
    commands: tuple[str, ...]
    extractor: str | None = None
    """Takes a small RGB picture, then the vocabulary or the network if any, and gives a vector."""
    metric: Literal["euclidean", "bhattacharyya", "chi2"] = "euclidean"
    """Euclidean vectors have length 1; the others are histograms that sum to 1."""
    vocabulary: str | None = None
    """Takes the photos and a seed, and learns what the extractor needs."""
    scale: Scale = Scale(1.0, 0.92, 0.5)
    network: str | None = None
    """Takes the folder that `--weights` names, or None, and loads a pretrained network."""
    length: int | None = None
    """Of its vector, where finding that out would load the network."""
    patch_length: int | None = None
    """Of the network's vector for each patch."""
    position: bool = True
    """For images: whether a pixel's place is among its coordinates."""
    merge: str | None = None
    """For images: takes auto's leaves and Hierarchy, the Pixels and the network; gives another."""

    @property
    def pretrained(self) -> bool:
        return self.network is not None


# Counts of a few hundred keypoints are mostly noise, so even good groups stand out little.
_WORDS_SCALE = Scale(1.3, 1.2, 0.3, 0.02)

FEATURES = {
    "labxy": Feature(
        "colour and position",
        ("image", "select", "video", *_PHOTOS),
        f"{_APPEARANCE}:labxy",
        "bhattacharyya",
        # Unrelated photos often share their colours, so only a near match means anything.
        scale=Scale(0.45, 0.15, 0.07),
    ),
    "lab": Feature("colour alone", ("image", "video"), position=False),
    "appearance": Feature("colour, texture and layout", _PHOTOS, f"{_APPEARANCE}:appearance"),
    "gist": Feature(
        "appearance, and edges at four scales, for kinds of scene",
        _PHOTOS,
        f"{_APPEARANCE}:gist",
        scale=Scale(0.36, 0.32, 0.15, chance=0.7),
    ),
    "pixels": Feature(
        "grey levels without the lighting, for aligned pictures",
        ("train",),
        f"{_APPEARANCE}:evenly_lit",
    ),
    "bow": Feature(
        "bags of 400 SIFT words at DoG points",
        _PHOTOS,
        f"{_WORDS}:bag_of_words",
        "chi2",
        f"{_WORDS}:learn_vocabulary",
        _WORDS_SCALE,
    ),
    "bow-harris": Feature(
        "the same at Harris and DoG points, as in Vedaldi and Soatto",
        _PHOTOS,
        f"{_WORDS}:bag_of_harris_words",
        "chi2",
        f"{_WORDS}:learn_harris_vocabulary",
        Scale(1.0, 0.92, 0.25, 0.02),
    ),
    "dinov2": Feature(
        "a pretrained network that knows objects and places; needs the dinov2 extra",
        ("image", "select", "video", "keyframes", *_PHOTOS),
        "segtool.features.dinov2:describe_photo",
        scale=Scale(1.9, 1.65, 0.6),
        network="segtool.features.dinov2:load_network",
        length=768,
        patch_length=384,
        merge="segtool.segmentation.semantic:merge_by_network",
    ),
}


def features_of(command: str) -> tuple[str, ...]:
    return tuple(name for name, row in FEATURES.items() if command in row.commands)


def describe_pretrained() -> str:
    """Name the flag that asks for a network, for messages."""
    return "--features " + " or ".join(name for name, row in FEATURES.items() if row.pretrained)


def describe_features(command: str) -> str:
    """The named features, for `--help`."""
    return " ".join(f"{name}: {FEATURES[name].help}." for name in features_of(command))
