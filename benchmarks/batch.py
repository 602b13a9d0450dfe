"""Many files in one command, against a scikit-image script with a pool; and the limits."""

from __future__ import annotations

import io
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.common import SEGTOOL, best_time, main, run_command, table

PEER_SCRIPT = """
import multiprocessing, pathlib, sys, numpy
from skimage import io, segmentation, util

def work(path):
    image, stem = io.imread(path), pathlib.Path(sys.argv[2], path.stem)
    labels = segmentation.quickshift(image, ratio=1, kernel_size=5, max_dist=10)
    io.imsave(f"{stem}.labels.png", labels.astype(numpy.uint16), check_contrast=False)
    overlay = util.img_as_ubyte(segmentation.mark_boundaries(image, labels))
    io.imsave(f"{stem}.overlay.png", overlay)

with multiprocessing.get_context("fork").Pool(2) as pool:
    pool.map(work, sorted(pathlib.Path(sys.argv[1]).glob("*.jpg")), chunksize=1)
"""
QUICK_SHIFT = [SEGTOOL, "image", "--method=quickshift", "--threads=2"]


def run(data: Path) -> str:
    photos = data / "bsds500" / "images" / "val"
    photo = Image.open(min(photos.glob("*.jpg")))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = [_speed(photos, folder), _memory(photo, folder)]
        rows += [_large(photo, folder), _refusal(photo, folder)]
    return f"""## Batches and limits

`segtool image FOLDER --method quickshift` on the BSDS500 `val` photos, from start to exit, label
maps and overlays included. The peer does the same with scikit-image in a pool of two processes.
Memory is the peak of the largest process. The large picture is one photo, tiled.

{table(["", "Result", "Target"], rows)}"""


def _speed(photos: Path, folder: Path) -> list[str]:
    ours = run_command([*QUICK_SHIFT, photos, "-o", folder], 3)[0]
    peer = run_command([sys.executable, "-c", PEER_SCRIPT, photos, folder])[0]
    result = f"{ours:.2f} s against {peer:.1f} s: {peer / ours:.1f}× faster"
    return [f"{len(list(photos.glob('*.jpg')))} photos", result, "≥ 20×"]


def _memory(photo: Image.Image, folder: Path) -> list[str]:
    thumbnail, peaks = _png(photo.resize((48, 32))), []
    for count in (100, 3000):
        (inputs := folder / str(count)).mkdir()
        for number in range(count):
            (inputs / f"{number}.png").write_bytes(thumbnail)
        peaks.append(run_command([*QUICK_SHIFT, inputs, "-o", inputs])[1] / 1e6)
    return ["Memory for 100 and 3,000 thumbnails", f"{peaks[0]:.0f} and {peaks[1]:.0f} MB", "flat"]


def _large(photo: Image.Image, folder: Path) -> list[str]:
    tiles = np.tile(np.asarray(photo), (10_000 // photo.height + 1, 10_000 // photo.width + 1, 1))
    Image.fromarray(tiles[:10_000, :10_000]).save(folder / "large.jpg", quality=90)
    seconds, peak = run_command([*QUICK_SHIFT, folder / "large.jpg", "-o", folder])
    return ["100 megapixels", f"{peak / 1e9:.2f} GB, {seconds:.0f} s", "≤ 4 GB"]


def _refusal(photo: Image.Image, folder: Path) -> list[str]:
    forged = bytearray(_png(photo))
    forged[16:24] = struct.pack(">II", 60_000, 60_000)
    (folder / "huge.png").write_bytes(forged)
    capped = ["sh", "-c", 'ulimit -v 976562 && exec "$@"', "sh", *QUICK_SHIFT, "huge.png"]

    def refuse() -> None:
        done = subprocess.run(capped, capture_output=True, text=True, cwd=folder)
        if "--max-megapixels" not in done.stderr:
            raise RuntimeError(done.stderr)

    return ["Refusing 3,600 megapixels under a 1 GB cap", f"{best_time(refuse):.2f} s", "≤ 1 s"]


def _png(image: Image.Image) -> bytes:
    file = io.BytesIO()
    image.save(file, "PNG")
    return file.getvalue()


if __name__ == "__main__":
    main(run)
