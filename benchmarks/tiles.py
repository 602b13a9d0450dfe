"""Rasters by tiles: time a pixel against the whole image, and memory as the raster grows."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image

from benchmarks.common import SEGTOOL, run_command, table

SIDE = 4800
QUICK_SHIFT = ("--method", "quickshift")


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
        start = (
            f'<VRTRasterBand dataType="Byte" band="{number}"><ColorInterp>{colour}</ColorInterp>'
        )
        return f"{start}{copies}</VRTRasterBand>"

    bands = "".join(band(*each) for each in enumerate(("Red", "Green", "Blue"), 1))
    path = source.with_name(f"{across}x{down}.vrt")
    path.write_text(
        f'<VRTDataset rasterXSize="{across * SIDE}" rasterYSize="{down * SIDE}">{bands}</VRTDataset>'
    )
    return path


def speed(data: Path, layouts: tuple[tuple[int, int], ...] = ((3, 3), (10, 9))) -> str:
    with tempfile.TemporaryDirectory() as folder:
        mosaic(data, source := Path(folder, "mosaic.tif"))
        command = [SEGTOOL, "image", *QUICK_SHIFT, "-o", folder]
        base, peak = run_command([*command, source], 2)
        rows = [[f"{SIDE**2 / 1e6:.0f}, whole", f"{base:.1f}", "1", f"{peak / 1e9:.2f}"]]
        for across, down in layouts:
            seconds, peak = run_command([*command, repeated(source, across, down), "--tile", 2048])
            size, ratio = across * down * SIDE**2 / 1e6, seconds / base / (across * down)
            rows.append(
                [f"{size:,.0f}, tiled", f"{seconds:.0f}", f"{ratio:.2f}", f"{peak / 1e9:.2f}"]
            )
    return f"""## Tiles

Quick shift with `--tile 2048` on a mosaic of BSDS500 photos, as a whole command that writes the
labels and the overlay.

{table(["Megapixels", "Seconds", "Time a pixel, relative", "Peak GB"], rows)}"""
