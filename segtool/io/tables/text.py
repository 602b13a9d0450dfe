"""From the bytes of a text table to rows of cells: the encoding, then the delimiter."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice
from typing import Any

from segtool.errors import InputError, UsageError
from segtool.io.tables.cells import is_number
from segtool.io.tables.grid import SAMPLE_ROWS, CellGrid

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NAMED_DELIMITERS = {
    "tab": "\t",
    "\\t": "\t",
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
    "space": " ",
    "whitespace": " ",
}
_STRAY_CONTROL_CODES = 3
_ONE_COLUMN = "\x1f"  # a delimiter that no table contains
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_FENCE = re.compile(r"(\s*)```\w*[ \t]*(?=[\r\n])")
_LINE_END = re.compile(r"\r\n?|\n")


def read_text(
    data: bytes, encoding: str | None, delimiter: str | None, decimal: str | None
) -> CellGrid:
    warnings: list[str] = []
    text = _decoded(data, encoding, warnings).replace("\ufeff", "").rstrip("\x1a\0")
    if len(re.findall("[\0-\x08]", text[:4096])) > _STRAY_CONTROL_CODES:
        raise InputError("is not a text table; save it as CSV or .xlsx, or give its --encoding")
    if fenced := _FENCE.match(text):  # as copied from a README; the lines keep their numbers
        text = fenced[1] + text[fenced.end() :].rstrip().removesuffix("```")
    if declared := _DECLARED_DELIMITER.match(text):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    delimiter = _checked(delimiter) if delimiter else _guess_delimiter(text, decimal)
    try:
        rows, lines = _split(text, delimiter, strict=True)
    except InputError:
        # A stray quote is harmless, unless it swallows the lines after it.
        rows, lines = _split(text, delimiter, strict=False)
        if any(_LINE_END.search(cell) for row in rows for cell in row):
            raise
    return CellGrid(rows, lines, warnings, delimiter)


def _decoded(data: bytes, encoding: str | None, warnings: list[str]) -> str:
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    known = encoding or marked or _unmarked_utf16(data)
    try:
        return data.decode(known or "utf-8")
    except LookupError as error:
        raise UsageError(f"--encoding {encoding} is unknown; try utf-8 or cp1252") from error
    except UnicodeDecodeError as error:
        line = len(_LINE_END.findall(data[: error.start].decode(known or "utf-8", "replace"))) + 1
        if known:
            raise InputError(f"line {line} is not valid {known}; give its --encoding") from error
        # The five bytes that Windows-1252 leaves undefined stay visible, as escapes.
        text = data.decode("cp1252", "backslashreplace")
        shown = _LINE_END.split(text, line)[line - 1][:40]
        warnings.append(
            f"line {line} is not UTF-8, so the file was read as Windows-1252 ({shown!r}); "
            "if that looks wrong, give --encoding"
        )
        return text


def _unmarked_utf16(data: bytes) -> str | None:
    """In UTF-16, every second byte of digits and delimiters is zero."""
    even, odd = data[0:4096:2], data[1:4096:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 3 > 4 * low.count(0):
            return name
    return None


def _checked(delimiter: str) -> str:
    character = _NAMED_DELIMITERS.get(delimiter.lower(), delimiter)
    if len(character) != 1 or character in '"\r\n':
        raise UsageError(
            f"--delimiter {delimiter!r} cannot be used; give one character, tab or space"
        )
    return character


def _guess_delimiter(text: str, decimal: str | None) -> str:
    """The delimiter that gives the most even rows and the most numbers."""
    filled = (line for line in _LINE_END.split(text[: 1 << 20]) if line.strip(" \t,;"))
    lines = list(islice(filled, SAMPLE_ROWS))
    lines = [line[:2000] for line in [line for line in lines if line[0] != "#"] or lines]
    if decimal == "," and all(map(is_number, lines[1:] or lines)):
        return _ONE_COLUMN

    def score(delimiter: str) -> float:
        rows = [row for row in _reader(lines, delimiter, strict=False) if len(row) > 1]
        cells = [cell for row in rows for cell in row[:20] if cell]
        if 2 * len(rows) < len(lines) or not cells:
            return 0
        numbers = sum(map(is_number, cells)) / len(cells)
        if delimiter == " " and not numbers:
            return 0
        # The counts in a line that was cut short mean nothing beyond "many".
        evenness = max(Counter(min(len(row), 50) for row in rows).values()) / len(lines)
        return evenness + numbers - 0.25 * (delimiter == " ")

    scores = {delimiter: score(delimiter) for delimiter in "\t;,| "}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] > 0 else _ONE_COLUMN


def _split(text: str, delimiter: str, *, strict: bool) -> tuple[list[list[str]], list[int]]:
    """The rows, and the line on which each starts."""
    reader = _reader(io.StringIO(text, newline=""), delimiter, strict=strict)
    rows: list[list[str]] = []
    lines = [1]
    try:
        if '"' not in text:  # so each line is a row
            rows.extend(reader)
            return rows, list(range(1, len(rows) + 1))
        for row in reader:
            rows.append(row)
            lines.append(reader.line_num + 1)
    except csv.Error as error:
        raise InputError(
            f"line {max(lines[-1], len(rows) + 1)} has an unclosed quote or an endless cell; "
            "correct it, or check --delimiter"
        ) from error
    return rows, lines[:-1]


def _reader(lines: Iterable[str], delimiter: str, *, strict: bool) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
