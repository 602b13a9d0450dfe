"""When two texts name the same column, class or category."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterable
from decimal import Decimal
from typing import TypeVar

from segtool.io.csv_output import unguarded
from segtool.io.tables.cells import plain_number

Label = TypeVar("Label", bound=Hashable)

# A terminal's colour codes, NUL padding, soft hyphens, zero-width spaces and marks of direction.
_UNSEEN = re.compile(r"\x1b\[[\d;]*m|[\0\xad\u200b\u200e\u200f\u2060\ufeff]")


def folded(text: str) -> str:
    """Without regard to case, Unicode form, spacing, unseen marks or the guard against formulas."""
    text = _UNSEEN.sub("", unguarded(text))
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def label_key(label: object) -> Hashable:
    """Equal for `Oak`, `oak` and `oak.`, and for `1`, `01` and `1.0`."""
    text = folded(str(label))
    if text.lstrip("+-")[:1] in tuple("0123456789.") and (number := plain_number(text, ".")):
        return Decimal(number) if text[-1] not in "%-" else text
    return text[:-1] if text[-2:-1].isalpha() and text.endswith(".") else text


def usual_spellings(labels: Iterable[Label], first: Iterable[Label] = ()) -> dict[Label, Label]:
    """For each label, the commonest of its spellings, or else the one among `first`."""
    usual = {label_key(label): label for label in first}
    return {x: usual.setdefault(label_key(x), x) for x, _ in Counter(labels).most_common()}
