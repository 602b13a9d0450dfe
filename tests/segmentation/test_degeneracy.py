import re

import numpy as np
import pytest

from segtool import segment
from tests.pictures import photo, same_partition

CLASSES = {"method": "meanshift", "features": "lab", "raw": True, "range": (0, 1)}


@pytest.mark.parametrize("bands", [30, 204])
def test_a_shattered_cube_gets_a_bandwidth_that_finds_its_classes(bands):
    random, truth = np.random.default_rng(0), np.indices((24, 32))[1] // 8
    cube = random.uniform(0.2, 0.8, (4, bands))[truth] + random.normal(0, 0.06, (24, 32, bands))
    notice = segment(cube, **CLASSES).warnings[-1]
    assert "shattered" in notice and "raise --bandwidth" in notice
    again = segment(cube, **CLASSES, bandwidth=float(notice.split()[-1]))
    assert same_partition(again.labels, truth) and "shattered" not in str(again.warnings)


def test_shattering_is_noticed_though_the_specks_are_absorbed():
    (notice,) = segment(photo(), method="quickshift", tau=1).warnings
    assert "shattered" in notice and "raise --tau" in notice


def test_a_collapse_is_noticed_unless_the_picture_is_plain():
    (notice,) = segment(photo(), method="quickshift", tau=500).warnings
    assert "collapsed" in notice and "lower --tau" in notice
    noise = np.random.default_rng(0).integers(100, 140, (40, 40), np.uint8)
    assert segment(noise, method="quickshift", tau=500).warnings == ()


@pytest.mark.parametrize("method", ["quickshift", "medoidshift", "meanshift", "kmeans"])
def test_the_defaults_draw_no_notice_on_a_photo(method):
    assert segment(photo(), method=method).warnings == ()


def test_a_fine_mesh_on_a_large_picture_names_values_that_suit_it():
    image = np.random.default_rng(0).integers(100, 110, (800, 800), np.uint8)
    mesh = segment(image, method="quickshift", bandwidth=1, tau=5)
    (notice,) = mesh.warnings
    advice = dict(re.findall(r"--([\w-]+) ([\d.]+)", notice.partition("try")[2]))
    assert f"mesh of {mesh.count:,} cells" in notice
    options = {name.replace("-", "_"): value for name, value in advice.items()}
    better = segment(image, method="quickshift", bandwidth=1, **options)
    assert better.count < mesh.count / 5 and not better.warnings
