import numpy as np
import pytest

from segtool.render.sheet import Section, SheetCell, contact_sheet, thumbnail


def tile(colour, shape=(90, 160), caption=""):
    return SheetCell(thumbnail(np.full((*shape, 3), colour, np.uint8)), caption)


def box(sheet, colour):
    rows, columns = np.nonzero(np.abs(sheet.astype(int) - colour).max(axis=2) < 8)
    return columns.min(), rows.min(), np.ptp(columns) + 1, np.ptp(rows) + 1


def test_tiles_come_in_reading_order_and_keep_their_shape():
    red, green, blue = (200, 0, 0), (0, 200, 0), (0, 0, 200)
    tiles = [tile(red), tile(green, (160, 90)), tile(blue)]
    sheet = contact_sheet([Section("", tiles)], columns=2)
    first, second, third = (box(sheet, colour) for colour in (red, green, blue))
    assert first[0] == third[0] < second[0] and first[1] == second[1] < third[1]
    assert first[2:] == (320, 180)
    assert second[2] / second[3] == pytest.approx(90 / 160, abs=0.01)


@pytest.mark.parametrize("caption", ["wide " * 99, "видео\n" * 99, "\udcff" * 99])
def test_a_long_caption_stays_under_its_tile(caption):
    bare = contact_sheet([Section("", [tile(0), tile(0)])])
    captioned = contact_sheet([Section("", [tile(0, caption=caption), tile(0)])])
    inked = np.flatnonzero((bare != captioned).any(axis=(0, 2)))
    assert 200 < inked.max() < bare.shape[1] / 2
