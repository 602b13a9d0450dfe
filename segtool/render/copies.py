"""The sheet of the copies in a collection."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from segtool.arrays import Bytes
from segtool.parallel import map_threads
from segtool.render.sheet import Section, SheetCell, contact_sheet

_COLUMNS, _MOST_ROWS = 8, 150


def copies_sheet(
    sets: Sequence[Sequence[int]], tile: Callable[[int], SheetCell], title: str
) -> Bytes:
    """Draw a row for each set of copies, which begins with the likeliest original."""

    def row(index: int) -> Section:
        first, *others = map(tile, sets[index][:_COLUMNS])
        heading = f"Group {index + 1}: {len(sets[index]):,} images"
        return Section(heading, [first._replace(note="likeliest original"), *others])

    sections = map_threads(row, range(min(len(sets), _MOST_ROWS)), "sheet")
    if len(sets) > _MOST_ROWS:
        title += f"; the {_MOST_ROWS} largest sets are shown"
    return contact_sheet(sections, title, max([3, *(len(x.tiles) for x in sections)]))
