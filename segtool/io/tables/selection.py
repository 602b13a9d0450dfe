"""Which of a table's columns become features, and how words turn into numbers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from segtool.arrays import Floats
from segtool.errors import InputError
from segtool.io.tables.columns import ColumnKey, Columns, listed
from segtool.io.tables.roles import bookkeeping, is_named_as_code, sentinel_rows
from segtool.io.tables.spellings import label_key, usual_spellings

Levels = tuple[str, ...]
"""The words of a column of categories; none for a column of numbers."""

_FEW_LEVELS, _MOST_LEVELS = 10, 1000
_SAMPLE_ROWS = 1000


@dataclass(frozen=True)
class Numbers:
    values: Floats
    """N×d float64, with NaN for missing cells."""
    names: tuple[str, ...]
    """A column of words gives several, such as `colour=red`."""
    warnings: tuple[str, ...]
    sources: tuple[tuple[int, Levels], ...] = ()
    """The index of each of the table's columns that was used, and its words."""


class _Used(NamedTuple):
    place: int
    values: Floats
    levels: Levels = ()


def select(
    table: Columns,
    columns: Sequence[ColumnKey] | None,
    ignore: Sequence[ColumnKey],
    levels: Sequence[Levels] | None,
) -> Numbers:
    ignored = {table.index(key) for key in ignore}
    warnings: list[str] = []
    if columns:
        wanted = [_resolved(table, key) for key in columns]
        if levels is not None:
            wanted = [(index, words) for (index, _), words in zip(wanted, levels, strict=True)]
        used = [_named(table, *x, warnings) for x in wanted if x[0] not in ignored]
    else:
        used = _measurements(table, sorted(set(range(len(table.names))) - ignored), warnings)
    if not used:
        raise InputError(
            "has no column of numbers to use; check --ignore, --delimiter and --decimal, "
            "or name columns of words with --columns"
        )
    names = []
    for index, values, words in used:
        names += [f"{table.names[index]}={word}" for word in words] or [table.names[index]]
        if not words and not table.is_bare and len(rows := sentinel_rows(values)):
            more = f", like {len(rows) - 1:,} more in that column," * (len(rows) > 1)
            warnings.append(
                f"{table.cell(index, rows[0])}{more} was used as a number; "
                "if it stands for a missing value, empty the cell"
            )
    matrix = np.column_stack([each.values for each in used])
    matrix[np.isinf(matrix)] = np.nan
    if len(gaps := np.flatnonzero(np.isnan(matrix).any(axis=1))):
        warnings.append(
            f"{len(gaps):,} of {len(table):,} rows {'has' if len(gaps) == 1 else 'have'} "
            f"a missing or infinite value, first on {table.place(gaps[0])}"
        )
    sources = tuple((each.place, each.levels) for each in used)
    return Numbers(matrix, tuple(names), tuple(warnings), sources)


def _measurements(table: Columns, candidates: list[int], warnings: list[str]) -> list[_Used]:
    """The columns of numbers, less those that keep the books or are mostly empty."""
    numeric, notes = {}, {index: list[str]() for index in candidates}
    for index in candidates:
        try:
            if (values := table.parsed(index, notes[index], required=False)) is not None:
                numeric[index] = values
        except InputError:
            if not is_named_as_code(table.names[index]):  # in which 12a may follow 11
                raise
    filled = {index: np.count_nonzero(~np.isnan(values)) for index, values in numeric.items()}
    roles = {} if table.is_bare else {i: _role(table, i, values) for i, values in numeric.items()}
    measured = [index for index in numeric if not roles.get(index)]
    if not measured:  # then they are what the table is about, and only an index can go
        measured = [index for index in numeric if table.header[index]] or list(numeric)
    fullest = max((filled[index] for index in measured), default=0)
    for index in measured:
        sparse = 2 * filled[index] < fullest and not table.is_bare
        roles[index] = f"has only {filled[index]:,} of {len(table):,} values" if sparse else None
    for index in numeric:
        name = table.names[index]
        warnings += (
            notes[index]
            if not roles[index]
            else [f"column {name!r} {roles[index]}, and was not used; --columns brings it back"]
        )
    used = [index for index in numeric if not roles[index]]
    if texts := [index for index in candidates if index not in numeric]:
        note = "columns that do not hold numbers were not used: "
        note += listed(table.names[index] for index in texts)
        if any(_has_categories(table, index) for index in texts):
            note += "; words become features if --columns names them"
        warnings.append(note)
    return [_Used(index, numeric[index]) for index in used]


def _role(table: Columns, index: int, values: Floats) -> str | None:
    name = table.header[index] if table.has_header else "unknown"
    return bookkeeping(name, values, table.cells(index, slice(_SAMPLE_ROWS)), first=index == 0)


def _has_categories(table: Columns, index: int) -> bool:
    cells = [cell.lower() for cell in table.cells(index, slice(_SAMPLE_ROWS)) if cell]
    return 1 < len(set(cells)) <= len(cells) / 2


def _resolved(table: Columns, key: ColumnKey) -> tuple[int, Levels | None]:
    """`colour=red` is one word of a column, unless a column has that very name."""
    if isinstance(key, str) and not table.matches(key):
        for end in (end for end, letter in enumerate(key) if letter == "="):
            if table.matches(key[:end]):
                return table.index(key[:end]), (key[end + 1 :],)
    return table.index(key), None


def _named(table: Columns, index: int, levels: Levels | None, warnings: list[str]) -> _Used:
    if not levels:
        values = table.parsed(index, warnings, required=levels is not None)
        if values is not None:
            return _Used(index, values)
    name, texts = table.names[index], table.texts_at(index)
    if levels is None:
        levels = tuple(sorted(set(usual_spellings(filter(None, texts)).values())))
        if not levels:
            raise InputError(f"column {name!r} is empty; leave it out of --columns")
        if len(levels) > _FEW_LEVELS and 2 * sum(x[0].isdigit() for x in levels) > len(levels):
            table.parsed(index, warnings, required=True)  # which says why 12 kg is no number
        if len(levels) > min(_MOST_LEVELS, max(_FEW_LEVELS, len(table) / 2)):
            raise InputError(
                f"column {name!r} has {len(levels):,} different words, such as {levels[0]!r}, "
                "which is too many for categories; leave it out of --columns"
            )
        warnings.append(f"column {name!r} became a column of 0 and 1 for each of {listed(levels)}")
    places = {label_key(word): place for place, word in enumerate(levels)}
    known = {text: places.get(label_key(text), -1) for text in set(texts)}
    values = np.equal.outer([known[text] for text in texts], range(len(levels))).astype(float)
    values[[not text for text in texts]] = np.nan
    if len(levels) > 1 and (new := sorted(x for x, place in known.items() if x and place < 0)):
        warnings.append(f"column {name!r} has new words, which match none: {listed(new)}")
    return _Used(index, values, levels)
