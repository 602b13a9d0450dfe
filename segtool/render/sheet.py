"""Contact sheets: titled rows of captioned thumbnails, on white, fit to paste into a report."""

from __future__ import annotations

import math
from collections.abc import Sequence
from io import BytesIO
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from segtool.arrays import Bytes
from segtool.render.fonts import drawable

THUMBNAIL_SIDE = 320
_GAP, _CAPTION, _HEADING, _TITLE = 12, 24, 30, 40
_INK, _FAINT, _RULE = "#1b1f24", "#59636e", "#d1d9e0"
# Beyond these, thumbnails shrink: JPEG stops at 65,500 pixels a side, and viewers sooner.
_MOST_PIXELS, _TALLEST = 32e6, 60_000


class SheetCell(NamedTuple):
    """A picture from `thumbnail`, with a caption below on the left and a note on the right."""

    jpeg: bytes
    caption: str = ""
    note: str = ""


class Section(NamedTuple):
    """Tiles that begin on a new row, under a heading if there is one."""

    heading: str
    tiles: Sequence[SheetCell]


def thumbnail(picture: Bytes, side: int = THUMBNAIL_SIDE) -> bytes:
    """Reduce an RGB picture to fit a square, as a JPEG so that thousands can be held."""
    image = Image.fromarray(picture)
    image.thumbnail((side, side), Image.Resampling.BICUBIC, reducing_gap=1)
    image.save(jpeg := BytesIO(), "JPEG", quality=88)
    return jpeg.getvalue()


def contact_sheet(sections: Sequence[Section], title: str = "", columns: int = 0) -> Bytes:
    """Draw the sheet as an RGB array. By default the columns suit the longest section."""
    aspects = sorted(_aspect(tile) for section in sections for tile in section.tiles) or [1]
    aspect = min(max(aspects[len(aspects) // 2], 0.5), 2.5)
    longest = max((len(section.tiles) for section in sections), default=1)
    columns = columns or _columns(max(longest, 1), aspect)
    rows = sum(math.ceil(len(section.tiles) / columns) for section in sections)
    heading = _HEADING * any(section.heading for section in sections)

    width = THUMBNAIL_SIDE * min(aspect, 1)
    width = min(width, math.sqrt(_MOST_PIXELS * aspect / max(rows * columns, 1)))
    width, height = round(width), round(width / aspect)
    top = _GAP + _TITLE * bool(title)
    size = (
        columns * (width + _GAP) + _GAP,
        top + rows * (height + _CAPTION + _GAP // 2) + heading * len(sections) + _GAP // 2,
    )
    sheet = Image.new("RGB", size, "white")
    draw = ImageDraw.Draw(sheet)
    _write(draw, title, _GAP, _GAP + _TITLE // 2 - 4, size[0] - 2 * _GAP, 20)
    for section in sections:
        _write(draw, section.heading, _GAP, top + heading // 2, size[0] - 2 * _GAP, 17)
        top += heading
        for at in range(0, len(section.tiles), columns):
            for column, tile in enumerate(section.tiles[at : at + columns]):
                _place(sheet, draw, tile, _GAP + column * (width + _GAP), top, width, height)
            top += height + _CAPTION + _GAP // 2
    sheet.thumbnail((_TALLEST, _TALLEST))
    return np.asarray(sheet)


def _columns(count: int, aspect: float) -> int:
    """Choose the columns for a nearly square sheet with a full last row."""
    most = max(4, round(math.sqrt(count / min(aspect, 1.2))))
    return math.ceil(count / math.ceil(count / most))


def _aspect(tile: SheetCell) -> float:
    width, height = Image.open(BytesIO(tile.jpeg)).size
    return width / height


def _place(
    sheet: Image.Image, draw: ImageDraw.ImageDraw, tile: SheetCell, x: int, y: int, w: int, h: int
) -> None:
    image = Image.open(BytesIO(tile.jpeg))
    scale = min(w / image.width, h / image.height)
    fitted = image.resize((max(1, round(image.width * scale)), max(1, round(image.height * scale))))
    left, top = x + (w - fitted.width) // 2, y + (h - fitted.height) // 2
    sheet.paste(fitted, (left, top))
    draw.rectangle((left - 1, top - 1, left + fitted.width, top + fitted.height), outline=_RULE)
    middle = y + h + _CAPTION // 2 + 1
    room = w - _write(draw, tile.caption, x, middle, w, 15) - _GAP
    note, font = drawable(tile.note, 13)
    if font.getlength(note) <= room:
        draw.text((x + w, middle), note, _FAINT, font, anchor="rm")


def _write(draw: ImageDraw.ImageDraw, text: str, x: int, y: int, room: int, size: int) -> float:
    """Draw one line, shortened in the middle to fit. Returns its width."""
    text, font = drawable(text, size)
    line, kept = text, len(text) // 2
    while (width := font.getlength(line)) > room and kept:
        kept = min(kept - 1, int(kept * room / width))
        line = f"{text[:kept]}...{text[len(text) - kept :]}"
    draw.text((x, y), line, _INK, font, anchor="lm")
    return width
