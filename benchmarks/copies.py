"""Random near-copies and burst views of a photo."""

from __future__ import annotations

import io

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageEnhance


def resized(image: Image.Image, random: Generator) -> Image.Image:
    width, height = np.rint(np.multiply(image.size, random.uniform(0.4, 0.9))).astype(int)
    return image.resize((width, height))


def recompressed(image: Image.Image, random: Generator) -> Image.Image:
    image.save(file := io.BytesIO(), "JPEG", quality=int(random.integers(20, 70)))
    return Image.open(file)


def cropped(image: Image.Image, random: Generator) -> Image.Image:
    margins = random.uniform(0, 0.15, (2, 2)) * image.size
    return image.crop((*margins[0], *(image.size - margins[1])))


def brightened(image: Image.Image, random: Generator) -> Image.Image:
    return ImageEnhance.Brightness(image).enhance(random.uniform(1.05, 1.4))


EDITS = (resized, recompressed, cropped, brightened)


def near_copy(image: Image.Image, random: Generator) -> Image.Image:
    """Apply one or two of the edits."""
    for edit in random.permutation(len(EDITS))[: random.integers(1, 3)]:
        image = EDITS[edit](image, random)
    return image


def burst_view(image: Image.Image, random: Generator) -> Image.Image:
    """Turn, zoom and dim the photo."""
    image = image.rotate(random.normal(0, 10), Image.Resampling.BILINEAR)
    margins = random.uniform(0.05, 0.25, (2, 2)) * image.size
    view = image.resize(image.size, box=(*margins[0], *(image.size - margins[1])))
    return Image.fromarray((np.array(view) * random.uniform(0.6, 1)).astype(np.uint8))
