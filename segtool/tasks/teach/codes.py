"""From the values in a set of masks to one list of classes, or to objects."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count

import numpy as np

from segtool.arrays import Ints
from segtool.errors import InputError, UsageError
from segtool.graph.label_maps import make_connected, region_areas
from segtool.io.classes import HIGHEST_CODE, MOST_CLASSES, UserClass, as_rgb
from segtool.io.markup import Markup, MaskValue
from segtool.segmentation.teaching.examples import UNMARKED

Key = int | str
"""What tells a class: its code, or else its name, or else its colour."""

_SAME_COLOUR = 12  # JPEG and soft brushes shift a colour by up to this, in each channel
_LEAST_OBJECT = 5  # in samples; smaller pieces are slips of the brush


class Codebook:
    """The classes of all the masks. `notices` says what was guessed."""

    def __init__(
        self, masks: Sequence[Markup], unlabelled: Key | None, names: Sequence[str] = ()
    ) -> None:
        self.notices: list[str] = []
        values = list(dict.fromkeys(x for mask in masks for x in mask.values))
        self._keys = self._keys_of(values)
        self._unlabelled = self._choose_unlabelled(masks, unlabelled)
        marks: dict[Key, MaskValue] = {}
        for value in values:
            if (key := self._keys[value]) != self._unlabelled:
                _, name, colour = marks.get(key, value)
                marks[key] = MaskValue(None, name or value.name, colour or value.colour)
        _check_count(len(marks))
        codes = _codes(marks)
        order = sorted(marks, key=codes.__getitem__)
        self._numbers = {key: number for number, key in enumerate(order)}
        classes = [UserClass(codes[x], marks[x].name or str(x), marks[x].colour) for x in order]
        if all(len({*as_rgb(x.colour)}) == 1 for x in classes if x.colour):  # greys would not show
            classes = [x._replace(colour=None) for x in classes]
        self.classes = _named(classes, names)

    def lookup(self, values: Sequence[MaskValue]) -> Ints:
        """Build the table from a mask's places to classes from 0. Its last entry serves −1."""
        numbers = (self._numbers.get(self._keys[x], UNMARKED) for x in values)
        return np.array([*numbers, UNMARKED], np.int32)

    def _keys_of(self, values: Sequence[MaskValue]) -> dict[MaskValue, Key]:
        """Tell which values are one class: by code, by name, or by nearly the same colour."""
        pairs = {
            (x.colour, x.code) for x in values if x.colour and x.code is not None and not x.name
        }
        known: dict[str, Key] = dict(sorted(pairs))
        # Editors that optimise a palette keep the colours, and not their order.
        is_shuffled = len(known) < len(pairs) > len({code for _, code in pairs})
        if is_shuffled:
            self.notices.append("the masks' palettes differ, so classes were told by their colours")
            known = {"#000000": 0}
        named = {x.name: x.code for x in values if x.name and x.code is not None}

        def key_of(value: MaskValue) -> Key:
            if value.name:
                return named.get(value.name, value.name)
            if value.colour and (value.code is None or is_shuffled):
                near = next((x for x in known if _are_alike(x, str(value.colour))), value.colour)
                return known.setdefault(near, near)
            return value.code or 0

        return {value: key_of(value) for value in values}

    def _choose_unlabelled(self, masks: Sequence[Markup], given: Key | None) -> Key | None:
        keys = set(self._keys.values())
        if given is not None:
            by_colour = (key for x, key in self._keys.items() if x.colour == given)
            key = None if given == "none" else next(by_colour, 0 if given == "#000000" else given)
            if key is not None and key not in keys:
                self.notices.append(f"no mask holds {given}, the value of --unlabelled")
            return key
        if any(x.has_class_zero for x in masks):
            return None
        if 0 not in keys:
            if "#ffffff" in keys:
                self.notices.append(
                    "white was taken for a class; if not, give --unlabelled '#ffffff'"
                )
            return None
        if len(keys) == 2:
            self.notices.append(
                "the masks have only one value besides 0, so 0 was taken for a class too; "
                "--unlabelled overrides that"
            )
            return None
        if not all(x.is_layer for x in masks):
            self.notices.append(
                "0 was taken for unlabelled; if it is a class, give --unlabelled none"
            )
        return 0


def objects_of(marks: Markup, unlabelled: Key | None) -> Ints:
    """Number the connected pieces of each value from 1, with 0 for the background."""
    is_left_out = [
        unlabelled in (x.code, x.colour) and unlabelled is not None for x in marks.values
    ]
    is_object = [x.code != 0 and not out for x, out in zip(marks.values, is_left_out, strict=True)]
    labels = np.ascontiguousarray((marks.places + 1) * np.array([*is_object, False])[marks.places])
    make_connected(labels, np.empty(0, np.float32), 0)
    is_speck = np.append(False, region_areas(labels) < _LEAST_OBJECT)
    unknown = np.array([*is_left_out, True])[marks.places]
    return np.where(unknown, UNMARKED, labels * ~is_speck[labels])


def _are_alike(first: str, second: str) -> bool:
    return bool(abs(np.subtract(as_rgb(first), as_rgb(second))).max() <= _SAME_COLOUR)


def _check_count(classes: int) -> None:
    if classes < 2:
        raise InputError(
            f"the masks mark {'only one class' if classes else 'nothing'}; "
            "mark at least two classes, the background too"
        )
    if classes > MOST_CLASSES:
        raise InputError(
            f"the masks have {classes:,} values, and a model has {MOST_CLASSES} classes at most; "
            "if they number objects, give --instances"
        )


def _codes(marks: dict[Key, MaskValue]) -> dict[Key, int]:
    """Keep the users' codes, and give names and colours the lowest free ones, in sorted order."""
    codes: dict[Key, int] = {key: key for key in marks if isinstance(key, int)}
    if wrong := [code for code in codes.values() if not 0 <= code <= HIGHEST_CODE]:
        raise InputError(
            f"the masks hold {wrong[0]}, which no label map can; "
            f"renumber that class, or give --unlabelled {wrong[0]}"
        )
    free = (code for code in count(1) if code not in marks)
    return codes | dict(zip(sorted(x for x in marks if isinstance(x, str)), free, strict=False))


def _named(classes: list[UserClass], names: Sequence[str]) -> tuple[UserClass, ...]:
    """Apply `--names`: one for each class in order of code, or any of them as VALUE=NAME."""
    shown = ", ".join(x.name for x in classes[:12])
    if names and not all("=" in name for name in names):
        if len(names) != len(classes):
            raise UsageError(
                f"--names has {len(names)} names for the classes {shown}; give one each"
            )
        return tuple(x._replace(name=name) for x, name in zip(classes, names, strict=True))
    for value, _, name in (x.partition("=") for x in names):
        found = [n for n, x in enumerate(classes) if value in (str(x.code), x.name, x.colour)]
        if not (found and name):
            raise UsageError(f"--names has {value}={name}; give VALUE=NAME for any of {shown}")
        classes[found[0]] = classes[found[0]]._replace(name=name)
    if len({x.name for x in classes}) < len(classes):
        raise InputError("two classes have one name; give each its own with --names")
    return tuple(classes)
