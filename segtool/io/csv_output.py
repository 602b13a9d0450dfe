"""CSV files that a spreadsheet can open safely: UTF-8, commas, and no cell that runs."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from segtool.io.atomic import atomic_path

_FORMULA = re.compile(r"[\t\r]|\s*[-+=@＝＋－＠]")
# A signed number is no formula, whatever its separators, and nor is a sign on its own.
_HARMLESS = re.compile(r" *[-+]([\d.,' \xa0\u202f]*(e[-+]?\d+)?%?|inf|infinity|nan) *", re.I)
# Among cells that each follow a NUL, one that may need care. Negative numbers do not.
_SUSPECT = re.compile(r"\0(?:[\s+=@]|-(?![\d.]+(?:e[-+]?\d+)?(?:\0|\Z)))")
_SURROGATE = re.compile("[\ud800-\udfff]")


class CsvWriter:
    """Writes rows to a text file that was opened with `newline=""`."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._plain = csv.writer(file, lineterminator="\n")
        self._quoting = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL)

    def writerow(self, row: Iterable[object]) -> None:
        cells = [safe_cell(cell) for cell in row]
        # With "\n" as the line ending, the csv module leaves a lone "\r" unquoted.
        (self._quoting if "\r" in "".join(cells) else self._plain).writerow(cells)

    def writerows(self, rows: Iterable[Iterable[object]]) -> None:
        for row in rows:
            self.writerow(row)

    def write_numbers(self, rows: Iterable[Iterable[float | None]]) -> None:
        """Write rows that hold no text, and so need no check."""
        self._plain.writerows(rows)

    def write_columns(self, columns: Sequence[Sequence[str]]) -> None:
        """Rows given as columns. Plain ones are checked whole, which is several times faster."""
        rows = zip(*columns, strict=True)
        texts = ["\0" + "\0".join(column) for column in columns]
        if not all(x.isascii() and "\r" not in x and not _SUSPECT.search(x) for x in texts):
            self.writerows(rows)
        elif len(texts) < 2 or any(mark in text for text in texts for mark in ',"\n'):
            self._plain.writerows(rows)
        else:  # nothing needs quotes
            self._file.write("\n".join([*map(",".join, rows), ""]))


@contextmanager
def open_csv(path: Path, header: Sequence[str] | None) -> Iterator[CsvWriter]:
    """A writer for rows as they come. The file appears under `path` when the block succeeds."""
    with atomic_path(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = CsvWriter(file)
        if header is not None:
            writer.writerow(header)
        yield writer


def write_csv(path: Path, header: Sequence[str] | None, rows: Iterable[Iterable[object]]) -> None:
    with open_csv(path, header) as writer:
        writer.writerows(rows)


def safe_cell(value: object) -> str:
    """`value` as text, behind an apostrophe if a spreadsheet would take it for a formula."""
    text = "" if value is None else str(value)
    if not text.isascii():
        # Python hands over the undecodable bytes of a file's name as surrogates.
        text = _SURROGATE.sub(lambda found: f"\\x{ord(found[0]) & 0xFF:02x}", text)
    return f"'{text}" if _FORMULA.match(text) and not _HARMLESS.fullmatch(text) else text


def unguarded(text: str) -> str:
    """The text that `safe_cell` was given."""
    return text[1:] if text.startswith("'") and safe_cell(text[1:]) == text else text
