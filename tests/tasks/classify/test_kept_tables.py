"""Training on tables with ids, words and untidy classes."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from segtool.io.archive import read_archive, write_archive
from segtool.tasks.classify import Model, predict, train
from tests.batch.scribe import run

FIXTURES = Path(__file__).parents[2] / "fixtures"


def trees(seed, first_id=1001):
    kinds = np.repeat([0, 1, 2], 20)
    noise = np.random.default_rng(seed).normal(size=(2, 60))
    return pd.DataFrame(
        {
            "tag": first_id + np.arange(60),
            "length": kinds + 0.1 * noise[0],
            "noise": noise[1],
            "colour": np.array(["red", "green", "blue"])[kinds],
            "kind": np.array(["oak", "birch", "pine"])[kinds],
        }
    )


def test_an_id_is_not_learnt():
    model = train(trees(0), "kind")
    assert model.parameters["columns"] == ["length", "noise"] and "'tag'" in model.warnings[0]
    assert predict(trees(1, 1061), model).accuracy == 1
    forced = train(trees(0), "kind", columns=["tag", "length"])
    assert predict(trees(1, 1161), forced).accuracy < 0.5


def test_a_table_without_names_may_lack_only_its_class(tmp_path):
    frame = trees(0).drop(columns="colour")
    frame.to_csv(tmp_path / "a.csv", header=False, index=False)
    frame.drop(columns="kind").to_csv(tmp_path / "b.csv", header=False, index=False)
    found = predict(tmp_path / "b.csv", train(tmp_path / "a.csv", 4))
    assert found.predicted == frame.kind.tolist()


def test_words_decide_once_they_are_named(tmp_path):
    train(trees(0), "kind", columns=["noise", "colour"]).save(tmp_path / "m.npz")
    new = trees(1)[40:].assign(colour=["BLUE"] * 19 + ["pink"])
    for path in (tmp_path / "m.npz", FIXTURES / "model-v2-words.npz"):
        found = predict(new, path)
        assert found.predicted[:19] == ["pine"] * 19 and "'pink'" in found.warnings[0]
    train(trees(0), "kind").save(tmp_path / "m.npz")
    assert read_archive(tmp_path / "m.npz", "model", 1)


@pytest.mark.parametrize(
    ("usual", "other"),
    [("oak", "Oak"), ("1", "1.0"), ("érable", "e\u0301rable"), ("red oak", "red  oak.")],
)
def test_spellings_of_a_class_are_joined(usual, other):
    frame = trees(0)
    frame.loc[:19, "kind"] = [other] * 5 + [usual] * 15
    model = train(frame, "kind")
    assert set(model.classes) == {usual, "birch", "pine"} and "--exact-labels" in model.warnings[-1]
    assert predict(frame, model).accuracy == 1
    assert len(train(frame, "kind", exact_labels=True).classes) == 4


def test_classes_that_only_look_alike_stay_apart():
    kinds = ["A+", "A-", "A", "1", "-1", "1%", "10", "9007199254740993", "9007199254740992"]
    assert len(train(pd.DataFrame({"x": np.arange(9) / 7, "k": kinds}), "k").classes) == 9


def test_missing_labels_of_pandas_are_no_class():
    labels = pd.Series(["a", "a", pd.NA, "b"], dtype="string")
    assert train(pd.DataFrame({"x": [0.5, 1, 5, 9]}), labels).classes == ("a", "b")


def test_a_chain_of_commands_keeps_names_that_look_like_formulas(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = pd.DataFrame({"-log p": trees(0).length, "test": np.repeat(["+ve", "-ve", "=x"], 20)})
    Path("in").mkdir()
    Path("in/a.csv.gz").write_bytes(gzip.compress(frame.to_csv(index=False).encode()))
    assert run("in", module="segtool.cli.cluster", method="kmeans", clusters=3) == 0
    assert run("a.clusters.csv", module="segtool.cli.train", label="test", columns="-log p") == 0
    assert predict(frame, "a.clusters.model.npz").predicted == frame.test.tolist()
    assert run("in", module="segtool.cli.predict", model="a.clusters.model.npz") == 0
    written = pd.read_csv("a.predicted.csv")
    assert written.predicted.tolist() == written.test.tolist() == ("'" + frame.test).tolist()


def test_a_model_that_stored_guarded_names_still_finds_them(tmp_path):
    settings, arrays = read_archive(FIXTURES / "model-v1-table.npz", "model", 1)
    write_archive(tmp_path / "m.npz", "model", 1, settings | {"columns": ["'-x", "y"]}, arrays)
    (tmp_path / "a.csv").write_text("y,'-x\n0,0.5\n5,10\n")
    assert predict(tmp_path / "a.csv", Model.load(tmp_path / "m.npz")).predicted == ["a", "b"]
