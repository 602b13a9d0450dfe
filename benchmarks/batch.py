"""Many files in one command, against a scikit-image script with a pool; and the limits."""

from __future__ import annotations

import io
import shutil
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.common import SEGTOOL, best_time, run_command, table
from segtool.batch.command import load
from segtool.batch.jobs import Job
from segtool.batch.task import Task
from segtool.batch.work import perform
from segtool.parallel import using_threads
from segtool.parameters.image import ImageParameters
from segtool.parameters.image_files import ImageFiles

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
_PHOTOS = 20
QUICK_SHIFT = [SEGTOOL, "image", "--method=quickshift", "--threads=2"]


def speed(data: Path) -> str:
    photos = sorted((data / "bsds500" / "images" / "val").glob("*.jpg"))[:_PHOTOS]
    photo = Image.open(photos[0])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = [_against_a_pool(photos, folder), _memory(photo, folder), _record(folder)]
        rows += [_refusal(photo, folder)]
    return table(["", "Result"], rows)


def _against_a_pool(photos: list[Path], folder: Path) -> list[str]:
    (inputs := folder / "photos").mkdir()
    for photo in photos:
        shutil.copy(photo, inputs)
    ours = run_command([*QUICK_SHIFT, inputs, "-o", folder / "ours"], 3)[0]
    peer = run_command([sys.executable, "-c", PEER_SCRIPT, inputs, folder])[0]
    result = f"{ours:.2f} s against {peer:.1f} s: {peer / ours:.1f}× faster"
    return [f"{len(photos)} BSDS500 photos", result]


def _memory(photo: Image.Image, folder: Path) -> list[str]:
    thumbnail, peaks = _png(photo.resize((48, 32))), []
    for count in (100, 3000):
        (inputs := folder / str(count)).mkdir()
        for number in range(count):
            (inputs / f"{number}.png").write_bytes(thumbnail)
        peaks.append(run_command([*QUICK_SHIFT, inputs, "-o", folder / f"{count}.out"])[1] / 1e6)
    return ["Memory for 100 and 3,000 thumbnails", f"{peaks[0]:.0f} and {peaks[1]:.0f} MB"]


def _record(folder: Path) -> list[str]:
    module, files = "segtool.cli.image", ImageFiles.fill({})
    parameters = ImageParameters.fill({"method": "quickshift", "threads": 1})
    ways = {
        "with": lambda job: perform(Task(module, job), print),
        "without": lambda job: load(module).run(job),
    }
    times: dict[str, list[float]] = {way: [] for way in ways}
    with using_threads(1):
        for source in sorted((folder / "3000").iterdir())[:1000]:
            for way, work in ways.items():
                job = Job(source, folder / way / source.stem, parameters, files)
                start = time.perf_counter()
                work(job)
                times[way].append(time.perf_counter() - start)
    recorded, bare = (1e3 * np.median(each) for each in times.values())
    return [
        "The record, for each 48×32 thumbnail",
        f"{recorded - bare:.2f} ms on top of {bare:.2f}",
    ]


def _refusal(photo: Image.Image, folder: Path) -> list[str]:
    forged = bytearray(_png(photo))
    forged[16:24] = struct.pack(">II", 60_000, 60_000)
    (folder / "huge.png").write_bytes(forged)
    capped = ["sh", "-c", 'ulimit -v 976562 && exec "$@"', "sh", *QUICK_SHIFT, "huge.png"]

    def refuse() -> None:
        done = subprocess.run(capped, capture_output=True, text=True, cwd=folder)
        if "--max-megapixels" not in done.stderr:
            raise RuntimeError(done.stderr)

    return ["Refusing 3,600 megapixels under a 1 GB cap", f"{best_time(refuse):.2f} s"]


def _png(image: Image.Image) -> bytes:
    file = io.BytesIO()
    image.save(file, "PNG")
    return file.getvalue()
