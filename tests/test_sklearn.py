import pytest
from scipy.spatial.distance import cdist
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
