"""Files from telescopes, microscopes and map servers whose values are easily misread."""

import csv

import numpy as np
import pytest
import rasterio
import tifffile

from segtool import evaluate, segment
from segtool.cli import root
from segtool.errors import InputError
from segtool.io.images import read_image

TRUTH = np.zeros((48, 64), int)
TRUTH[6:22, 6:26], TRUTH[26:42, 20:44], TRUTH[6:22, 38:58] = 1, 2, 3
COUNTS = np.arange(12).reshape(3, 4) * 5000


def fits_header(**cards):
    lines = [f"{key:8}= {value:>20} / a remark" for key, value in cards.items()] + ["END"]
    return "".join(line.ljust(80) for line in lines).ljust(2880).encode()


@pytest.mark.parametrize(
    ("stored", "cards"),
    [
        ((COUNTS - 32768).astype(">i2"), {"BITPIX": 16, "BZERO": 32768}),
        ((COUNTS // 4 - 25).astype(">i4"), {"BITPIX": 32, "BSCALE": "4.0D0", "BZERO": 100}),
        (COUNTS.astype(">f4"), {"BITPIX": -32}),
    ],
)
def test_fits_gives_physical_values_with_the_first_row_at_the_bottom(tmp_path, stored, cards):
    axes = {"NAXIS": 3, "NAXIS1": 4, "NAXIS2": 3, "NAXIS3": 2}
    data = bytes(stored.nbytes) + stored.tobytes()
    primary = fits_header(SIMPLE="T", **cards, **axes)
    extension = fits_header(SIMPLE="T", NAXIS=0) + fits_header(XTENSION="'IMAGE '", **cards, **axes)
    for header in (primary, extension):
        (path := tmp_path / "sky.fits").write_bytes(header + data)
        assert (read_image(path, page=2).array[::-1, :, 0] == COUNTS).all()
    path.write_bytes(primary + data[:-1])
    with pytest.raises(InputError, match="cut short"):
        read_image(path, page=2)


@pytest.mark.parametrize(("dim", "segments"), [(16, 4), (3, 2)])
def test_dim_channels_of_8_bits_count_unless_they_are_mere_noise(tmp_path, dim, segments):
    levels = np.array([[10, 240, 10, 10], [3, 3, dim, 3], [3, 3, 3, dim]])
    channels = np.random.default_rng(0).normal(levels[:, TRUTH], 0.7).clip(0).round().astype("u1")
    tifffile.imwrite(path := tmp_path / "cells.ome.tif", channels, metadata={"axes": "CYX"})
    found = segment(path)
    assert evaluate(found.labels, np.where(segments > TRUTH, TRUTH, 0)).covering > 0.95
    assert bool(found.warnings) == (dim > 3)


@pytest.mark.parametrize(
    ("driver", "epsg", "column"),
    [
        ("HFA", 32633, "area_m2"),
        ("GTiff", 2263, "area_ft2"),
        ("GTiff", 3857, "area_m2"),
        ("GTiff", 3395, "area_m2"),
    ],
)
def test_areas_have_their_unit_and_mercator_a_warning(tmp_path, capsys, driver, epsg, column):
    place = {"crs": f"EPSG:{epsg}", "transform": rasterio.Affine(2, 0, 5e5, 0, -2, 4e5)}
    with rasterio.open(tmp_path / "a.img", "w", driver, 64, 48, 1, dtype="uint8", **place) as file:
        file.write((70 * TRUTH).astype("u1"), 1)
    line = ["image", str(tmp_path / "a.img"), "--write", "table", "-o", str(tmp_path)]
    root.main(line, standalone_mode=False)
    rows = csv.DictReader((tmp_path / "a.table.csv").read_text().splitlines())
    assert sum(float(row[column]) for row in rows) == 4 * TRUTH.size
    assert ("Mercator" in capsys.readouterr().err) == (epsg in (3857, 3395))
