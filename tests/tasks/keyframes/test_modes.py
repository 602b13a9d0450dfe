import numpy as np
import pytest

from segtool.features.frames import THUMBNAIL_SIZE, describe
from segtool.io.video import Video
from segtool.tasks.keyframes import keyframes
from segtool.temporal.keyframes import stretches
from tests.clips import shot, write_clip

METHODS = [
    {"method": "quickshift"},
    {"method": "medoidshift"},
    {"method": "meanshift"},
    {"method": "kmeans", "count": 3},
]


@pytest.fixture(scope="module")
def edit(tmp_path_factory):
    """Three scenes, of which the first returns, and then black."""
    pictures = [picture for seed in (1, 2, 1, 3) for picture in shot(seed, 30)]
    pictures += [np.zeros_like(pictures[0])] * 50
    return write_clip(tmp_path_factory.mktemp("modes") / "edit.mp4", pictures)


@pytest.mark.parametrize("stretch", [2000, 25])
@pytest.mark.parametrize("flags", METHODS)
def test_a_mode_for_each_scene_whatever_the_order(edit, monkeypatch, flags, stretch):
    monkeypatch.setattr(stretches, "_STRETCH", stretch)
    found = keyframes(edit, **flags)
    owners = np.empty(170, int)
    for key in found:
        for span in key.spans:
            owners[span.first : span.last + 1] = key.frame
    scenes = np.repeat([1, 2, 1, 3], [30, 30, 30, 80])
    assert np.array_equal(scenes[owners], scenes)
    assert np.array_equal(owners[:30], owners[60:90])
    # Medoid shift is known to leave a pan in several pieces.
    assert len(found) == 3 or (flags["method"] == "medoidshift" and len(found) <= 6)
    assert max(found.frames) < 120


@pytest.mark.parametrize("flags", METHODS)
@pytest.mark.parametrize(("count", "end"), [(1, 9), (7, 9), (1, 0.01)])
def test_count_is_exact(edit, flags, count, end):
    assert len(keyframes(edit, **flags | {"count": count, "end": end})) == count


def test_quick_shift_is_the_papers_on_the_bhattacharyya_distance(edit):
    thumbnails = np.stack(
        [frame.thumbnail(THUMBNAIL_SIZE, sparse=True) for frame in Video(edit, end=4.8).frames()]
    )
    histograms = 2 * describe(thumbnails, soft=False)["colours"].astype(float) ** 2
    roots = np.sqrt(histograms)
    d = np.linalg.norm(roots[:, None] - roots, axis=2) / np.sqrt(2)
    density = np.exp(-(d**2) / (2 * 0.05**2)).sum(axis=1)
    expected = [i for i in range(120) if not ((density > density[i]) & (d[i] <= 0.1)).any()]
    found = keyframes(edit, method="quickshift", bandwidth=0.05, tau=0.1)
    assert len(found) > 3
    # Frames that are alike to the last bit tie, so it is their histograms that must agree.
    assert {roots[i].tobytes() for i in found.frames} == {roots[i].tobytes() for i in expected}
