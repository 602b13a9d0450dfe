"""Draw the pictures of the README and of photos.md: python docs/draw_gallery.py"""

from __future__ import annotations

import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

DOCS = Path(__file__).parent
CAPTION_HEIGHT, GAP = 30, 6
# The flags of each panel, by picture and row.
PICTURES = {
    ("headline", "astronaut"): [["", "--features dinov2", "--segments 400"]],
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


def panel(photo: str, flags: str) -> Image.Image:
    """What the command writes, under its flags."""
    words = shlex.split(flags if "--write" in flags else f"{flags} --write overlay")
    with tempfile.TemporaryDirectory() as folder:
        source = DOCS.parent / "examples" / f"{photo}.jpg"
        subprocess.run(
            [sys.executable, "-m", "segtool", "image", source, *words], cwd=folder, check=True
        )
        picture = Image.open(next(Path(folder).glob("*.png"))).convert("RGB")
    framed = Image.new("RGB", (picture.width + GAP, picture.height + CAPTION_HEIGHT), "white")
    framed.paste(picture, (0, CAPTION_HEIGHT))
    ImageDraw.Draw(framed).text((0, 4), flags or "no options", "black", ImageFont.load_default(19))
    return framed


def main() -> None:
    (DOCS / "pictures").mkdir(exist_ok=True)
    for (name, photo), rows in PICTURES.items():
        panels = [[panel(photo, flags) for flags in row] for row in rows]
        width, height = panels[0][0].size
        sheet = Image.new("RGB", (width * len(rows[0]) - GAP, height * len(rows)))
        for y, row in enumerate(panels):
            for x, picture in enumerate(row):
                sheet.paste(picture, (x * width, y * height))
        sheet.save(DOCS / "pictures" / f"{name}.jpg", quality=70, subsampling=0, optimize=True)


if __name__ == "__main__":
    main()
