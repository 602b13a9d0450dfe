"""How a model turns a table's rows into points."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from segtool.arrays import Floats
from segtool.errors import InputError
from segtool.io.tables import Numbers, Table
from segtool.tasks.classify.data import Encoded, is_nameless

if TYPE_CHECKING:
    from segtool.features.photos import Photos

_LARGEST = 1e100


@dataclass(frozen=True)
class Columns:
    """A table's columns, each shifted and scaled."""

    names: tuple[str, ...]
    places: tuple[int, ...]
    """Where they stood, from 1, in the training table of `width` columns."""
    width: int
    label: str | None
    unused: tuple[str, ...]
    """The training table's other columns."""
    offsets: Floats
    scales: Floats

    @property
    def length(self) -> int:
        return len(self.names)

    def encode(self, data: Table | Photos, ignore: Sequence[str | int] = ()) -> Encoded:
        if not isinstance(data, Table):
            raise InputError(f"is images, but the model expects a table of {self._listed()}")
        kept = sorted(set(range(len(data.names))) - set(map(data.index, ignore)))
        if not is_nameless(self.names) and not is_nameless(data.names):
            encoded = self.scaled(data.numbers(self._named(data)))
            encoded.warnings.extend(self._strangers(data, kept))
            return encoded
        found = len(kept)
        if found != self.length and not (found == self.width and is_nameless(self.names)):
            raise InputError(
                f"has {found} column{'s' * (found > 1)}, but the model expects {self._listed()}; "
                "give data like that of the training"
            )
        places = self.places
        if found < self.width:  # only the columns in use, in the order that they had
            places = tuple(sorted(places).index(place) + 1 for place in places)
        encoded = self.scaled(data.numbers([kept[place - 1] + 1 for place in places]))
        if not (is_nameless(self.names) and is_nameless(data.names)):
            encoded.warnings.append(f"the columns were taken, by position, for {self._listed()}")
        return encoded

    def scaled(self, numbers: Numbers) -> Encoded:
        rows = np.flatnonzero(~np.isnan(numbers.values).any(axis=1))
        points = (numbers.values[rows] - self.offsets) / self.scales
        if np.abs(points).max(initial=0) > _LARGEST:
            raise InputError("has values too large to square; rescale them")
        return Encoded(points, rows, list(numbers.warnings))

    def _named(self, table: Table) -> list[int]:
        places = []
        for name, place in zip(self.names, self.places, strict=True):
            if len(table.names) == self.width and table.names[place - 1] == name:
                places.append(place)  # which also tells columns of one name apart
            elif name.casefold() in map(str.casefold, table.names):
                places.append(table.index(name) + 1)
            else:
                raise InputError(f"has no column {name!r}; the model expects {self._listed()}")
        return places

    def _strangers(self, table: Table, kept: list[int]) -> Iterator[str]:
        """New measurements mean other data. Whole numbers may be ids, so they get a notice."""
        known = {name.casefold() for name in (*self.names, *self.unused)}
        for index in kept:
            if (name := table.names[index]).casefold() in known:
                continue
            try:
                values = table.numbers([index + 1]).values
            except InputError:  # text
                continue
            if (values % 1 > 0).any():
                raise InputError(
                    f"has a column {name!r} that the training data lacked; the model expects "
                    f"{self._listed()}. To leave it out, give --ignore {name}"
                )
            yield f"column {name!r} was not in the training data, and was not used"

    def _listed(self) -> str:
        count = f"{self.length} column{'s' * (self.length > 1)}"
        names = ", ".join(self.names[:8]) + ", …" * (self.length > 8)
        return count if is_nameless(self.names) else f"{count} ({names})"
