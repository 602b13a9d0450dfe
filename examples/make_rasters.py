"""Draws cells.tif, a micrograph, and tile.tif, a satellite tile. Both scenes are made up."""

from pathlib import Path

import numpy as np
import rasterio
import tifffile
from scipy.ndimage import gaussian_filter

HERE = Path(__file__).parent
# Blue, green, red and near-infrared reflectance, times 10,000.
COVERS = {
    "crop": (350, 750, 420, 4600),
    "soil": (1150, 1500, 1950, 2600),
    "pasture": (560, 1050, 850, 3500),
    "stubble": (900, 1350, 1500, 3000),
    "forest": (220, 420, 260, 2700),
    "water": (480, 520, 300, 150),
}


def cells(random: np.random.Generator) -> None:
    """24 nuclei, 12 of them in touching pairs, and a dim marker in every third.

    12 bits in 16, with uneven light, shot noise and three hot pixels.
    """
    y, x = np.mgrid[:160, :256]
    centres = []
    for place in range(18):
        centre = np.array([28 + 52 * (place // 6), 24 + 41 * (place % 6)]) + random.normal(0, 3, 2)
        turn = random.uniform(-0.7, 0.7)
        apart = 9 * np.array([np.cos(turn), np.sin(turn)])
        centres += [centre - apart, centre + apart] if place % 3 == place // 6 else [centre]
    channels = np.zeros((2, *y.shape))
    for number, (row, column) in enumerate(centres):
        height, width = random.uniform(9, 11, 2)
        radius2 = ((y - row) / height) ** 2 + ((x - column) / width) ** 2
        thickness = np.sqrt(np.clip(1 - radius2, 0, None))
        levels = random.uniform(1100, 1700), 90 * (number % 3 == 0)
        channels = np.maximum(channels, np.multiply.outer(levels, thickness))
    light = 1 - 0.3 * x / x.max()
    counts = 100 + random.poisson((gaussian_filter(channels, (0, 1, 1)) + 20) * light)
    counts[0, [12, 80, 150], [200, 3, 131]] = 4095
    sizes = {"PhysicalSizeX": 0.65, "PhysicalSizeY": 0.65, "UUID": "urn:uuid:0"}
    tifffile.imwrite(
        HERE / "cells.tif",
        counts.astype(np.uint16),
        ome=True,
        metadata={"axes": "CYX", "Channel": {"Name": ["nuclei", "marker"]}, **sizes},
        compression="zlib",
        predictor=True,
    )


def tile(random: np.random.Generator) -> None:
    """Fields, a wood and a river in 10 m pixels. One corner lies outside the swath."""
    y, x = np.mgrid[:128, :192]
    across, along = np.digitize(x + 0.2 * y, [55, 105, 160]), np.digitize(y - 0.2 * x, [25, 70])
    cover = (across + 2 * along + along // 2) % 4
    cover[np.hypot(x - 150, 1.3 * (y - 42)) + 3 * np.sin(x / 4) < 27] = 4
    cover[np.abs(y - 88 - 12 * np.sin(x / 25)) < 5] = 5
    bands = np.moveaxis(np.array(list(COVERS.values()), float)[cover], 2, 0)
    bands = gaussian_filter(bands, (0, 0.5, 0.5))
    bands *= 1 + gaussian_filter(random.normal(0, 0.08, y.shape), 1.5)
    bands = np.rint(bands + random.normal(0, 10, bands.shape)).astype(np.uint16)
    bands[:, x + 0.4 * y < 26] = 0
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, 500_000, 0, -10, 5_300_000)}
    options = {"dtype": "uint16", "nodata": 0, "compress": "deflate", "predictor": 2, **place}
    with rasterio.open(HERE / "tile.tif", "w", "GTiff", 192, 128, 4, **options) as file:
        file.write(bands)
        file.descriptions = "blue", "green", "red", "near infrared"


if __name__ == "__main__":
    cells(np.random.default_rng(0))
    tile(np.random.default_rng(1))
