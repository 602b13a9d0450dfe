"""Rasters by tiles: time a pixel against the whole image, and memory as the raster grows."""

from __future__ import annotations

import tempfile
from itertools import cycle, islice
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image

from benchmarks.common import SEGTOOL, run_command

SIDE = 4800


def mosaic(data: Path, path: Path) -> None:
    """BSDS500 photos at their own size, side by side: as many segments a pixel as photos have."""
    photos = (np.asarray(Image.open(x)) for x in sorted(data.glob("bsds500/images/*/*.jpg")))
    wide = [photo[:320, :480] for photo in photos if photo.shape[1] > 480]
    rows = [np.hstack(wide[10 * n : 10 * n + 10]) for n in range(15)]
    tifffile.imwrite(path, np.vstack(rows), tile=(256, 256))


def repeated(source: Path, across: int, down: int) -> Path:
    """A VRT, so that the large raster is made as it is read."""
    size = f'xSize="{SIDE}" ySize="{SIDE}"'

    def band(number: int, colour: str) -> str:
        copies = "".join(
            f'<SimpleSource><SourceFilename relativeToVRT="1">{source.name}</SourceFilename>'
            f'<SourceBand>{number}</SourceBand><SrcRect xOff="0" yOff="0" {size}/>'
            f'<DstRect xOff="{x * SIDE}" yOff="{y * SIDE}" {size}/></SimpleSource>'
            for y in range(down)
            for x in range(across)
        )
        start = f'<VRTRasterBand dataType="Byte" band="{number}">'
        return f"{start}<ColorInterp>{colour}</ColorInterp>{copies}</VRTRasterBand>"

    bands = "".join(band(*each) for each in enumerate(("Red", "Green", "Blue"), 1))
    path = source.with_name(f"{across}x{down}.vrt")
    whole = f'rasterXSize="{across * SIDE}" rasterYSize="{down * SIDE}"'
    path.write_text(f"<VRTDataset {whole}>{bands}</VRTDataset>")
    return path


def speed(data: Path) -> str:
    with tempfile.TemporaryDirectory() as folder:
        mosaic(data, source := Path(folder, "mosaic.tif"))
        whole = _run(source)
        tiled = _run(repeated(source, 3, 3), "--tile", 2048)
    return f"""\
{9 * SIDE**2 / 1e6:.0f} megapixels with `--tile 2048` take {tiled[1] / 1e9:.2f} GB, and \
{tiled[0] / 9 / whole[0]:.2f}× the time a pixel of {SIDE**2 / 1e6:.0f} megapixels
done whole ({whole[0]:.1f} s, {whole[1] / 1e9:.2f} GB)."""


def memory(data: Path) -> str:
    """It takes several minutes."""
    with tempfile.TemporaryDirectory() as folder:
        mosaic(data, source := Path(folder, "mosaic.tif"))
        _, peak = _run(repeated(source, 10, 9))
    return f"{90 * SIDE**2 / 1e9:.2f} gigapixels, tiled unasked, take {peak / 1e9:.2f} GB."


def counting(data: Path) -> str:
    """A slide that is full of tissue. It takes several minutes."""
    tiles = [np.asarray(Image.open(x)) for x in sorted(data.glob("instances/tissue/images/*"))]
    side = SIDE // len(tiles[0])
    rows = [np.hstack(list(islice(cycle(tiles), n, n + side))) for n in range(side)]
    with tempfile.TemporaryDirectory() as folder:
        tifffile.imwrite(source := Path(folder, "slide.tif"), np.vstack(rows), tile=(256, 256))
        flags = "--method", "blobs", "--write", "labels,overlay,table", "-o", folder
        _, peak = run_command([SEGTOOL, "image", repeated(source, 7, 7), *flags])
        count = len(Path(folder, "7x7.table.csv").read_bytes().splitlines()) - 1
    return (
        f"Counting {count:,} nuclei in {49 * SIDE**2 / 1e9:.2f} gigapixels, with their table, "
        f"takes {peak / 1e9:.2f} GB."
    )


def _run(path: Path, *flags: object) -> tuple[float, int]:
    return run_command(
        [SEGTOOL, "image", path, "--method", "quickshift", "-o", path.parent, *flags]
    )
