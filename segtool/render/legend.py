"""A legend of classes, drawn in a corner of a picture."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw

from segtool.arrays import Bytes
from segtool.render.colours import Colour
from segtool.render.fonts import drawable

_LEAST_TEXT, _SIDE_A_POINT = 10, 48
_GROUND, _INK = (16, 18, 22, 200), (255, 255, 255)
# The most of the picture's width and height that the legend may cover.
_WIDEST, _TALLEST = 0.5, 0.6


def draw_legend(
    picture: Bytes, entries: Sequence[tuple[str, Colour]], judged: Bytes | None = None
) -> None:
    """Draw names and colours in place. What has no room is counted.

    They go in the calmest corner of the picture, or of `judged`, so that in a video they stay put.
    """
    height, width = picture.shape[:2]
    size = round(math.sqrt(height * width) / _SIDE_A_POINT * 1.2)
    size = max(_LEAST_TEXT, min(size, int(_TALLEST * height / (1.4 * len(entries) + 1))))
    pitch, pad = round(1.4 * size), size // 2
    rows, room = int(_TALLEST * height - pad) // pitch, _WIDEST * width - pitch - 2 * pad
    if not entries or rows < min(2, len(entries)) or room < 2 * size:
        return
    shown: list[tuple[str, Colour | None]] = list(entries)
    if len(shown) > rows:
        shown[rows - 1 :] = [(f"+{len(shown) - rows + 1} more", None)]
    names = [drawable(_shortened(name, size, room), size) for name, _ in shown]
    longest = max(font.getlength(text) for text, font in names)
    box = Image.new("RGBA", (math.ceil(longest) + pitch + 2 * pad, pitch * len(shown) + pad))
    draw = ImageDraw.Draw(box)
    draw.rounded_rectangle((0, 0, box.width - 1, box.height - 1), pad, _GROUND)
    for row, ((text, font), (_, colour)) in enumerate(zip(names, shown, strict=True)):
        middle = pad // 2 + row * pitch + pitch // 2
        if colour:
            draw.rectangle((pad, middle - pad, 3 * pad - 1, middle + pad - 1), colour)
        draw.text((pad + pitch, middle), text, _INK, font, anchor="lm")
    corner = picture[
        _calmest_corner(picture if judged is None else judged, box.height, box.width, pad)
    ]
    under = Image.fromarray(corner)
    under.paste(box, mask=box)
    corner[:] = np.asarray(under)


def _shortened(name: str, size: int, room: float) -> str:
    line, kept = name, len(name)
    while kept:
        text, font = drawable(line, size)
        if (width := font.getlength(text)) <= room:
            break
        kept = min(kept - 1, int(kept * room / width))
        line = f"{name[:kept]}..."
    return line


def _calmest_corner(picture: Bytes, height: int, width: int, margin: int) -> tuple[slice, slice]:
    rows = np.s_[margin : margin + height], np.s_[-margin - height : -margin]
    columns = np.s_[margin : margin + width], np.s_[-margin - width : -margin]
    corners = [(y, x) for y in rows for x in columns]
    return min(corners, key=lambda corner: picture[corner][::2, ::2].std(axis=(0, 1)).sum())
