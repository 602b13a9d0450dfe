"""Paint coffee.marks.png by script, and draw what `--scribbles` makes of it as scribbles.jpg.

segtool image coffee.jpg --scribbles coffee.marks.png --write labels,cutouts
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

import segtool

HERE = Path(__file__).parent
# For each brush, its strokes, each as x, y, x, y and so on.
STROKES = {
    "#ff00ff": [  # the coffee
        (225, 150, 260, 115, 310, 112, 350, 150, 300, 178),
    ],
    "#00ff00": [  # the cup, the saucer and the spoon
        (200, 130, 205, 70, 290, 40, 370, 70, 385, 140),
        (160, 110, 105, 170, 110, 260, 170, 325, 280, 370, 390, 345, 455, 260, 460, 190, 430, 135),
        (190, 180, 225, 265, 300, 235, 365, 285, 412, 85),
    ],
    "#0060ff": [  # the table
        (20, 30, 175, 25, 40, 150, 45, 270, 95, 320, 160, 380),
        (370, 15, 560, 60, 500, 180, 520, 300, 420, 385),
    ],
}


def paint(size: tuple[int, int]) -> Image.Image:
    layer = Image.new("RGBA", size)
    for colour, strokes in STROKES.items():
        for stroke in strokes:
            ImageDraw.Draw(layer).line(stroke, colour, width=7, joint="curve")
    return layer


def main() -> None:
    photo = Image.open(HERE / "coffee.jpg")
    marks = paint(photo.size)
    marks.save(HERE / "coffee.marks.png", optimize=True)
    labels = segtool.segment(np.array(photo), scribbles=np.array(marks)).labels

    rows, columns = np.indices(labels.shape) // 10
    squares = np.where((rows + columns) % 2, 255, 225).astype(np.uint8)[..., None]
    panels = [np.array(Image.alpha_composite(photo.convert("RGBA"), marks))[..., :3]]
    panels += [np.where((labels == n)[..., None], photo, squares) for n in (1, 2, 3)]
    picture = np.vstack([np.hstack(panels[:2]), np.hstack(panels[2:])])
    Image.fromarray(picture).save(HERE / "scribbles.jpg", quality=85)


if __name__ == "__main__":
    main()
