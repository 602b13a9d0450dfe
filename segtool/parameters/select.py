"""The parameters of `segtool select`."""

from __future__ import annotations

from typing import Any

from segtool.errors import UsageError
from segtool.parameters.base import Declared, Option, Parameters, flag, option
from segtool.parameters.files import FILE, overlay_option, unused_without_output, write_option
from segtool.parameters.image_files import LABEL_SUFFIXES
from segtool.parameters.network import NetworkOptions, unused_weights
from segtool.parameters.prompts import PromptOptions
from segtool.parameters.reading import ReadingParameters
from segtool.parameters.values import POSITIVE, SWITCH, Kind, choice, integer, number, text
from segtool.registry.features import describe_features, features_of

_POLYGONS = ("yolo", "labelme", "svg")


def _parse_colour(value: Any) -> tuple[int, ...]:
    if isinstance(value, str) and not value.replace(",", "").replace(" ", "").isdecimal():
        from PIL import ImageColor

        value = ImageColor.getrgb(value)
    parts = value.split(",") if isinstance(value, str) else value
    red, green, blue = map(integer(0, 255).parse, parts)
    return red, green, blue


COLOUR = Kind(_parse_colour, "a colour such as white, '#f0f0f0' or 240,240,240", "COLOUR")


class SelectParameters(PromptOptions, NetworkOptions, ReadingParameters, Parameters):
    features: str = option(
        "labxy",
        choice(*features_of("select")),
        f"What tells an object from its background. {describe_features('select')}",
    )

    @classmethod
    def options(cls) -> dict[str, Option]:
        return {name: x for name, x in super().options().items() if name != "seed"}

    def _unused(self) -> dict[str, str]:
        return unused_weights(self.features)


class SelectFiles(Declared):
    write: tuple[str, ...] = write_option("select")
    boxes: str | None = option(
        None,
        FILE,
        "Take the boxes and their classes from a COCO .json, or from a YOLO .txt or Pascal VOC "
        ".xml, or a folder of those named like the images.",
    )
    classes: str | None = option(
        None,
        FILE,
        "The class names for YOLO or VOC boxes: one a line, or a data set's .yaml.",
        shown="classes.txt or data.yaml, beside or above the boxes",
    )
    scribbles: str | None = option(
        None,
        FILE,
        "A picture of strokes, with a colour for each object and one for the background, "
        "or a folder of those named like the images.",
    )
    dataset: str | None = option(
        None, text("FILE"), "Write one COCO .json with the polygons of the whole batch."
    )
    tolerance: float = option(
        0.5, number(0, 1000), "How far a polygon may stray from the mask's outline, in pixels."
    )
    background: tuple[int, ...] | None = option(
        None, COLOUR, "Put the cut-outs on this colour.", shown="transparent"
    )
    trim: bool = option(False, SWITCH, "Crop each cut-out to its object.")
    labels_format: str | None = option(
        None, choice(*LABEL_SUFFIXES), "The label map's format.", shown="png; for a GeoTIFF, tiff"
    )
    overlay: str | None = overlay_option("fill")
    page: int | None = option(None, integer(), "The page or frame to use, from 1.", shown="1")
    max_megapixels: float = option(500, POSITIVE, "Refuse larger images, in megapixels.")

    def _unused(self) -> dict[str, str]:
        unused = unused_without_output(self.write)
        if "cutouts" not in self.write:
            unused |= dict.fromkeys(("background", "trim"), "without --write cutouts")
        if not self.dataset and not {*_POLYGONS} & {*self.write}:
            unused["tolerance"] = f"without --dataset, or --write {' or '.join(_POLYGONS)}"
        return unused | ({} if self.boxes else {"classes": "without --boxes"})

    def _check(self) -> None:
        # Otherwise `--dataset *.jpg` would take the first picture for the data set.
        if self.dataset and not self.dataset.lower().endswith(".json"):
            raise UsageError(f"--dataset must name a .json file, not {self.dataset!r}")


def check_prompts(parameters: SelectParameters, files: SelectFiles) -> None:
    parameters.check_reading(files.page)
    given = {name: getattr(parameters, name) for name in PromptOptions.options()}
    for name, value in (given | {"scribbles": files.scribbles}).items():
        if files.boxes and value:
            raise UsageError(f"--boxes and {flag(name)} both say what to select; leave one out")
