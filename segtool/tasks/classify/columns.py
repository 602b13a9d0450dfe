"""Encoding a table's rows as standardised feature vectors."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from segtool.arrays import Floats
from segtool.errors import InputError
from segtool.io.tables import Numbers, Table
from segtool.io.tables.selection import Levels
from segtool.io.tables.spellings import folded
from segtool.parameters.classify import TrainParameters
from segtool.tasks.classify.data import Encoded, is_nameless

if TYPE_CHECKING:
    from segtool.features.photos import Photos

LARGEST = 1e100
# One-hot columns share the deviation of an even split: their own would inflate rare categories.
_WORD_SCALE = 0.5


@dataclass(frozen=True)
class ColumnEncoding:
    """A table's columns, each shifted and scaled."""

    names: tuple[str, ...]
    places: tuple[int, ...]
    """Where they stood, from 1, in the training table of `width` columns."""
    levels: tuple[Levels, ...]
    width: int
    label: str | None
    unused: tuple[str, ...]
    """The training table's other columns."""
    offsets: Floats
    scales: Floats

    @property
    def length(self) -> int:
        return len(self.offsets)

    @classmethod
    def learn(
        cls, table: Table, label: str | int | None, parameters: TrainParameters
    ) -> tuple[ColumnEncoding, Encoded]:
        ignored = [*(parameters.ignore or ()), *([] if label is None else [label])]
        numbers = table.numbers(parameters.columns, ignored)
        complete = numbers.values[~np.isnan(numbers.values).any(axis=1)]
        if not len(complete):
            raise InputError("no row has all its values; leave out the emptiest with --ignore")
        # Divide by each column's magnitude first, so that the squares cannot overflow.
        sizes = np.maximum(np.abs(complete).max(axis=0), np.finfo(float).tiny)
        offsets, scales = (x(complete / sizes, axis=0) * sizes for x in (np.mean, np.std))
        indices, levels = zip(*numbers.sources, strict=True)
        scales[[bool(words) for words in levels for _ in words or [None]]] = _WORD_SCALE
        scales[(np.ptp(complete, axis=0) == 0) | (parameters.standardize is False)] = 1
        names = tuple(table.names[index] for index in indices)
        used = set(names)
        columns = cls(
            names,
            tuple(index + 1 for index in indices),
            levels,
            len(table.names),
            None if label is None else table.names[table.index(label)],
            tuple(name for name in table.names if name not in used),
            offsets,
            scales,
        )
        return columns, columns.scaled(numbers)

    def encode(self, data: Table | Photos, ignore: Sequence[str | int] = ()) -> Encoded:
        if not isinstance(data, Table):
            raise InputError(f"is images, but the model expects a table of {self._listed()}")
        kept = sorted(set(range(len(data.names))) - set(map(data.index, ignore)))
        if not is_nameless(self.names) and not is_nameless(data.names):
            encoded = self.scaled(data.numbers(self._named(data), levels=self.levels))
            encoded.warnings.extend(self._check_unseen(data, kept))
            return encoded
        places = [kept[place - 1] + 1 for place in self._places_among(len(kept))]
        encoded = self.scaled(data.numbers(places, levels=self.levels))
        if not (is_nameless(self.names) and is_nameless(data.names)):
            encoded.warnings.append(f"the columns were taken, by position, for {self._listed()}")
        return encoded

    def scaled(self, numbers: Numbers) -> Encoded:
        rows = np.flatnonzero(~np.isnan(numbers.values).any(axis=1))
        with np.errstate(over="ignore"):
            points = (numbers.values[rows] - self.offsets) / self.scales
        if np.abs(points).max(initial=0) > LARGEST:
            raise InputError("has values too large to square; rescale them")
        return Encoded(points, rows, list(numbers.warnings))

    def _places_among(self, found: int) -> list[int]:
        """Match by position: the table has the used columns, all, or all but the label."""
        ranks = {place: rank for rank, place in enumerate(sorted(set(self.places)), 1)}
        if found == len(ranks):
            return [ranks[place] for place in self.places]
        if is_nameless(self.names) and found == self.width:
            return list(self.places)
        if self.label and is_nameless((self.label, *self.names)) and found == self.width - 1:
            label = int(self.label.removeprefix("column"))
            return [place - (place > label) for place in self.places]
        raise InputError(
            f"has {found} column{'s' * (found > 1)}, but the model expects {self._listed()}; "
            "give data like that of the training"
        )

    def _named(self, table: Table) -> list[int]:
        places = []
        for name, place in zip(self.names, self.places, strict=True):
            if len(table.names) == self.width and table.names[place - 1] == name:
                places.append(place)  # which also tells columns of one name apart
            elif table.matches(name):
                places.append(table.index(name) + 1)
            else:
                raise InputError(f"has no column {name!r}; the model expects {self._listed()}")
        return places

    def _check_unseen(self, table: Table, kept: list[int]) -> Iterator[str]:
        """Refuse columns unseen in training. Integers may be ids, so they only get a notice."""
        known = {folded(name) for name in (*self.names, *self.unused)}
        for index in kept:
            if folded(name := table.names[index]) in known:
                continue
            try:
                values = table.numbers([index + 1], levels=[()]).values
            except InputError:  # text
                continue
            if (values % 1 > 0).any():
                raise InputError(
                    f"has a column {name!r} that the training data lacked; the model expects "
                    f"{self._listed()}. To leave it out, give --ignore {name}"
                )
            yield f"column {name!r} was not in the training data, and was not used"

    def _listed(self) -> str:
        count = f"{len(self.names)} column{'s' * (len(self.names) > 1)}"
        names = ", ".join(self.names[:8]) + ", …" * (len(self.names) > 8)
        return count if is_nameless(self.names) else f"{count} ({names})"
