"""Tells the numbers that only keep the books, such as ids and dates, from measurements.

The evidence is a column's name, its values, or both. Order is none: a measurement may be sorted.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from segtool.arrays import Array, Floats

# Each pattern is matched against the whole of a name, as lower-case words with spaces between.
_NUMBERED = "(no|nr|num|number)"
_INDEX = re.compile(r"|unnamed 0( \d)?|(index )?level \d|row ?names?")
_CODE = re.compile(
    r"(.* )?(?<!of )(ids?|uid|uuid|identifier|(zip|post|postal|bar)? ?code|zip|plz|fips"
    r"|(tele)?phone|isbn|ean|sku|ssn)( \d)?|id .*|objectid|\w+nummer"
    r"|(subject|patient|participant|respondent|specimen|customer|invoice|ticket|accession)"
    rf"( {_NUMBERED})?|(phone|sample|order|account|serial|record|case|row) {_NUMBERED}"
)
_PERHAPS_ID = re.compile(
    rf"(.* )?({_NUMBERED}|key|serial|idx|ref)|(row )?index|row|sample|record|case|obs|account"
)
_DATE = re.compile(
    r"(.* )?(date|datum|fecha|date ?time|time ?stamp|dob|(yy)+mm(dd)?|m?jd)( utc| \w+ed| [mnu]?s)?"
    r"|date of .*"
)
_PERHAPS_DATE = re.compile(
    r"(.* )?(date|day|month|period|time|stamp|ts?|unix|epoch|when|at|on|\w{3,}ed)( .*)?"
)
_MEASURE = re.compile(
    r"(.* )?([xyz]|age|years?|depth|height|length|width|weight|mass|size|area|volume|distance|dose"
    r"|speed|temp\w*|pressure|angle|wavelength|frequency|price|cost|amount|income|salary|revenue"
    r"|sales|population|score|count|value|bytes|gdp|altitude|elevation"
    r"|[kcmnµ]?[mg]|m?[sl]|k?hz|deg|pct|usd|eur)( .*)?"
)
_WORDS = re.compile(r"[A-Z]+s?(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+")
_SENTINEL = re.compile(r"-99+(\.9+)?|999+(\.9+)?")

_FEWEST_ROWS = 10
"""Fewer values than this may all differ, or count upwards, by chance."""
_CHANCE = 1e-3
_SERIAL_DAYS = 29_000, 55_000  # a spreadsheet's days, from 1979 to 2050
_UNIX_SECONDS = 9e8, 2.2e9  # from 1998 to 2039
_CODE_DIGITS = 10


def is_named_as_code(name: str) -> bool:
    return bool(_CODE.fullmatch(_words(name)))


def bookkeeping(name: str, values: Floats, cells: Sequence[str], *, first: bool) -> str | None:
    """What a column does, if it is no measurement. `cells` are some of its texts."""
    words, values = _words(name), values[np.isfinite(values)]
    if not len(values):
        return None
    whole = bool((values == values.round()).all())
    if _DATE.fullmatch(words) or _are_dates(words, values, whole):
        return "holds dates or times"
    if not whole or values.min() < 0:
        return None
    distinct = len(values) >= _FEWEST_ROWS and len(np.unique(values)) == len(values)
    if _INDEX.fullmatch(words) and (first or words or (distinct and _are_dealt(values))):
        return "only numbers the rows"
    if _CODE.fullmatch(words) and values.max() > 1:
        return "holds ids or codes"
    if _MEASURE.fullmatch(words) and not (first and name == "X" and _count_up(values)):
        return None
    if _are_codes(cells):
        return "holds ids or codes"
    if distinct:
        span = np.ptp(values) + 1
        named = _PERHAPS_ID.fullmatch(words)
        if named or span == len(values) or ((first or words.endswith("id")) and _are_dealt(values)):
            return "holds ids"
    return None


def sentinel_rows(values: Floats) -> Array:
    """Where a run of nines lies further from the other values than they are wide."""
    known = values[np.isfinite(values)]
    for end in (known.min(), known.max()) if len(known) >= _FEWEST_ROWS else ():
        if _SENTINEL.fullmatch(f"{end:.15g}"):
            rest = known[known != end]
            if len(rest) and np.abs(rest - end).min() > np.ptp(rest) > 0:
                return np.flatnonzero(values == end)
    return np.empty(0, np.intp)


def _words(name: str) -> str:
    return " ".join(_WORDS.findall(name)).casefold()


def _count_up(values: Floats) -> bool:
    """As the row names do that R has read back as a column X."""
    return len(values) >= _FEWEST_ROWS and values[0] == 1 and bool((np.diff(values) == 1).all())


def _are_dealt(values: Floats) -> bool:
    """Whether distinct values lie so close that measured ones would have had a tie.

    This is the birthday problem. Even steps, as in 10, 20, 30, are the settings of an experiment.
    """
    if values.max() > 2**53 or np.gcd.reduce(np.diff(values).astype(np.int64)) > 1:
        return False
    return bool(np.log1p(-np.arange(len(values)) / (np.ptp(values) + 1)).sum() < np.log(_CHANCE))


def _are_codes(cells: Sequence[str]) -> bool:
    """Digits of one width, either padded with zeros or too many for a measurement."""
    digits = [text for cell in cells if (text := cell.strip()).isdigit()]
    if len(digits) < _FEWEST_ROWS or len(widths := set(map(len, digits))) > 1:
        return False
    return min(widths) >= (3 if any(text[0] == "0" for text in digits) else _CODE_DIGITS)


def _are_dates(words: str, values: Floats, whole: bool) -> bool:
    named, low, high = _PERHAPS_DATE.fullmatch(words), values.min(), values.max()
    bare = re.sub(" [mn]?s$", "", words) if named else words  # as in time_ms
    if _MEASURE.fullmatch(bare) or (not named and (not whole or len(values) < 3)):
        return False
    days = _SERIAL_DAYS[0] < low <= high < _SERIAL_DAYS[1] and high - low < low / 4
    if days and named and bare == words:
        return True
    for per_second in (1, 1e3, 1e6, 1e9):
        if _UNIX_SECONDS[0] < low / per_second <= high / per_second < _UNIX_SECONDS[1]:
            return bool(named) or high - low < low / 4
    if not whole or not 1e5 < low <= high < 1e14:
        return False
    # yyyymmdd, with hours, minutes or seconds after it; ddmmyyyy; mmddyyyy; and yyyymm.
    forms = [(x // 1e4, x // 100 % 100, x % 100) for x in (values // 100**n for n in range(4))]
    first, second, year = values // 1e6, values // 1e4 % 100, values % 1e4
    forms += [(year, second, first), (year, first, second)]
    forms += [(values // 100, values % 100, np.ones(1))] if named else []
    limits = (1900, 2100), (1, 12), (1, 31)
    return any(
        all(a <= part.min() and part.max() <= b for part, (a, b) in zip(form, limits, strict=True))
        for form in forms
    )
