"""Finding the copies of a photo, and counting them once."""

import io

import numpy as np
import pytest
from PIL import Image, ImageEnhance

from segtool import group
from segtool.errors import UsageError
from tests.albums import SCENES, view
from tests.pictures import same_partition


def recompressed(image):
    image.save(file := io.BytesIO(), "JPEG", quality=30)
    return Image.open(file)


EDITS = {
    "resized": lambda x: x.resize((x.width * 2 // 3, x.height * 2 // 3)),
    "recompressed": recompressed,
    "cropped": lambda x: x.crop((x.width // 8, x.height // 20, x.width - 9, x.height - 14)),
    "brightened": lambda x: ImageEnhance.Brightness(x).enhance(1.3),
    "turned": lambda x: x.transpose(Image.Transpose.ROTATE_90),
}


def edited(picture, edit):
    return np.array(EDITS[edit](Image.fromarray(picture)))


@pytest.mark.parametrize("edit", EDITS)
def test_each_copy_joins_its_original(edit):
    originals = [view(name) for name in SCENES]
    found = group([edited(x, edit) for x in originals] + originals, duplicates=True)
    assert found.labels.tolist() == [1, 2, 3] * 2
    if edit in ("resized", "cropped"):
        assert found.representatives.tolist() == [3, 4, 5]


def test_the_brightened_copy_is_not_taken_for_the_original():
    pictures = [edited(view("coffee"), "brightened"), view("coffee")]
    assert group(pictures, duplicates=True).representatives.tolist() == [1]


def test_other_exposures_and_other_colours_are_no_copies():
    original, changed = view("coffee"), view("coffee")
    changed[40:70, 60:90] = view("chelsea")[40:70, 60:90]
    pictures = [original, changed, view("coffee", angle=4), original[..., ::-1]]
    assert group(pictures, duplicates=True).count == 4


def test_flat_pictures_are_copies_only_if_equal():
    flats = [np.full((20, 30, 3), level, "u1") for level in (0, 90, 90, 200)]
    assert group(flats, duplicates=True).labels.tolist() == [2, 1, 1, 3]
    assert group(flats[:1], duplicates=True).labels.tolist() == [1]


def test_options_for_grouping_are_refused():
    with pytest.raises(UsageError, match="--clusters has no effect with --duplicates"):
        group([view("coffee")], duplicates=True, clusters=1)


def mosaic(kind, random):
    """Random tiles. The kinds differ only a little, in tint and in the tiles' shape."""
    rows, columns = [(14, 14), (9, 20), (20, 9)][kind]
    tiles = (
        random.uniform(0, 170, (rows, columns, 1)) + random.uniform(0, 35, 3) + 45 * np.eye(3)[kind]
    )
    return np.array(
        Image.fromarray(tiles.astype("u1")).resize((160, 160), Image.Resampling.BICUBIC)
    )


def test_a_fifth_of_copies_leaves_the_groups_as_they_were():
    random, kinds = np.random.default_rng(0), np.arange(36) % 3
    photos, sources = [mosaic(kind, random) for kind in kinds], random.permutation(36)[:9]
    added = [edited(photos[x], list(EDITS)[n % 4]) for n, x in enumerate(sources)]
    assert same_partition(group(photos).labels, kinds)
    assert same_partition(group(photos + added).labels, np.append(kinds, kinds[sources]))
