"""The table of `--summary`, with rows for each input of a batch."""

from __future__ import annotations

import os
import re
from typing import TextIO

from segtool.batch.jobs import RowReader
from segtool.io.csv_output import CsvWriter

_FIRST_COLUMNS = ("file", "status", "cut", "count", "covered_fraction")
# A spreadsheet would turn such a name, as of a DICOM file or a folder, into a number or a date.
_NUMBER_OR_DATE = re.compile(r"[-+\d\s.,:/%]+(e[-+]?\d+)?", re.I)


def write_summary(file: TextIO, rows: RowReader) -> None:
    found = dict.fromkeys(name for row in rows() for name in row if name != "error")
    columns = [*dict.fromkeys(_FIRST_COLUMNS) | found, "error"]
    writer = CsvWriter(file)
    writer.writerow(columns)
    writer.writerows(map((row | {"file": _as_text(row["file"])}).get, columns) for row in rows())


def _as_text(name: str) -> str:
    is_ambiguous = name != "-" and not name.startswith("./") and _NUMBER_OR_DATE.fullmatch(name)
    return os.path.join(".", name) if is_ambiguous else name
