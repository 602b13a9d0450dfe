"""What the text of a cell means: a number in one of its spellings, a gap, or a word."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from segtool.arrays import Floats

_GAPS = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "null", "none", "<na>", "\\n", "?", ".", "-", "--", "–", "—"}
    | {"#n/a", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"}
)
_OTHER_MARK = {".": ",", ",": "."}
_PLAIN_SIGNS = str.maketrans("−–\xa0\u202f\u2009’", "--   '", "$€£¥₹")
_PLAIN_SIGNS |= {full_width: full_width - 0xFEE0 for full_width in range(0xFF01, 0xFF5F)}
# Thousands come in threes, or in twos before the last three as in India.
_NUMBER = {
    mark: re.compile(
        rf"(?P<sign>[-+]?) ?(?=[{mark}]?\d)"
        r"(?P<whole>\d*|[1-9]\d{0,2}"
        rf"(?:(?:[{other} ']\d{{3}})+|(?:[{other}]\d\d)+[{other}]\d{{3}}))"
        rf"(?:[{mark}](?P<fraction>\d*))?(?:(?:[eE]|[dD](?=[-+]))(?P<exponent>[-+]?\d{{1,4}}))?"
        r" ?(?P<percent>%?)"
    )
    for mark, other in _OTHER_MARK.items()
}


def is_gap(cell: str) -> bool:
    return cell.strip().lower() in _GAPS


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return any(plain_number(cell, mark) for mark in _OTHER_MARK)


def is_word(cell: str) -> bool:
    return not is_gap(cell) and parse_number(cell, ".") is None and not is_number(cell)


def plain_number(cell: str, mark: str) -> str | None:
    """The number as Python spells it, given the cell's decimal mark; None if it is no number."""
    text = (cell if cell.isascii() and "$" not in cell else cell.translate(_PLAIN_SIGNS)).strip()
    if text.startswith("(") and text.endswith(")"):  # accountants write (5) or 5- for -5
        text = f"-{text[1:-1].strip()}"
    elif text.endswith("-"):
        text = f"-{text[:-1]}"
    if not (found := _NUMBER[mark].fullmatch(text.removeprefix("'"))):
        return None
    sign, whole, fraction, exponent, percent = found.groups()
    if exponent and whole and not whole.isdigit():  # 1.429e-3 has no thousands
        return None
    power = int(exponent or 0) - 2 * bool(percent)
    digits = whole if whole.isdigit() else re.sub(r"\D", "", whole)
    return sign + digits + (f".{fraction}" if fraction else "") + (f"e{power}" if power else "")


def parse_number(cell: str, mark: str) -> float | None:
    """The cell's value, NaN for a gap, or None for a word."""
    if "_" not in cell and _OTHER_MARK[mark] not in cell:  # Python would read 1_2 as 12
        try:
            return float(cell.replace(mark, "."))
        except ValueError:
            pass
    if is_gap(cell):
        return math.nan
    plain = plain_number(cell, mark)
    return float(plain) if plain else None


def parse_column(cells: Sequence[str], mark: str) -> tuple[Floats, list[int]]:
    """The values, with NaN for gaps and words, and the rows of the words."""
    text = "".join(cells)
    if "_" not in text and _OTHER_MARK[mark] not in text:
        try:
            plain = cells if mark == "." else [cell.replace(",", ".") for cell in cells]
            return np.array(plain, dtype=np.float64), []
        except ValueError:
            pass
    known = {cell: parse_number(cell, mark) for cell in set(cells)}
    values = [known[cell] for cell in cells]
    words = [row for row, value in enumerate(values) if value is None]
    return np.array(values, dtype=np.float64), words


def evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that most cells prove: 1,5 and 1.234,5 prove a comma, but 1,234 nothing."""
    lead = 0
    for cell in cells:
        if "." in cell or "," in cell:
            lead += bool(plain_number(cell, ".")) - bool(plain_number(cell, ","))
            if abs(lead) > 20:
                break
    return None if lead == 0 else "." if lead > 0 else ","
