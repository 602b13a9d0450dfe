"""The sheet of a grouped collection."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from segtool.arrays import Bytes
from segtool.parallel import map_threads
from segtool.render.sheet import Section, SheetCell, contact_sheet

_COLUMNS = 8
_MOST_ROWS, _MOST_LONERS = 150, 80


def groups_sheet(
    groups: Sequence[Sequence[int]], tile: Callable[[int], SheetCell], name: str
) -> Bytes:
    """A row for each group, from its most typical image to its least; then those on their own.

    `groups` fall in size, and hold images from the most typical on, which `tile` draws.
    """
    rows = [members for members in groups if len(members) > 1]
    loners = [members[0] for members in groups[len(rows) :]]

    def row(index: int) -> Section:
        members = rows[index]
        picks = np.linspace(0, len(members) - 1, min(len(members), _COLUMNS)).round().astype(int)
        first, *others = (tile(members[pick]) for pick in picks)
        heading = f"Group {index + 1}: {_images(len(members), len(picks))}"
        return Section(heading, [first._replace(note="most typical"), *others])

    sections = map_threads(row, range(min(len(rows), _MOST_ROWS)), "sheet")
    if loners:
        tiles = enumerate(map_threads(tile, loners[:_MOST_LONERS]), len(rows) + 1)
        numbered = [each._replace(note=f"group {number}") for number, each in tiles]
        sections.append(Section(f"On their own: {_images(len(loners), len(numbered))}", numbered))
    total = sum(map(len, groups))
    title = f"{name}: {_images(total, total)} in {len(groups):,} group{'s' * (len(groups) > 1)}"
    if len(rows) > _MOST_ROWS:
        title += f", of which the {_MOST_ROWS} largest have a row"
    widest = max(len(section.tiles) for section in sections)
    return contact_sheet(sections, title, min(max(widest, 2), _COLUMNS))


def _images(count: int, shown: int) -> str:
    return f"{count:,} image{'s' * (count > 1)}" + f", {shown} shown" * (shown < count)
