from pathlib import Path

import numpy as np
import pytest
from sklearn.datasets import load_wine

from segtool.errors import InputError, UsageError
from segtool.io.archive import read_archive, write_archive
from segtool.tasks.classify import Model, predict, train
from tests.albums import SCENES, mild_views, view
from tests.pictures import noise, photo

FIXTURES = Path(__file__).parents[2] / "fixtures"
POINTS = np.array([[0, 0], [1, 0], [10, 5], [11, 5.0]])
KINDS = ["a", "a", "b", "b"]


def table(tmp_path, text):
    (path := tmp_path / "table.csv").write_text(text)
    return path


def test_held_out_wines_are_right_though_their_columns_differ_in_scale():
    points, kinds = load_wine(return_X_y=True)
    found = predict(points[1::2], train(points[::2], kinds[::2]))
    assert np.mean(found.predicted == kinds[1::2]) > 0.9
    assert (found.labels == np.array(found.predicted) + 1).all()
    unscaled = predict(points[1::2], train(points[::2], kinds[::2], standardize=False))
    assert np.mean(unscaled.predicted == kinds[1::2]) < 0.85


@pytest.mark.parametrize(
    "kinds", [KINDS, [0, 0, 7, 7], [True, True, False, False], [0.5, 0.5, 2, 2]]
)
def test_a_saved_model_gives_back_the_classes_as_they_were(tmp_path, kinds):
    train(POINTS, np.array(kinds)).save(tmp_path / "m.npz")
    assert predict(POINTS, tmp_path / "m.npz").predicted == kinds
    centres = Model.load(tmp_path / "m.npz").centres
    np.testing.assert_allclose(np.sort(centres, axis=0), [[0.5, 0], [10.5, 5]], atol=1e-9)


def test_incomplete_samples_are_left_out_of_training_and_get_no_prediction():
    model = train([*POINTS, [np.nan, 1], [3, 3]], [*KINDS, "c", None])
    assert model.classes == ("a", "b")
    assert "2 of 6 samples" in model.warnings[-1]
    found = predict([[np.nan, 0], [10, 5], [np.inf, 0]], model)
    assert (found.predicted, found.labels.tolist()) == ([None, "b", None], [0, 2, 0])
    assert predict([[np.nan, 0]], model).predicted == [None]


def test_columns_are_found_by_name_or_else_by_position(tmp_path):
    model = train(table(tmp_path, "kind,x,y\na,0,9\na,1,9\nb,9,0\nb,9,1\n"), "kind")
    assert predict(table(tmp_path, "Y,other,x\n9,5,0\n0,5,9\n"), model).predicted == ["a", "b"]
    assert predict(table(tmp_path, "x,kind,y\n0,a,9\n9,a,0\n"), model).accuracy == 0.5
    assert "by position" in predict([[0, 9]], model).warnings[0]
    nameless = train(table(tmp_path, "1,0,9\n1,1,9\n2,9,0\n2,9,1\n"), 1)
    for text in ("0,9\n9,0\n", "1,0,9\n1,9,0\n"):
        assert predict(table(tmp_path, text), nameless).predicted == ["1", "2"]


def test_a_further_measurement_is_refused_unless_it_is_ignored(tmp_path):
    known = table(tmp_path, "x,y,cost,kind\n0,0,0.5,a\n1,1,0.5,b\n")
    train(known, "kind", ignore="cost").save(model := tmp_path / "m.npz")
    assert not predict(known, model).warnings
    wider = table(tmp_path, "id,x,y,z,note\n7,1,1,0.5,new\n")
    with pytest.raises(InputError, match="'z' that the training data lacked"):
        predict(wider, model)
    found = predict(wider, model, ignore="z")
    assert found.predicted == ["b"]
    assert found.warnings == ("column 'id' was not in the training data, and was not used",)
    assert predict([[9, 0, 0]], model, ignore=[1]).predicted == ["a"]


def test_data_of_another_shape_is_refused(tmp_path):
    model = train(table(tmp_path, "x,y,kind\n0,0,a\n1,1,b\n"), "kind")
    with pytest.raises(InputError, match=r"no column 'y'; the model expects 2 columns \(x, y\)"):
        predict(table(tmp_path, "x,z\n0,0\n"), model)
    with pytest.raises(InputError, match="has 3 columns, but the model expects 2"):
        predict(np.zeros((2, 3)), model)
    with pytest.raises(InputError, match="too large"):
        predict([[1e200, 0]], model)
    with pytest.raises(InputError, match="is images"):
        predict([noise(9, 9)], model)
    with pytest.raises(InputError, match="is a table"):
        predict(POINTS, FIXTURES / "model-v1-pixels.npz")


@pytest.mark.parametrize(
    ("labels", "flags", "error", "message"),
    [
        (None, {}, UsageError, "give --label"),
        (KINDS[:3], {}, InputError, "one for each of 4"),
        (["a"] * 4, {}, InputError, "only the class 'a'"),
        ([None] * 4, {}, InputError, "no sample"),
        (KINDS, {"clusters": 1}, InputError, "raise --clusters"),
        (KINDS, {"features": "bow"}, UsageError, "no effect on a table"),
    ],
)
def test_training_that_cannot_work_is_refused(labels, flags, error, message):
    with pytest.raises(error, match=message):
        train(POINTS, labels, **flags)


def test_a_warm_start_keeps_the_old_classes_and_scales():
    first = train(POINTS, KINDS)
    second = train([[30, 0], [31, 0]], ["A", "A"], start=first)
    assert second.classes == ("a", "b", "A")
    assert predict([*POINTS, [29, 1]], second).predicted == [*KINDS, "A"]
    with pytest.raises(UsageError, match="--start"):
        train(POINTS, KINDS, start=first, standardize=False)


@pytest.mark.parametrize("features", ["auto", "appearance", "pixels", "labxy", "bow"])
def test_each_image_feature_survives_the_file_and_tells_new_views_apart(tmp_path, features):
    views = [picture for name in SCENES for picture in mild_views(name, 2)]
    train(views, np.repeat(SCENES, 2), features=features).save(tmp_path / "m.npz")
    found = predict([view(name, 1, 1.22, 0.98) for name in SCENES], tmp_path / "m.npz")
    assert found.predicted == list(SCENES)


def test_pixels_see_through_lighting_and_are_chosen_when_that_matters():
    surfaces = 0.7 + 0.3 * np.random.default_rng(0).random((6, 40, 40))
    y, x = np.mgrid[-1:1:40j, -1:1:40j]
    lights = [255 / (1 + np.exp(3 * (x * np.cos(a) + y * np.sin(a)))) for a in range(6)]
    known, new = ((surfaces[:, None] * some).astype("u1") for some in (lights[:3], lights[3:]))
    kinds = np.repeat(range(6), 3)
    model = train(known.reshape(-1, 40, 40), kinds)
    assert model.parameters["features"] == "pixels"
    assert predict(new.reshape(-1, 40, 40), model).predicted == kinds.tolist()


def test_a_version_1_table_model_still_loads():
    assert predict(POINTS, FIXTURES / "model-v1-table.npz").predicted == KINDS


@pytest.mark.parametrize("features", ["appearance", "pixels"])
def test_features_still_mean_what_version_1_models_stored(features):
    stored = Model.load(FIXTURES / f"model-v1-{features}.npz")
    fresh = train([photo(name) for name in SCENES[1:]], SCENES[1:], features=features)
    assert stored.classes == fresh.classes
    assert np.linalg.norm(stored.centres - fresh.centres, axis=1).max() < 0.1


@pytest.mark.parametrize(
    ("version", "damage", "message"),
    [
        (4, {}, "upgrade segtool"),
        (1, {"centres": np.zeros((2, 5))}, "damaged"),
        (1, {"centres": np.full((2, 2), 1e308)}, "damaged"),
        (1, {"offsets": np.ones(2, complex)}, "damaged"),
        (1, {"labels": np.array([1, 9])}, "damaged"),
        (1, {"scales": np.array([1, np.nan])}, "damaged"),
        (1, {"centres": np.array([{}, {}])}, "damaged"),
    ],
)
def test_newer_damaged_and_pickled_models_are_refused(tmp_path, version, damage, message):
    settings, arrays = read_archive(FIXTURES / "model-v1-table.npz", "model", 1)
    write_archive(tmp_path / "m.npz", "model", version, settings, arrays | damage)
    with pytest.raises(InputError, match=message):
        Model.load(tmp_path / "m.npz")
