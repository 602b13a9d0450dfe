"""Polygons and curves, against shapely's geometry and scikit-image's contours."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from skimage.measure import find_contours

from segtool.io.polygons import bezier_curves, joined, polygons

seeded = settings(max_examples=30, deadline=None, derandomize=True)


def blobs(seed, count, blur, shape=(30, 40)):
    noise = np.random.default_rng(seed).normal(size=(count, *shape))
    return ndimage.gaussian_filter(noise, (0, blur, blur)).argmax(axis=0).astype(np.int32)


def rings_of(parts):
    return [ring for polygon in parts for ring in polygon]


def signed_area(points):
    x, y = points.T
    return (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def filled(points, shape):
    """By the even-odd rule, at the pixels' centres."""
    y, x = np.indices(shape)[..., None] + 0.5 + np.array([1e-6, 3e-7]).reshape(2, 1, 1, 1)
    (x0, y0), (x1, y1) = points.T, np.roll(points, -1, axis=0).T
    with np.errstate(divide="ignore", invalid="ignore"):
        crossings = ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return crossings.sum(axis=2) % 2 == 1


@seeded
@given(st.integers(0, 999), st.sampled_from([0, 1, 3]))
def test_without_tolerance_the_joined_polygon_holds_just_the_pixels(seed, blur):
    labels = blobs(seed, 3, blur, (12, 15))
    for label, parts in polygons(labels, 0).items():
        assert np.array_equal(filled(joined(rings_of(parts)), labels.shape), labels == label)


@seeded
@given(st.integers(0, 999), st.sampled_from([0.5, 1, 3]))
def test_the_outline_lies_within_the_tolerance(seed, tolerance):
    mask = np.pad(blobs(seed, 2, 3), 1)
    lines = [shapely.LinearRing(x.points) for x in rings_of(polygons(mask, tolerance)[1])]
    outline = np.vstack(find_contours(mask, 0.5))[:, ::-1] + 0.5
    gaps = shapely.distance(shapely.points(outline), shapely.MultiLineString(lines))
    assert gaps.max() <= tolerance + 1e-9
    assert sum(len(line.coords) for line in lines) < len(outline) / 2


@seeded
@given(st.integers(0, 999))
def test_neighbours_leave_no_gap(seed):
    labels = blobs(seed, 5, 3) + 1
    rings = [ring for parts in polygons(labels, 1).values() for ring in rings_of(parts)]
    assert sum(signed_area(ring.points) for ring in rings) == pytest.approx(labels.size, abs=2)


def test_a_rectangle_is_its_four_corners_in_the_picture():
    mask = np.pad(np.ones((5, 8), np.uint8), 2)
    ((ring,),) = polygons(mask, 0.5, offset=(100, 200))[1]
    assert sorted(ring.points.tolist()) == [[202, 102], [202, 107], [210, 102], [210, 107]]


@pytest.mark.parametrize("shape", [(1, 1), (1, 30), (2, 2)])
def test_a_sliver_survives_any_tolerance(shape):
    ((ring,),) = polygons(np.pad(np.ones(shape, np.uint8), 1), 50)[1]
    assert signed_area(ring.points) >= np.prod(shape) / 4


def test_curves_round_a_disc_and_keep_a_square_s_corners():
    def sampled(mask):
        ((ring,),) = polygons(mask.view(np.uint8), 1)[1]
        controls = np.concatenate([ring.points[:, None], bezier_curves(ring, 1)], axis=1)
        t = np.linspace(0, 1, 9)[:, None]
        basis = np.array([1, 3, 3, 1]) * t ** np.arange(4) * (1 - t) ** np.arange(3, -1, -1)
        return ring.points, (basis @ controls).reshape(-1, 2)

    y, x = np.indices((100, 100)) - 49.5
    corners, curve = sampled(np.hypot(y, x) < 40)
    assert abs(np.hypot(*(curve - 50).T) - 40).max() < 0.7
    straight = np.linspace(corners, np.roll(corners, -1, axis=0), 9).reshape(-1, 2)
    assert np.hypot(*(curve - 50).T).std() < np.hypot(*(straight - 50).T).std() / 2
    assert abs(sampled(np.maximum(abs(y), abs(x)) < 40)[1] - 50).max(axis=1) == pytest.approx(40)
