"""Kernels of their own on whole photos, against the float64 code for any vectors."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import adjusted_rand_score

import segtool
from segtool.engine.bandwidths import choose_photo_window, choose_window
from segtool.engine.cloud import pixel_points
from segtool.engine.shaped import ShapedCloud
from segtool.engine.space import Window
from segtool.engine.vectors import VectorSpace
from segtool.features.lab import rgb_to_lab
from segtool.segmentation import pixel_samples
from tests.pictures import photo, quarters, refines

RULES = ["knn", "anisotropic"]


@st.composite
def spaces(draw):
    random = np.random.default_rng(draw(st.integers(0, 99)))
    shape = draw(st.sampled_from([1, 3, 4])), draw(st.integers(2, 14)), draw(st.integers(2, 25))
    planes = random.normal(0, 2, shape).astype(np.float32)
    planes[:, 1:, 1:][:, random.random((shape[1] - 1, shape[2] - 1)) < 0.2] = np.nan
    points = pixel_points(planes)
    size, dimensions = points.shape
    shapes = random.lognormal(0, 1, size)
    if draw(st.booleans()):
        roots = random.normal(size=(size, dimensions, dimensions + 2))
        shapes = roots @ roots.transpose(0, 2, 1) * shapes[:, None, None] / dimensions
    window, weights = Window(1.3, draw(st.booleans()), shapes), random.uniform(1, 9, size)
    return ShapedCloud(points, window, weights), VectorSpace(points, window, weights)


@settings(max_examples=20)
@given(spaces())
def test_every_step_is_that_on_vectors(pair):
    ours, plain = pair
    assert ours.density() == pytest.approx(plain.density(), rel=5e-3)
    positions = ours.points + np.float32(0.0123)
    assert np.allclose(ours.shift(positions)[0], plain.shift(positions)[0], atol=0.05)
    assert np.mean(ours.medoids() == plain.medoids()) > 0.97
    found, expected = (x.nearest_denser(ours.density(), 5) for x in pair)
    assert found.length2 == pytest.approx(expected.length2, rel=1e-4)
    labels = np.arange(len(positions)) * 7 % 3
    found, expected = (x.affinity(labels, 3).toarray() for x in pair)
    assert found == pytest.approx(expected, rel=2e-3, abs=1e-5 * expected.max())


@pytest.mark.parametrize("rule", RULES)
def test_the_window_is_that_of_any_points(rule):
    planes = rgb_to_lab(photo()[:40, :40]) + np.random.default_rng(0).normal(0, 0.1, (3, 40, 40))
    planes[2] = 7
    points = pixel_points(planes)
    found, expected = choose_photo_window(points, rule, False), choose_window(points, rule)
    assert found.bandwidth == pytest.approx(expected.bandwidth, rel=0.01)
    assert np.allclose(found.shapes, expected.shapes, rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("method", ["quickshift", "medoidshift", "meanshift"])
def test_labels_hardly_change_at_the_size_where_the_loops_do(method, monkeypatch):
    image = np.random.default_rng(0).normal(photo()[:30, :36], 1).clip(0, 255) / 255
    options = {"method": method, "bandwidth": "anisotropic", "raw": True}
    expected = segtool.segment(image, **options).labels
    monkeypatch.setattr(pixel_samples, "MOST_EXACT_KERNELS", 0)
    found = segtool.segment(image, **options).labels
    assert adjusted_rand_score(found.ravel(), expected.ravel()) > 0.95


def test_a_large_masked_picture_is_merged_by_affinity():
    image, truth = quarters(200)
    mask = np.indices(truth.shape)[1] > 2
    found = segtool.segment(image, mask=mask, method="mssc", bandwidth="anisotropic", segments=4)
    assert found.count == 4 and refines(found.labels, truth * mask)
