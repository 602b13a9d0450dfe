"""The options of `segtool image` about the files that it reads and writes."""

from __future__ import annotations

from segtool.errors import UsageError
from segtool.parameters.base import Declared, option
from segtool.parameters.files import FILE, overlay_option, unused_without_output, write_option
from segtool.parameters.image import ImageParameters
from segtool.parameters.values import POSITIVE, choice, integer
from segtool.parameters.volume import check_volume_files
from segtool.registry.methods import METHODS
from segtool.registry.outputs import OUTPUTS

# A PNG holds 65,535 labels at most; more go to a TIFF.
LABEL_SUFFIXES = {"png": (".png", ".tif"), "tiff": (".tif",), "npy": (".npy",)}
# Smaller tiles are nearly all margin, and spare no memory.
_LEAST_TILE = 16


class ImageFiles(Declared):
    write: tuple[str, ...] = write_option("image")
    overlay: str | None = overlay_option("fill; borders for superpixels and the papers' methods")
    labels_format: str | None = option(
        None, choice(*LABEL_SUFFIXES), "The label map's format.", shown="png; for a GeoTIFF, tiff"
    )
    mask: str | None = option(None, FILE, "A picture that holds 0 where the image has no data.")
    scribbles: str | None = option(
        None,
        FILE,
        "A picture of strokes, one colour a class, or for a volume a 3-D map of class numbers. "
        "Gives one label for each class. A folder holds one for each image, by stem.",
    )
    page: int | None = option(None, integer(), "The page or frame to use, from 1.", shown="1")
    max_megapixels: float = option(500, POSITIVE, "Refuse larger images, in megapixels.")
    tile: int | None = option(
        None,
        integer(_LEAST_TILE),
        "Work in tiles of this side, in pixels, to spare memory. The labels go to a TIFF.",
        shown="2048 for a raster that is too large to hold",
    )

    def kinds(self, *, once: bool) -> list[str]:
        """The wanted outputs that are written once for a run, or else those of each cut."""
        rows = OUTPUTS["image"].items()
        return [kind for kind, row in rows if kind in self.write and row.once == once]

    def _unused(self) -> dict[str, str]:
        return unused_without_output(self.write)


def check_files(parameters: ImageParameters, files: ImageFiles) -> None:
    if parameters.volume:
        check_volume_files(
            files.write,
            files.labels_format,
            page=files.page,
            tile=files.tile,
        )
    parameters.check_reading(files.page)
    if files.tile:
        check_tiling(parameters, files)
    if files.scribbles:
        parameters.check_scribbles()
        if refused := files.kinds(once=True):
            raise UsageError(f"--scribbles makes no tree for --write {min(refused)}; leave one out")


def check_tiling(parameters: ImageParameters, files: ImageFiles) -> None:
    """Refuse what needs the whole image at once."""
    if "tiles" not in METHODS[parameters.method].recipes:
        able = ", ".join(name for name, row in METHODS.items() if "tiles" in row.recipes)
        raise UsageError(f"--method {parameters.method} cannot be tiled; use one of {able}")
    local = METHODS[parameters.method].has_tree
    needs = {f"--write {kind}": not OUTPUTS["image"][kind].tiled for kind in files.write} | {
        f"--labels-format {files.labels_format}": files.labels_format not in (None, "tiff"),
        "--scribbles": files.scribbles,
        "--compactness": parameters.compactness,
        "a list of cuts": len(parameters.tau or ()) > 1 or len(parameters.segments or ()) > 1,
        "quick shift with --segments or --merge": local and parameters.merge != "none",
        f"--features {parameters.features}": local and not parameters.uses_position,
        f"--bandwidth {parameters.bandwidth}": isinstance(parameters.bandwidth, str),
    }
    for what in (what for what, refused in needs.items() if refused):
        raise UsageError(f"{what} cannot be tiled; leave it out")
