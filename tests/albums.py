"""Small collections of photos, made from the examples."""

import numpy as np
from PIL import Image

from tests.pictures import photo

SCENES = ("astronaut", "chelsea", "coffee")


def view(name, angle=0, zoom=1.0, light=1.0):
    image = Image.fromarray(photo(name, 2)).rotate(angle, Image.Resampling.BILINEAR)
    margin = np.array(image.size) * (1 - 1 / zoom) / 2
    image = image.resize(image.size, box=(*margin, *(image.size - margin)))
    return (np.array(image) * light).astype(np.uint8)


def mild_views(name, count=3):
    return [view(name, 2 * n, 1.2 + 0.05 * n, 1 - 0.04 * n) for n in range(count)]


def write_album(folder, count=3):
    """A subfolder for each scene, with the same file names in each."""
    for name in SCENES:
        (folder / name).mkdir(parents=True)
        for number, picture in enumerate(mild_views(name, count)):
            Image.fromarray(picture).save(folder / name / f"{number}.jpg")
    return folder
