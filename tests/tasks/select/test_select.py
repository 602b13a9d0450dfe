import numpy as np
import pytest
from PIL import Image

import segtool
from tests.objects import DISC, DISC_BOX, RING, RING_BOX, X, Y, iou, still_life
from tests.pictures import EXAMPLES, noise


def strokes(disc=1, ground=2):
    marks = np.zeros(DISC.shape, np.uint8)
    marks[58:61, 35:75], marks[8:11, 20:180], marks[20:100, 104:107] = disc, ground, ground
    return marks


@pytest.mark.parametrize(
    "prompt",
    [
        {"box": DISC_BOX},
        {"box": "15,19,80,79"},
        {"box": np.array([DISC_BOX], float) + 0.2},
        {"point": (50, 60)},
        {"point": [(50, 60), (70, 70)], "outside": (150, 38)},
        {"scribbles": strokes()},
        {"scribbles": strokes(2, 1)},
        {"scribbles": strokes(1, 0)},
        {"scribbles": strokes(), "box": DISC_BOX},
    ],
)
def test_every_prompt_selects_the_disc(prompt):
    selection = segtool.select(still_life(), **prompt)
    (found,) = selection.objects
    assert iou(selection.labels == 1, DISC) > 0.95
    assert found.area == selection.mask.sum() and 0.8 < found.confidence <= 1
    assert np.allclose(found.box, DISC_BOX, atol=2)


@pytest.mark.parametrize("mask", [DISC, np.roll(RING, -40, axis=1)], ids=["disc", "ring"])
def test_no_prompt_selects_the_subject(mask):
    selection = segtool.select(still_life(mask))
    assert iou(selection.mask, mask) > 0.93 and not selection.warnings


def test_a_picture_without_a_subject_gets_a_notice():
    assert "no clear subject" in segtool.select(noise(90, 120)).warnings[0]


def test_objects_are_numbered_as_their_boxes_and_keep_their_holes():
    labels = segtool.select(still_life(), box=[RING_BOX, DISC_BOX]).labels
    assert iou(labels == 1, RING) > 0.93 and iou(labels == 2, DISC) > 0.95


@pytest.mark.parametrize("is_flat", [False, True])
def test_the_middle_of_a_box_may_be_background(is_flat):
    corner = (abs(Y - 59.5) < 40) & (abs(X - 99.5) < 50) & ((Y >= 80) | (X < 70))
    picture = 255 * (~corner).view(np.uint8) if is_flat else still_life(corner)
    assert iou(segtool.select(picture, box=(50, 20, 100, 80)).mask, corner) > 0.95


def test_each_colour_of_strokes_is_an_object():
    marks = strokes(2, 1)
    marks[36:39, 143:157] = 3
    selection = segtool.select(still_life(), scribbles=marks)
    assert iou(selection.labels == 1, DISC) > 0.95 and iou(selection.labels == 2, RING) > 0.9
    assert "#010101 were taken for the background" in selection.warnings[0]


def test_outside_names_the_background_s_strokes():
    selection = segtool.select(still_life(), scribbles=strokes(), outside=(50, 59))
    assert selection.mask[9, 100] and selection.mask[DISC].mean() < 0.1 and not selection.warnings


def test_the_smaller_of_two_objects_is_in_front():
    spot = np.hypot(Y - 59.5, X - 54.5) < 10
    labels = segtool.select(still_life(DISC, spot), box=[(45, 50, 20, 20), DISC_BOX]).labels
    assert iou(labels == 1, spot) > 0.9 and iou(labels == 2, DISC & ~spot) > 0.93


def test_clicks_add_and_remove_parts():
    half = DISC & (X > 54)
    picture = still_life(DISC, half)
    assert iou(segtool.select(picture, point=(35, 60), outside=(72, 60)).mask, DISC & ~half) > 0.9
    assert iou(segtool.select(picture, point=[(35, 60), (72, 60)]).mask, DISC) > 0.95


@pytest.mark.parametrize("seed", range(4))
def test_a_mask_obeys_its_box_and_clicks_on_any_picture(seed):
    on, off = np.random.default_rng(seed).integers(20, 60, (2, 3, 2))
    mask = segtool.select(
        noise(90, 120, seed=seed), box=(20, 20, 40, 40), point=on, outside=off
    ).mask
    assert mask[*on.T[::-1]].all() and not mask[*off.T[::-1]].any()
    assert mask.sum() == mask[20:60, 20:60].sum()


@pytest.mark.parametrize("prompt", [{"box": (1488, 688, 25, 25)}, {"point": (1500, 700)}])
def test_a_small_object_in_a_large_picture_gets_full_resolution(prompt):
    y, x = np.ogrid[:1200, :1800]
    spot = np.hypot(y - 700, x - 1500) < 12.5
    picture = np.where(spot[..., None], np.uint8([220, 40, 40]), np.uint8([90, 140, 120]))
    assert iou(segtool.select(picture, **prompt).mask, spot) > 0.93


def test_a_large_object_s_border_is_true_at_full_size():
    y, x = np.ogrid[-600:600, -800:800]
    flower = np.hypot(y, x) < 420 + 60 * np.sin(7 * np.arctan2(y, x))
    picture = np.where(flower[..., None], np.uint8([220, 180, 40]), np.uint8([40, 90, 60]))
    assert iou(segtool.select(picture).mask, flower) > 0.998


def test_confidence_is_low_where_there_is_nothing_to_find():
    clear, vague = segtool.select(still_life(DISC), box=[DISC_BOX, RING_BOX]).objects
    assert clear.confidence > vague.confidence + 0.1


@pytest.mark.parametrize("shape", [(1, 1), (1, 50), (50, 2), (7, 9), (8, 3000)])
@pytest.mark.parametrize("prompt", [{}, {"box": (0, 0, 1, 1)}, {"point": (0, 0)}])
def test_any_size_will_do(shape, prompt):
    selection = segtool.select(np.full(shape, 100, np.uint8), **prompt)
    assert selection.labels.shape == shape and selection.cutout().shape == (*shape, 4)
    assert selection.mask[0, 0] or not prompt


def test_transparent_pixels_stay_so():
    rgba = np.dstack([still_life(), 255 * (Y < 80).astype(np.uint8)])
    selection = segtool.select(Image.fromarray(rgba), box=(20, 25, 70, 70))
    assert iou(selection.mask, DISC & (Y < 80)) > 0.93 and not selection.cutout()[80:].any()


def test_labels_do_not_depend_on_the_threads():
    boxes = [(170, 15, 245, 290), (320, 60, 110, 270)]
    one, two = (segtool.select(EXAMPLES / "coffee.jpg", box=boxes, threads=n) for n in (1, 2))
    assert np.array_equal(one.labels, two.labels) and one.objects == two.objects


@pytest.mark.parametrize(
    ("prompt", "error", "message"),
    [
        ({"box": (1, 2, 3)}, segtool.UsageError, "four numbers"),
        ({"box": (1, 2, 0, 4)}, segtool.UsageError, "above 0"),
        ({"point": "nan,3"}, segtool.UsageError, "two numbers"),
        ({"box": DISC_BOX, "boxes": "a.txt"}, segtool.UsageError, "leave one out"),
        ({"box": (200, 0, 5, 5)}, segtool.InputError, "lies outside its 200×120"),
        ({"point": (60, 150)}, segtool.InputError, "give x, then y"),
        ({"point": (5, 5), "outside": (5, 5)}, segtool.InputError, "both name 5,5"),
        ({"box": [DISC_BOX, RING_BOX], "point": (1, 2)}, segtool.InputError, "1,2 lies in none"),
        ({"scribbles": 0 * strokes()}, segtool.InputError, "has no strokes"),
    ],
)
def test_a_wrong_prompt_gets_one_line(prompt, error, message):
    with pytest.raises(error, match=message):
        segtool.select(still_life(), **prompt)


def test_corners_given_for_a_size_get_a_notice():
    assert (
        "a width and a height" in segtool.select(still_life(), box=(120, 30, 180, 90)).warnings[0]
    )


def test_a_detector_that_found_nothing_selects_nothing():
    selection = segtool.select(still_life(), box=np.empty((0, 4)))
    assert not selection.objects and not selection.labels.any()


def test_the_network_finds_a_person_unprompted():
    mask = segtool.select(EXAMPLES / "astronaut.jpg", features="dinov2").mask
    face, suit, backdrop, flag = mask[[120, 330, 40, 100], [225, 160, 330, 40]]
    assert face and suit and not backdrop and not flag


def test_coffee_in_the_colour_of_the_table_is_no_hole_in_the_cup():
    assert (
        segtool.select(EXAMPLES / "coffee.jpg", box=(72, 14, 414, 380)).mask[60:170, 230:340].all()
    )
