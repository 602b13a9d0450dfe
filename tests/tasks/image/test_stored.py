from pathlib import Path

import numpy as np
import pytest

from segtool import InputError, Segmentation, segment
from tests.pictures import photo, quarters, same_partition

FIXTURE = Path(__file__).parents[2] / "fixtures" / "tree-v1.npz"


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"segments": 700},
        {"method": "quickshift", "tau": 7},
        {"method": "quickshift", "raw": True, "features": "lab"},
        {"method": "mssc", "threshold": 0.8},
        {"method": "kmeans", "segments": 5},
        {"mask": np.tri(80, 120)},
    ],
    ids=lambda options: "-".join(options),
)
def test_a_saved_tree_gives_the_same_cuts(tmp_path, options):
    result = segment(photo(), **options)
    result.save(tmp_path / "tree.npz")
    loaded = Segmentation.load(tmp_path / "tree.npz")
    assert np.array_equal(loaded.labels, result.labels)
    assert np.array_equal(loaded.overlay(), result.overlay())
    assert np.array_equal(loaded.cut(3).labels, result.cut(3).labels)
    if options.get("method") == "quickshift":
        assert np.array_equal(loaded.cut(tau=5).labels, result.cut(tau=5).labels)


def test_version_1_opens_whole():
    """Saved from `quarters()` by quick shift with a bandwidth of 1.5 and a τ of 3."""
    loaded, (image, truth) = Segmentation.load(FIXTURE), quarters()
    assert np.array_equal(loaded.labels, np.load(FIXTURE)["leaves"])
    assert same_partition(loaded.cut(4).labels, truth)
    assert same_partition(loaded.cut(tau=30).labels, truth)
    assert np.array_equal(loaded.cut(1).overlay(), image)
    assert (loaded.parameters["bandwidth"], loaded.parameters["tau"]) == (1.5, 3)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("version", lambda _: 99, "upgrade segtool"),
        ("pairs", lambda pairs: pairs + 10_000, "damaged"),
        ("pairs", np.zeros_like, "damaged"),
        ("parent", np.negative, "damaged"),
        ("leaves", lambda leaves: leaves[:5], "damaged"),
        ("pixels", np.float32, "damaged"),
        ("settings", lambda _: "{}", "damaged"),
        ("settings", lambda x: str(x).replace('"tau"', '"volume": true, "tau"', 1), "damaged"),
    ],
)
def test_an_unusable_tree_is_refused(tmp_path, name, change, message):
    members = dict(np.load(FIXTURE))
    np.savez(tmp_path / "tree.npz", **members | {name: change(members[name])})
    with pytest.raises(InputError, match=message):
        Segmentation.load(tmp_path / "tree.npz")
