"""`segtool image`."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from segtool.batch.command import Command
from segtool.batch.jobs import Job, Report
from segtool.errors import UsageError
from segtool.io.suffixes import IMAGE_SUFFIXES, OWN_PICTURES
from segtool.parameters.base import Declared, option
from segtool.parameters.files import FILE, write_option
from segtool.parameters.image import ImageParameters
from segtool.parameters.values import POSITIVE, choice, integer

# The ends of the outputs' names: those written for each cut, and those written once.
OF_A_CUT = {
    "labels": ".labels",
    "overlay": ".overlay.png",
    "mean": ".mean.png",
    "table": ".table.csv",
    "geojson": ".geojson",
    "coco": ".coco.json",
    "cutouts": ".cutout{}.png",
}
OF_A_TREE = {"tree": ".tree.npz", "contours": ".contours.png", "html": ".html"}
_LABEL_ENDS = {"png": (".png", ".tif"), "tiff": (".tif",), "npy": (".npy",)}


@dataclass(frozen=True, kw_only=True)
class ImageFiles(Declared):
    write: tuple[str, ...] = write_option("image")
    labels_format: str | None = option(
        None, choice(*_LABEL_ENDS), "The label map's format.", shown="png; for a GeoTIFF, tiff"
    )
    mask: str | None = option(None, FILE, "A picture that is black where the image has no data.")
    scribbles: str | None = option(
        None, FILE, "A picture of strokes, one colour a class. Gives one label for each class."
    )
    page: int | None = option(None, integer(), "The page or frame to use, from 1.", shown="1")
    max_megapixels: float = option(500, POSITIVE, "Refuse larger images, in megapixels.")

    def _unused(self) -> dict[str, str]:
        return {} if "labels" in self.write else {"labels_format": "without --write labels"}


ImageJob = Job[ImageParameters, ImageFiles]


def cut_name(parameters: ImageParameters, tau: float | None, segments: int | str | None) -> str:
    """What tells the outputs of one cut from the others, such as `.tau5` or `.n10`."""
    name = f".tau{tau:.15g}" if len(parameters.tau or ()) > 1 else ""
    return name + (f".n{segments}" if len(parameters.segments or ()) > 1 else "")


def _planned(job: ImageJob) -> list[Path | tuple[Path, ...]]:
    parameters, write = job.parameters, job.files.write
    planned: list[Path | tuple[Path, ...]] = [
        job.output(end) for kind, end in OF_A_TREE.items() if kind in write
    ]
    for tau in parameters.tau or [None]:
        for segments in parameters.segments or [None]:
            name = cut_name(parameters, tau, segments)
            for kind in OF_A_CUT.keys() & write:
                ends = _LABEL_ENDS[job.files.labels_format or "png"] if kind == "labels" else [""]
                planned.append(tuple(job.output(name + OF_A_CUT[kind].format(1) + e) for e in ends))
    return planned


def _check(parameters: ImageParameters, files: ImageFiles) -> None:
    if files.scribbles:
        parameters.check_scribbles()
        if refused := OF_A_TREE.keys() & files.write:
            raise UsageError(f"--scribbles makes no tree for --write {min(refused)}; leave one out")


def _run(job: ImageJob) -> Report:
    from segtool.cli.image_run import run

    return run(job)


command = Command(
    help="""Segment images.

    With no options, finds the objects and writes STEM.labels.png and STEM.overlay.png. A tree
    saved by --write tree is an input too, and is cut again without recomputing.

    \b
    segtool image photo.jpg
    segtool image photo.jpg --segments 5,10,400
    segtool image photo.jpg --method quickshift --tau 10
    segtool image photo.tree.npz --segments 20
    """,
    argument="IMAGE",
    parameters=ImageParameters,
    files=ImageFiles,
    run=_run,
    planned=_planned,
    check=_check,
    suffixes=IMAGE_SUFFIXES,
    own_outputs=OWN_PICTURES,
)
