"""Draw the manual's pictures from its own commands: python docs/draw_pictures.py [NAME ...]

A page's picture comes from the shell block that follows it, and a tile of the README's gallery from
the commands in its cell.
"""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from panels import captioned, panel
from PIL import Image, ImageOps

DOCS = Path(__file__).parent
EXAMPLES = DOCS.parent / "examples"
TILE = (420, 280)

# Each picture's panels: a caption, and the file as `panels.panel` takes it.
OPENINGS = {
    "photos": {
        "coffee.jpg": "examples/coffee.jpg",
        "Regions": "coffee.overlay.png",
        "Even superpixels": "even/coffee.overlay.png",
    },
    "page": {"coffee.html": "coffee.html"},
    "selecting": {
        "coffee.jpg": "examples/coffee.jpg",
        "The main subject": "coffee.overlay.png",
        "Its cut-out": "coffee.cutout.png",
    },
    "teaching": {
        "tissue1.jpg, with strokes": "examples/tissue1.jpg+examples/tissue1.marks.png",
        "tissue2.jpg, by the model": "tissue2.overlay.png",
    },
    "micrographs": {"cells.tif, band 1": "examples/cells.tif@1", "Nuclei": "cells.overlay.png"},
    "maps": {"tile.tif, bands 4, 3 and 2": "examples/tile.tif@4,3,2", "Fields": "tile.overlay.png"},
    "collections": {
        "15 photos": "clip.keyframes/*.jpg",
        "Their groups": "out/clip.keyframes.sheet.jpg",
    },
    "tables": {"points.csv": "examples/points.csv@x~y", "Its clusters": "points.plot.png"},
    "evaluate": {
        "A result": "coffee.n12.overlay.png",
        "What it is scored against": "coffee.n5.overlay.png",
        "Scores": "stdout",
    },
    "batches": {"A folder": "examples/[ac]*.jpg", "Its overlays": "out/*.overlay.png"},
    "keyframes": {"clip.mp4": "examples/clip.mp4", "The contact sheet": "clip.sheet.jpg"},
    "scenes": {
        "clip.mp4": "examples/clip.mp4",
        "clip.scenes.csv": "clip.scenes.csv@scene,first,last,transition,confidence",
    },
    "editors": {"clip.mp4": "examples/clip.mp4", "clip.edl": "clip.edl"},
    "video": {
        "Strokes on frame 0": "examples/clip.mp4@0+examples/clip.marks.png",
        "Frames 0, 15, 30 and 45": "clip.overlay.mp4@0,15,30,45",
    },
}
TILES = {
    "regions": "coffee.overlay.png",
    "superpixels": "chelsea.overlay.png",
    "selecting": "coffee.cutout.png",
    "teaching": "tissue2.overlay.png",
    "counting": "cells.overlay.png",
    "following": "clip.overlay.mp4@0,15,30,45",
    "keyframes": "clip.sheet.jpg",
    "clusters": "points.plot.png",
}
# The flags of each panel, by picture and row.
COMPARISONS = {
    ("network", "astronaut"): [["", "--features dinov2"]],
    ("methods", "coffee"): [
        ["", "--method quickshift", "--method medoidshift"],
        ["--method meanshift", "--method meanshift --features lab", "--method kmeans -n 4"],
    ],
    ("parameters", "coffee"): [
        [
            "--method quickshift --tau 20",
            "--method quickshift --tau 20 --bandwidth 10",
            "--method quickshift --ratio 0.3",
        ],
        ["--segments 5", "--segments 30", "--write contours"],
    ],
    ("merges", "coffee"): [
        [f"--method meanshift -n 30 --merge {merge}" for merge in ("contrast", "spectral")],
        [f"--method meanshift -n 30 --merge {merge}" for merge in ("persistence", "mssc")],
    ],
}


@contextmanager
def after_running(commands: str) -> Iterator[Path]:
    """Give a folder with the examples, what the commands wrote, and the last one's `stdout`."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(EXAMPLES, Path(folder, "examples"))
        for line in filter(None, commands.replace("\\\n", "").splitlines()):
            with open(Path(folder, "stdout"), "w") as stdout:
                environment = os.environ | {"PATH": path}
                subprocess.run(
                    line, shell=True, cwd=folder, env=environment, stdout=stdout, check=True
                )
        yield Path(folder)


def opening(name: str) -> Image.Image:
    manual = "".join(page.read_text("utf-8") for page in DOCS.glob("*.md"))
    (commands,) = re.findall(rf"\(pictures/{name}\.jpg\)\n+```sh\n(.*?)```", manual, re.DOTALL)
    with after_running(commands) as folder:
        panels = {caption: panel(folder, file) for caption, file in OPENINGS[name].items()}
    return captioned([panels]) if len(panels) > 1 else next(iter(panels.values()))


def tile(name: str) -> Image.Image:
    readme = (DOCS.parent / "README.md").read_text("utf-8")
    (cell,) = re.findall(rf"\(docs/pictures/tile-{name}\.jpg\)([^|]*)", readme)
    with after_running("\n".join(re.findall(r"`(segtool .*?)`", cell))) as folder:
        return ImageOps.pad(panel(folder, TILES[name]), TILE, Image.Resampling.LANCZOS, "white")


def comparison(photo: str, rows: list[list[str]]) -> Image.Image:
    def result(flags: str) -> Image.Image:
        words = flags if "--write" in flags else f"{flags} --write overlay"
        with after_running(f"segtool image examples/{photo}.jpg {words}") as folder:
            return panel(folder, "*.png")

    return captioned([{x or "no options": result(x) for x in row} for row in rows], 400)


def main() -> None:
    jobs = {name: (opening, name) for name in OPENINGS}
    jobs |= {f"tile-{name}": (tile, name) for name in TILES}
    jobs |= {name: (comparison, photo, rows) for (name, photo), rows in COMPARISONS.items()}
    for name in sys.argv[1:] or jobs:
        draw, *arguments = jobs[name]
        picture = draw(*arguments)
        picture.save(DOCS / "pictures" / f"{name}.jpg", quality=72, subsampling=0, optimize=True)


if __name__ == "__main__":
    main()
