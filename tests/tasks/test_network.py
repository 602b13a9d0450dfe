"""Each command that takes `--features dinov2`, on the real network."""

import numpy as np
from skimage.measure import label

import segtool
from tests.albums import SCENES, mild_views, view
from tests.pictures import EXAMPLES, refines


def test_a_striped_flag_is_one_segment_and_its_tree_opens_again(tmp_path):
    photo, stripes = EXAMPLES / "astronaut.jpg", ([90, 140, 170], [20, 40, 25])
    found = segtool.segment(photo, features="dinov2")
    assert len(set(found.labels[stripes])) == 1 < len(set(segtool.segment(photo).labels[stripes]))
    fine = found.cut(segments=60)
    assert label(fine.labels, connectivity=1).max() == 60 and refines(fine.labels, found.labels)
    found.save(tmp_path / "a.npz")
    opened = segtool.Segmentation.load(tmp_path / "a.npz")
    assert opened.parameters["features"] == "dinov2" and (opened.labels == found.labels).all()


def test_photos_are_grouped_and_classified(tmp_path):
    album, truth = [x for name in SCENES for x in mild_views(name, 2)], np.repeat(SCENES, 2)
    assert segtool.group(album, features="dinov2").labels.tolist() == [1, 1, 2, 2, 3, 3]
    segtool.train(album, truth, features="dinov2").save(tmp_path / "m.npz")
    turned = [view(name, 40, 1.3) for name in SCENES]
    found = segtool.predict(turned, segtool.Model.load(tmp_path / "m.npz"))
    assert list(found.predicted) == list(SCENES)


def test_a_head_is_followed():
    marks = EXAMPLES / "clip.marks.png"
    *_, last = segtool.video(EXAMPLES / "clip.mp4", follow=marks, features="dinov2", end=0.16)
    assert last.labels[[30, 100, 30, 240], [210, 210, 110, 100]].tolist() == [1, 1, 0, 0]
