"""`evaluate --classes`: comparing label maps by the users' own codes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from segtool.arrays import Mask
from segtool.errors import InputError
from segtool.io.classes import MOST_CLASSES
from segtool.io.labels import LabelMap
from segtool.measure.scores.classes import Code, Confusion
from segtool.measure.scores.regions import contingency


def confusion_of(predicted: LabelMap, truth: LabelMap, counted: Mask) -> Confusion:
    rows, columns, areas, (true, given) = contingency(
        truth.labels[counted], predicted.filled()[counted]
    )
    if max(len(true), len(given)) > MOST_CLASSES + 1:
        raise InputError(
            f"has over {MOST_CLASSES} labels, so they are no classes; leave out --classes"
        )
    own, others = _codes(truth, predicted), _codes(predicted, truth)
    cells: Counter[tuple[Code, Code]] = Counter()
    for a, b, area in zip(true[rows].tolist(), given[columns].tolist(), areas, strict=True):
        cells[own.get(int(a), int(a)), others.get(int(b), int(b))] += int(area)
    return Confusion.of(cells)


def pooled_confusion(parts: Iterable[Confusion], ignore: int | None) -> tuple[Confusion, list[str]]:
    """Add up the pictures. As in training, 0 is unlabelled unless it is plainly a class."""
    total = Confusion.total(parts)
    true, given = ({pair[side] for pair in total.cells} for side in (0, 1))
    if ignore is not None or 0 not in true or 0 in given or len(true) <= 2:
        return total, []
    notice = "the classes' scores take the truth's 0 for unlabelled; another --ignore counts it"
    return Confusion.of({pair: n for pair, n in total.cells.items() if pair[0] != 0}), [notice]


def _codes(own: LabelMap, other: LabelMap) -> dict[int, Code]:
    """Translate a colour picture's labels, whose numbers mean nothing, by the other's palette."""
    if not own.is_colour:
        return {}
    if not other.palette:
        raise InputError(
            "one map has colours and the other plain numbers, so their classes cannot be matched; "
            "save both in one way"
        )
    known = {"#000000": 0} if other.is_colour else other.palette
    return {label: known.get(colour, colour) for colour, label in own.palette.items()}
