import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage.measure import regionprops

from segtool.features.bins import binned
from segtool.measure.shapes import mean_values, shapes
from tests.pictures import noise, same_partition


@given(st.integers(2, 25), st.integers(2, 25), st.integers(0, 99))
def test_measures_are_those_of_scikit_image(height, width, seed):
    picture = noise(height, width, seed=seed)
    labels = (picture[..., 0] % 9).astype(np.int32)
    found, means = shapes(labels), mean_values(labels, picture)
    for region in regionprops(labels, picture):
        row, (top, left, bottom, right) = region.label - 1, region.bbox
        assert found.areas[row] == region.area
        assert found.centroids[row] == pytest.approx(region.centroid[::-1])
        assert found.boxes[row].tolist() == [left, top, right - left, bottom - top]
        assert means[region.label] == pytest.approx(region.intensity_mean)


@pytest.mark.parametrize("dimensions", [1, 3, 40])
def test_bins_hold_the_points_of_one_cell(dimensions):
    points = np.tile(noise(50, dimensions, 1)[..., 0].astype(float), (2, 1))
    means, counts, cells = binned(points, 4)
    expected = np.unique((points - points.min(axis=0)) // 4, axis=0, return_inverse=True)[1]
    assert same_partition(cells, expected)
    assert counts @ means == pytest.approx(points.sum(axis=0))
