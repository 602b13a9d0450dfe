from dataclasses import replace

import numpy as np
from PIL import Image

from benchmarks import tune_follow
from segtool.temporal.follow import follower
from segtool.temporal.follow.constants import FOLLOWING
from tests.tasks.video.test_tracking import BLUE, RED, disc, noisy, painted


def write_clip(folder, colour, speed):
    for kind in ("frames", "masks"):
        (folder / kind).mkdir(parents=True, exist_ok=True)
    for number in range(3):
        mask = disc(40 + speed * number)
        picture = noisy(painted((mask, colour), textured=True), number, 2)
        Image.fromarray(picture).save(folder / "frames" / f"{number}.png")
        Image.fromarray(mask).save(folder / "masks" / f"{number}.png")


def test_the_shipped_weights_are_for_the_cues_that_the_script_fits():
    assert FOLLOWING.weights == tune_follow.neutral_weights(False)
    assert list(FOLLOWING.network_weights) == list(tune_follow.neutral_weights(True))


def test_a_fold_depends_on_neither_its_own_clip_nor_the_shipped_weights(tmp_path, monkeypatch):
    def weights_by_clip():
        found = {}
        monkeypatch.setattr(tune_follow, "evaluate", lambda x, _, w: found.update({x.name: w}))
        tune_follow.cross_validate(tmp_path)
        return found

    write_clip(tmp_path / "davis" / "a", RED, 3)
    write_clip(tmp_path / "davis" / "b", BLUE, 5)
    before = weights_by_clip()
    write_clip(tmp_path / "davis" / "a", BLUE, 9)
    nonsense = dict.fromkeys(FOLLOWING.weights, np.nan)
    for module in (follower, tune_follow):
        monkeypatch.setattr(module, "FOLLOWING", replace(FOLLOWING, weights=nonsense))
    after = weights_by_clip()
    assert after["a"] == before["a"] and after["b"] != before["b"]
