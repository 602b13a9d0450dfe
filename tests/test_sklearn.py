import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans
from sklearn.metrics import silhouette_score
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from segtool import sklearn as estimators
from tests.points import blobs

POINTS, TRUTH = blobs([[0, 0], [12, 0], [0, 12]], [40, 30, 20])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", estimators.__all__)
def test_check_estimator(name):
    check_estimator(getattr(estimators, name)())


@pytest.mark.parametrize("name", estimators.__all__)
def test_in_a_pipeline(name):
    pipeline = make_pipeline(StandardScaler(), getattr(estimators, name)(n_clusters=3))
    assert (pipeline.fit_predict(POINTS) == TRUTH).all()


def test_a_precomputed_matrix():
    model = estimators.MedoidShift(2, metric="precomputed").fit(cdist(POINTS, POINTS))
    assert (model.labels_ == TRUTH).all() and model.bandwidth_ == 2
    assert TRUTH[model.cluster_centers_indices_].tolist() == [0, 1, 2]


def test_k_means_predicts():
    assert estimators.KMeans(3).fit(POINTS).predict([[1, 11], [1, 1]]).tolist() == [2, 0]


@pytest.mark.parametrize("name", estimators.__all__)
def test_new_points_get_their_basin_and_the_score_is_the_silhouette(name):
    model = getattr(estimators, name)(n_clusters=3).fit(POINTS)
    assert model.predict([[1, 11], [1, 1], [11, -1]]).tolist() == [2, 0, 1]
    # A new row's own cluster includes its fitted copy.
    assert model.score(POINTS) == pytest.approx(silhouette_score(POINTS, TRUTH), abs=0.01)


def test_a_grid_search_finds_the_count():
    folds = KFold(3, shuffle=True, random_state=0)
    search = GridSearchCV(estimators.MeanShift(), {"n_clusters": [2, 3, 6]}, cv=folds)
    assert search.fit(POINTS).best_params_ == {"n_clusters": 3}


@pytest.mark.parametrize("weights", [None, np.arange(90) % 4, np.linspace(0.1, 7, 90)])
def test_k_means_has_the_inertia_and_distances_of_scikit_learn(weights):
    ours = estimators.KMeans(3, n_init="auto").fit(POINTS + 50, sample_weight=weights)
    theirs = KMeans(3, n_init=10, random_state=0).fit(POINTS + 50, sample_weight=weights)
    order = theirs.predict(ours.cluster_centers_)
    assert ours.inertia_ == pytest.approx(theirs.inertia_)
    assert ours.transform(POINTS) == pytest.approx(theirs.transform(POINTS)[:, order])


def test_k_means_is_a_step_in_a_pipeline_of_data_frames():
    frame = pd.DataFrame(POINTS, columns=["x", "y"])
    pipeline = make_pipeline(StandardScaler(), estimators.KMeans(3)).set_output(transform="pandas")
    distances = pipeline.fit_transform(frame)
    assert list(distances) == ["kmeans0", "kmeans1", "kmeans2"]
    assert (distances.to_numpy().argmin(axis=1) == TRUTH).all()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", estimators.__all__)
def test_every_column_of_a_data_frame_is_a_feature(name):
    columns = {"id": np.arange(90), "x": POINTS[:, 0], "1": 7, "date": 20240101 + TRUTH}
    frame = pd.DataFrame(columns | {"zip": 10 * TRUTH + 2, "flag": TRUTH > 0})
    named, bare = (getattr(estimators, name)(n_clusters=3) for _ in range(2))
    named.fit(frame), bare.fit(frame.to_numpy(float))
    assert named.clustering_.columns == tuple(frame)
    assert named.cluster_centers_ == pytest.approx(bare.cluster_centers_)
    assert (named.predict(frame) == bare.labels_).all()


@pytest.mark.parametrize("name", estimators.__all__)
@pytest.mark.parametrize(
    "cells", [["oak", "elm"] * 45, pd.date_range("2024", periods=90), [1.5, None] * 45]
)
def test_a_column_that_cannot_be_used_is_refused_by_name(name, cells):
    good = pd.DataFrame(POINTS, columns=["x", "other"])
    model = getattr(estimators, name)(n_clusters=3).fit(good)
    for call in model.predict, model.fit:
        with pytest.raises(ValueError, match="column 'other'"):
            call(good.assign(other=cells))
