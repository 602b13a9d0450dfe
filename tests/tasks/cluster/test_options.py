"""Metrics, weights and repairs, each against an independent calculation."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.spatial.distance import cdist, jensenshannon
from scipy.stats import wasserstein_distance
from sklearn.metrics.pairwise import haversine_distances

from segtool import InputError, cluster
from segtool.features import distances
from segtool.features.embedding import additive_constant
from tests.pictures import same_partition
from tests.points import blobs

POINTS, TRUTH = blobs([[0, 0], [12, 0], [0, 12]], [40, 30, 20])
SEEDS = st.integers(0, 2**31)


@given(SEEDS)
def test_distances_of_histograms_and_places(seed):
    random, bins = np.random.default_rng(seed), np.arange(7)
    histograms = random.dirichlet(np.full(7, 0.5), 5)
    moved = cdist(histograms, histograms, lambda p, q: wasserstein_distance(bins, bins, p, q))
    assert distances.earth_movers(histograms).block(slice(None)) == pytest.approx(moved)
    divergence = cdist(histograms, histograms, lambda p, q: jensenshannon(p, q, 2) * 2**0.5)
    found = distances.kullback_leibler(histograms).block(slice(None))
    assert found == pytest.approx(divergence, abs=1e-6)
    places = random.uniform(-1, 1, (5, 2)) * (90, 180)
    kilometres = haversine_distances(np.radians(places)) * 6371.0088
    assert distances.haversine(places).block(slice(None)) == pytest.approx(kilometres, abs=1e-3)


@pytest.mark.parametrize("method", ["auto", "quickshift", "medoidshift", "meanshift"])
@pytest.mark.parametrize("columns", [["lat", "lon"], ["lon", "lat"]])
def test_a_town_on_the_date_line_is_one_cluster(method, columns):
    places = pd.DataFrame(POINTS / 50 + (-17, 180), columns=["lat", "lon"])
    places["lon"] = (places["lon"] + 180) % 360 - 180
    window = {} if method == "auto" else {"bandwidth": 5}
    found = cluster(places[columns], metric="haversine", method=method, **window)
    assert same_partition(found.labels, TRUTH)


@pytest.mark.parametrize("method", ["quickshift", "medoidshift", "meanshift"])
def test_a_weight_counts_as_that_many_copies(method):
    weights = np.random.default_rng(0).integers(1, 6, len(POINTS))
    weighed = cluster(POINTS, method=method, bandwidth=0.6, sample_weight=weights)
    copied = cluster(POINTS.repeat(weights, axis=0), method=method, bandwidth=0.6)
    assert weighed.count > 3 and same_partition(weighed.labels.repeat(weights), copied.labels)


@pytest.mark.parametrize("weights", [[1, 2], [-1] * 90, [0] * 90, [np.nan] * 90])
def test_impossible_weights_are_refused(weights):
    with pytest.raises(InputError, match="weight"):
        cluster(POINTS, sample_weight=weights)


def test_frames_sparse_matrices_and_files_give_the_labels_of_the_array(tmp_path):
    frame = pd.DataFrame(POINTS, columns=["x", "y"]).assign(id=range(1001, 1091))
    frame.to_csv(tmp_path / "a.csv")
    for data in frame, sparse.csr_array(POINTS), tmp_path / "a.csv":
        assert same_partition(cluster(data).labels, TRUTH)


def test_points_and_their_distances_get_one_bandwidth():
    points = cluster(POINTS, method="quickshift")
    matrix = cluster(cdist(POINTS, POINTS), input="distances", method="quickshift")
    assert matrix.parameters["bandwidth"] == pytest.approx(points.parameters["bandwidth"], rel=0.01)
    assert same_partition(matrix.labels, points.labels)


def test_the_additive_constant_is_cailliez_s():
    blocks = distances.named_metric(POINTS[::4], "cityblock")
    lengths, size = blocks.block(slice(None)), len(blocks)
    centring = np.eye(size) - 1 / size
    square, linear = (-centring @ x @ centring / 2 for x in (lengths**2, lengths))
    companion = np.block([[0 * square, 2 * square], [-np.eye(size), -4 * linear]])
    assert additive_constant(blocks) == pytest.approx(np.linalg.eigvals(companion).real.max(), 1e-3)


def test_small_clusters_join_the_nearest_mode():
    points, flags = (
        np.vstack([POINTS, [[22, 0], [22.1, 0]]]),
        {"method": "meanshift", "bandwidth": 2},
    )
    assert cluster(points, **flags).count == 4
    assert same_partition(cluster(points, min_size=3, **flags).labels, np.append(TRUTH, [1, 1]))
