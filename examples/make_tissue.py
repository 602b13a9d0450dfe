"""Cuts scikit-image's section of colon into tissue1.jpg and tissue2.jpg, and marks the first."""

from pathlib import Path

from PIL import Image, ImageDraw
from skimage.data import immunohistochemistry

from segtool.render.colours import default_colours

HERE = Path(__file__).parent
# For each class, its strokes, each as x, y, x, y and so on.
STROKES = {
    "gland": [
        (30, 10, 90, 50, 125, 100, 75, 150, 130, 230),
        (290, 90, 345, 130, 320, 220),
        (20, 0, 50, 5),
        (110, 165, 150, 185),
        (350, 0, 390, 20),
    ],
    "stroma": [
        (130, 25, 195, 60, 180, 170, 240, 230),
        (260, 30, 420, 65, 400, 150),
        (480, 30, 495, 150),
    ],
}

section = immunohistochemistry()
Image.fromarray(section[256:]).save(HERE / "tissue1.jpg", quality=90)
Image.fromarray(section[:256]).save(HERE / "tissue2.jpg", quality=90)
marks = Image.new("P", (512, 256))
marks.putpalette([0, 0, 0, *(x for colour in default_colours(len(STROKES)) for x in colour)])
for code, strokes in enumerate(STROKES.values(), start=1):
    for stroke in strokes:
        ImageDraw.Draw(marks).line(stroke, code, width=7, joint="curve")
marks.save(HERE / "tissue1.marks.png", transparency=0)
