"""What a model learns, and where it works."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import map_coordinates

import segtool
from segtool import InputError, Model, UsageError
from segtool.segmentation.teaching.descriptors import sampled
from tests.lessons import CODES, QUICK, agreement, terrain, terrains
from tests.pictures import photo
from tests.specimens import balls, micrograph

FIXTURES = Path(__file__).parents[2] / "fixtures"


@pytest.fixture(scope="module")
def model():
    pictures, masks = terrains(range(3))
    return segtool.train(pictures, masks=masks, names="field,road,gravel")


def test_colour_and_texture_are_learnt_and_the_held_out_figure_is_honest(model):
    pictures, truths = terrains(range(10, 14))
    found = [segtool.segment(x, model=model) for x in pictures]
    real = agreement(np.array([x.labels for x in found]), truths)
    assert real > 0.92 and model.held_out_accuracy == pytest.approx(real, abs=0.04)
    assert model.held_out_accuracy < model.accuracy
    assert (found[0].classes, found[0].codes) == (("field", "road", "gravel"), CODES)
    assert isinstance(model, Model) and not any(x.warnings for x in found)


def test_masks_that_have_nothing_to_do_with_the_pictures_score_as_chance():
    pictures, masks = next(terrains(range(3))), [terrain(n + 50)[1] for n in range(3)]
    model = segtool.train(pictures, masks=masks, **QUICK)
    assert model.held_out_accuracy < 0.55 and "IoU below" in model.warnings[0]


@pytest.mark.parametrize("change", [lambda x: x * 0.6, lambda x: (x * 1.4).clip(0, 255)])
def test_exposure_does_not_matter(model, change):
    picture = terrain(10)[0]
    found = segtool.segment(change(picture).astype(np.uint8), model=model)
    assert (
        agreement(found.labels, segtool.segment(picture, model=model).labels) > 0.97
        and not found.warnings
    )


def test_a_deeper_copy_gives_the_same_classes(model):
    picture = terrain(10)[0]
    first, second = (segtool.segment(x, model=model) for x in (picture, picture * np.uint16(257)))
    assert agreement(first.labels, second.labels) > 0.995


def test_where_only_the_value_tells_the_class_it_is_not_normalised_or_stretched():
    def heights(share, seed):
        truth = 1 + (np.arange(64) < 64 * share)[None].repeat(64, 0)
        noise = np.random.default_rng(seed).normal(0, 20, truth.shape)
        return (1000 * truth + noise).astype(np.uint16), truth

    pictures, masks = zip(*map(heights, (0, 1, 0.1, 0.9), range(4)), strict=True)
    model = segtool.train(pictures, masks=masks, binning=1)
    assert model.parameters["normalise"] == "none"
    for picture, truth in (heights(0, 8), heights(1, 9)):
        assert agreement(segtool.segment(picture, model=model).labels, truth) == 1


def test_one_picture_with_a_few_strokes_is_enough():
    picture, truth = terrain(1, (120, 160))
    strokes = truth * (np.arange(120) % 30 == 15)[:, None]
    model = segtool.train(picture, masks=strokes)
    other, wanted = terrain(10)
    assert agreement(segtool.segment(other, model=model).labels, wanted) > 0.88
    assert 0.8 < model.held_out_accuracy < 1


def test_position_is_no_feature_unless_asked():
    noise = np.random.default_rng(0).normal(120, 10, (4, 160, 160)).astype(np.uint8)
    halves = 1 + (np.arange(160) >= 80)[None].repeat(160, 0)
    for position, low, high in ((None, 0.3, 0.7), (True, 0.95, 1)):
        model = segtool.train(list(noise[:3]), masks=[halves] * 3, position=position, **QUICK)
        assert low < agreement(segtool.segment(noise[3], model=model).labels, halves) <= high


def test_every_one_of_many_bands_counts():
    def cube(seed):
        truth = terrain(seed, (48, 48), (1, 2))[1]
        bands = np.random.default_rng(seed).normal(500, 10, (48, 48, 40))
        return (bands + 80 * (truth[..., None] * (np.arange(40) == 33))).astype(np.float32), truth

    model = segtool.train([cube(0)[0], cube(1)[0]], masks=[cube(0)[1], cube(1)[1]], binning=1)
    assert agreement(segtool.segment(cube(2)[0], model=model).labels, cube(2)[1]) > 0.93
    with pytest.raises(InputError, match="has 3 bands, and the model's examples have 40"):
        segtool.segment(terrain(0)[0], model=model)


@pytest.mark.parametrize("binning", [1, 4])
def test_no_data_stays_zero_and_any_size_works(binning):
    pictures, masks = terrains(range(2))
    model = segtool.train(pictures, masks=masks, binning=binning, normalise="none")
    picture, valid = terrain(5, (71, 93))[0], np.add.outer(range(71), range(93)) % 50 > 9
    assert ((segtool.segment(picture, mask=valid, model=model).labels > 0) == valid).all()
    for shape in (1, 1), (1, 40), (3, 2):
        labels = segtool.segment(picture[: shape[0], : shape[1]], model=model).labels
        assert labels.shape == shape and set(labels.flat) <= set(CODES)


def test_a_picture_unlike_the_examples_gets_a_warning(model):
    assert "unlike the model's examples" in segtool.segment(photo(), model=model).warnings[0]


def test_volumes_teach_and_pictures_teach_slices(model):
    volumes, masks = terrains(range(2), shape=(20, 40, 40))
    solid = segtool.train(volumes, masks=masks, volume=True, **QUICK)
    volume, truth = terrain(5, (20, 40, 40))
    for each in solid, model:
        assert agreement(segtool.segment(volume, volume=True, model=each).labels, truth) > 0.85
    with pytest.raises(UsageError, match="--volume"):
        segtool.segment(volume[0], model=solid)


def test_unsupervised_classes_mean_the_same_in_every_picture():
    pictures, truths = terrains(range(4))
    model = segtool.train(pictures, unsupervised=True, clusters=3)
    labels = np.array([segtool.segment(x, model=model).labels for x in pictures])
    usual = [np.bincount(labels[np.equal(truths, code)]).argmax() for code in CODES]
    assert sorted(usual) == [1, 2, 3]
    assert agreement(labels, np.array(usual)[np.searchsorted(CODES, truths)]) > 0.85


def red_among_green(seed, shape=(128, 128)):
    """Only the red balls are wanted, which no default can know."""
    every = balls(shape, 26, 14, seed=seed)
    red, green = every * (every % 2), every * (1 - every % 2)
    planes = [micrograph(x, seed=seed) for x in (red, green, 0 * every)]
    return np.stack(planes, axis=-1).clip(0, 255).astype(np.uint8), red


@pytest.fixture(scope="module")
def finder():
    pictures, masks = zip(*map(red_among_green, range(2)), strict=True)
    return segtool.train(pictures, masks=masks, instances=True)


def test_objects_of_the_marked_kind_are_found(finder, tmp_path):
    picture, truth = red_among_green(7)
    finder.save(tmp_path / "m.npz")
    found, plain = segtool.segment(picture, model=finder), segtool.segment(picture, method="blobs")
    taught, untaught = (segtool.evaluate(x.labels, truth).object_f1 for x in (found, plain))
    assert taught > 0.95 > 0.75 > untaught and finder.held_out_accuracy > 0.9
    assert (segtool.segment(picture, model=tmp_path / "m.npz").labels == found.labels).all()
    assert not found.warnings and segtool.segment(photo(), model=finder).warnings


def test_objects_are_taught_in_one_volume():
    truths = [balls((28, 56, 56), 14, 11, seed=seed) for seed in range(2)]
    model = segtool.train(micrograph(truths[0]), masks=truths[0], instances=True, volume=True)
    found = segtool.segment(micrograph(truths[1]), volume=True, model=model)
    assert segtool.evaluate(found.labels, truths[1], volume=True).object_f1 > 0.9


def test_results_do_not_depend_on_threads():
    pictures, masks = terrains(range(2))
    one, two = (segtool.train(pictures, masks=masks, threads=n, **QUICK) for n in (1, 2))
    assert (
        segtool.segment(photo(), model=one).labels == segtool.segment(photo(), model=two).labels
    ).all()


def test_a_result_is_saved_and_written_with_its_codes(model, tmp_path):
    found = segtool.segment(terrain(10)[0], model=model)
    found.save(tmp_path / "a.npz")
    opened = segtool.Segmentation.load(tmp_path / "a.npz")
    assert (opened.labels == found.labels).all() and opened.classes == found.classes
    assert (opened.overlay() == found.overlay()).all()
    found.labels[:5] = 200
    (path,) = segtool.write(found, tmp_path / "b", "labels", labels_format="npy")
    assert (np.load(path) == found.labels).all()
    with pytest.raises(InputError, match="no other cut"):
        found.cut(2)


def test_each_kind_of_model_says_where_it_belongs(model):
    with pytest.raises(InputError, match="segtool image --model"):
        segtool.predict([[1, 2]], model)
    with pytest.raises(InputError, match="segtool predict"):
        segtool.segment(photo(), model=FIXTURES / "model-v1-table.npz")
    for flags in {"method": "kmeans"}, {"segments": 4}, {"diameter": 9}, {"threshold": 0.5}:
        with pytest.raises(UsageError, match="has no effect"):
            segtool.segment(photo(), model=model, **flags)


@pytest.mark.parametrize("kind", ["classes", "objects"])
def test_stored_models_give_the_results_that_they_gave(kind):
    with np.load(FIXTURES / "model-v3-results.npz") as results:
        picture, wanted = results[f"{kind}_picture"], results[f"{kind}_labels"]
    found = segtool.segment(picture, model=FIXTURES / f"model-v3-{kind}.npz")
    assert agreement(found.labels, wanted) > 0.999  # processors round differently


ODD = st.sampled_from([None, -1, 0, 2.5, 1e300, "x", [], [[1]], {}, True, [[1, "a", "#12"]]])


@given(st.sampled_from(["classes", "objects"]), st.data())
def test_a_damaged_model_works_or_is_refused(tmp_path_factory, kind, data):
    members = dict(np.load(FIXTURES / f"model-v3-{kind}.npz"))
    settings = json.loads(str(members.pop("settings")))
    nested = [settings, settings["parameters"], *filter(None, [settings.get("detector")])]
    if data.draw(st.booleans()):
        part = data.draw(st.sampled_from(nested))
        part[data.draw(st.sampled_from([*part, "bands", "features"]))] = data.draw(ODD)
    else:
        name = data.draw(st.sampled_from([x for x in members if members[x].ndim]))
        array = members.pop(name)
        changed = [array[:0], array[1:], array.T, array[None], array * np.nan, array * 0, -array]
        members[name] = data.draw(st.sampled_from([*changed, array.astype(int), np.array("x")]))
    path = tmp_path_factory.mktemp("model") / "m.npz"
    np.savez(path, settings=json.dumps(settings), **members)
    try:
        assert segtool.segment(terrain(0, (24, 24))[0], model=path).labels.shape == (24, 24)
    except (InputError, UsageError) as error:
        assert "\n" not in str(error)


@given(st.lists(st.integers(1, 5), min_size=2, max_size=3), st.integers(0, 99))
def test_maps_are_sampled_as_scipy_does(shape, seed):
    random = np.random.default_rng(seed)
    maps, places = random.normal(size=(2, *shape)), random.uniform(-1, 6, (len(shape), 9))
    wanted = [map_coordinates(x, places, order=1, mode="nearest") for x in maps]
    assert np.allclose(sampled(maps, places), wanted, atol=1e-5)


def test_a_model_of_objects_smaller_than_a_sample_is_refused(tmp_path):
    members = dict(np.load(FIXTURES / "model-v3-objects.npz"))
    settings = json.loads(str(members.pop("settings"))) | {"diameter": None}
    settings["detector"]["usual_diameter"] = 1e-320
    np.savez(tmp_path / "m.npz", settings=json.dumps(settings), **members)
    with pytest.raises(InputError):
        segtool.segment(terrain(0, (24, 24))[0], model=tmp_path / "m.npz")
