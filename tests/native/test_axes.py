"""Grids and label maps with any number of axes, against plain transcriptions."""

import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from scipy.spatial.distance import cdist

from segtool.engine.grid import GridSpace
from segtool.engine.quickshift import quick_shift
from segtool.engine.space import Window
from segtool.graph.label_maps import border_areas, borders, make_connected, region_means
from tests.pictures import refines, same_partition

shapes = st.sampled_from(
    [(19,), (7, 13), (1, 6, 9), (9, 1, 5), (14, 5, 1), (6, 7, 9), (2, 70, 3), (5, 2, 4, 6)]
)
seeds = st.integers(0, 99)


@st.composite
def spaces(draw):
    shape, random = draw(shapes), np.random.default_rng(draw(seeds))
    planes = random.normal(0, random.choice([0.5, 8]), (random.integers(1, 5), *shape))
    planes[:, random.random(shape) < random.choice([0, 0.2])] = np.nan
    planes[:, *[0] * len(shape)] = 0
    window = Window(draw(st.sampled_from([0.3, 1.1, 2.6])), draw(st.booleans()))
    spacing = random.choice([0.5, 1, 1.37, 4], len(shape))
    return GridSpace(planes.astype(np.float32), window, tuple(spacing))


def places_and_distances(space):
    places = np.indices(space.planes.shape[1:]).reshape(len(space.spacing), -1).T
    points = np.hstack([places * space.spacing, space.planes.reshape(len(space.planes), -1).T])
    return places, cdist(points, points)


@settings(max_examples=50)
@given(spaces())
def test_density_is_the_parzen_sum_over_a_box(space):
    places, distances = places_and_distances(space)
    sigma = float(np.float32(space.window.bandwidth))
    places = places / (np.ceil(3 * sigma / np.array(space.spacing)) + 0.5)
    weights = distances <= sigma if space.window.flat else np.exp(-((distances / sigma) ** 2) / 2)
    expected = np.nansum(weights * (cdist(places, places, "chebyshev") < 1), axis=1)
    found = space.density()
    unit = 2 ** round(math.log2(found[0] / expected[0]))
    assert found / unit == pytest.approx(expected, rel=1e-3)


@settings(max_examples=80)
@given(spaces(), st.sampled_from([0.7, 3, 7.5, math.inf]), st.sampled_from([1, 6, math.inf]))
def test_each_parent_is_the_nearest_denser_sample(space, reach, half_width):
    places, distances = places_and_distances(space)
    density, order = space.density(), np.arange(len(places))
    denser = density + (order < order[:, None]) > density[:, None]
    in_slice = (places * space.spacing)[:, -2:]
    near = (distances <= reach) & (cdist(in_slice, in_slice, "chebyshev") <= half_width)
    distances[~(denser & near)] = np.inf
    forest = space.nearest_denser(density, reach, half_width)
    assert np.sqrt(forest.length2) == pytest.approx(distances.min(axis=1), rel=1e-5)
    assert distances[order, forest.parent] == pytest.approx(distances.min(axis=1), rel=1e-5)


@pytest.mark.parametrize(("shape", "spacing"), [((70, 75), None), ((22, 72, 50), (2.2, 1, 1.1))])
def test_a_crop_has_the_links_of_the_whole_away_from_its_edges(shape, spacing):
    planes = np.random.default_rng(0).integers(0, 3, (1, *shape)).astype(np.float32) * 4
    halo = [math.ceil(16 / step) for step in spacing or (1, 1)]
    inner = tuple(slice(margin, -margin) for margin in halo)
    found = []
    for start in (0, 3):
        part = planes[:, *[slice(start, None)] * len(shape)]
        space, size = GridSpace(part, Window(1), spacing), part.shape[1:]
        parents = np.unravel_index(quick_shift(space, 12).parent.reshape(size), size)
        maps = np.stack([space.density().reshape(size), *np.add(parents, start)])
        found.append(maps[:, *[slice(3 - start, None)] * len(shape)][:, *inner])
    assert found[0].size and np.array_equal(*found)


def test_a_spacing_must_fit_the_grid():
    with pytest.raises(ValueError, match="spacing"):
        GridSpace(np.zeros((1, 2, 3, 4), np.float32), Window(1), (1, 1)).density()


@given(shapes, seeds, st.integers(2, 30))
def test_pieces_are_connected_through_faces(shape, seed, min_size):
    random = np.random.default_rng(seed)
    labels, planes = random.integers(0, 3, shape, np.int32), random.random((2, *shape), np.float32)
    ones, twos = (ndimage.label(labels == label)[0] for label in (1, 2))
    expected = ones + (twos + ones.max()) * (twos > 0)
    pieces, joined = labels.copy(), labels + 1
    assert make_connected(pieces, planes, 1) == expected.max()
    assert same_partition(pieces, expected) and np.array_equal(pieces > 0, labels > 0)

    count = make_connected(joined, planes, min_size)
    areas, means = region_means(joined, planes)
    assert refines(pieces[labels > 0], joined[labels > 0])
    assert areas.min() >= min(min_size, labels.size)
    assert all(ndimage.label(joined == label + 1)[1] == 1 for label in range(count))
    assert means[:, 1] == pytest.approx(ndimage.mean(planes[1], joined, range(1, count + 1)))


@given(shapes, seeds, st.sampled_from([3, 90]))
def test_borders_are_the_faces_between_regions(shape, seed, count):
    random = np.random.default_rng(seed)
    labels, spacing = random.integers(0, count, shape, np.int32), random.uniform(1, 3, len(shape))
    labels[random.random(shape) < 0.4] = count  # a region with many neighbours
    faces, areas = [], Counter()
    for here in np.ndindex(shape):
        for axis, step in enumerate(np.eye(len(shape), dtype=int)):
            there = tuple(here - step)
            if here[axis] and 0 < labels[here] != labels[there] > 0:
                faces.append(tuple(np.ravel_multi_index(at, shape) for at in (there, here)))
                pair = tuple(sorted((labels[here] - 1, labels[there] - 1)))
                areas[pair] += spacing.prod() / spacing[axis]
    assert sorted(zip(*borders(labels), strict=True)) == sorted(faces)
    pairs, found = border_areas(labels, tuple(spacing))
    assert list(map(tuple, pairs)) == sorted(areas)
    assert found == pytest.approx([areas[pair] for pair in sorted(areas)])
