"""Make clip.mp4 from the photos beside it: five shots with a moving camera, and one dissolve."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

import av
import numpy as np
from PIL import Image, ImageDraw

HERE = Path(__file__).parent
SIZE, RATE = (480, 270), 25
# Where the camera looks, from 0 to 1 across and down the room that it has, and its zoom.
View = tuple[float, float, float]


def film(photo: Path, first: View, last: View, frames: int) -> list[Image.Image]:
    """A camera that glides over a photo from one view to another."""
    image = Image.open(photo).convert("RGB")
    widest = min(image.width, image.height * SIZE[0] / SIZE[1])
    shot = []
    for x, y, zoom in np.linspace(first, last, frames):
        width, height = widest / zoom, widest / zoom * SIZE[1] / SIZE[0]
        left, top = x * (image.width - width), y * (image.height - height)
        shot.append(image.resize(SIZE, box=(left, top, left + width, top + height)))
    return shot


def dissolve(a: Sequence[Image.Image], b: Sequence[Image.Image], frames: int) -> list[Image.Image]:
    """Two shots, of which the last and first `frames` overlap."""
    mixed = [Image.blend(a[i - frames], b[i], (i + 1) / (frames + 1)) for i in range(frames)]
    return [*a[:-frames], *mixed, *b[frames:]]


def encode(path: Path, pictures: Iterable[Image.Image], preset: str = "slow") -> None:
    with av.open(path, "w", container_options={"movflags": "faststart"}) as container:
        stream = container.add_stream("libx264", RATE, {"crf": "25", "preset": preset})
        stream.width, stream.height = SIZE
        stream.thread_count = 1  # the same file on any number of cores
        for picture in pictures:
            container.mux(stream.encode(av.VideoFrame.from_image(picture)))
        container.mux(stream.encode())


def marks() -> Image.Image:
    """Strokes for --follow on the first frame: red on the head, blue on everything else."""
    layer = Image.new("RGBA", SIZE)
    draw = ImageDraw.Draw(layer)
    draw.line([(155, 60), (190, 18), (245, 20), (268, 60), (210, 70), (205, 145)], "red", 5)
    draw.line([(20, 20), (40, 200), (110, 60), (110, 10)], "blue", 5)
    draw.line([(70, 245), (130, 190), (205, 195), (300, 250), (320, 20), (400, 30)], "blue", 5)
    draw.line([(375, 70), (385, 230), (460, 200), (460, 20)], "blue", 5)
    return layer


if __name__ == "__main__":
    astronaut, coffee, cat = (HERE / f"{name}.jpg" for name in ("astronaut", "coffee", "chelsea"))
    portrait = film(astronaut, (0.5, 0.1, 1.05), (0.4, 0.05, 1.25), 50)
    cup = film(coffee, (0.3, 0.3, 1.1), (0.6, 0.4, 1.2), 60)
    eyes = film(cat, (0.6, 0.5, 1.05), (0.5, 0.45, 1.3), 60)
    helmet = film(astronaut, (0.7, 0.95, 1.6), (0.95, 0.9, 1.6), 40)
    encode(HERE / "clip.mp4", [*portrait, *dissolve(cup, eyes, 20), *helmet, *portrait[::-1]])
    marks().save(HERE / "clip.marks.png")
