import csv
import io
import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from segtool.io.csv_output import CsvWriter, open_csv, safe_cell, write_csv


@pytest.mark.parametrize(
    "text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =A1", "\t1", "-x.png", "＝1"]
)
def test_formulas_stay_text(text):
    assert safe_cell(text) == f"'{text}"


@pytest.mark.parametrize("value", [-3, np.float32(-2.5), -1e-9, "-1,5", "+4", "-inf", "-", "a=b"])
def test_numbers_stay_numbers(value):
    assert safe_cell(value) == str(value)


def test_awkward_cells_survive(tmp_path):
    names = ['a,"b"', "a\rb", "é\nb", os.fsdecode(b"caf\xe9.png")]
    write_csv(tmp_path / "a.csv", ["=file", "n"], [(name, None) for name in names])
    with (tmp_path / "a.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))
    assert rows == [["'=file", "n"], *([name, ""] for name in [*names[:3], "caf\\xe9.png"])]


def test_a_failed_stream_leaves_no_file(tmp_path):
    with pytest.raises(KeyboardInterrupt), open_csv(tmp_path / "a.csv", ["x"]) as writer:
        writer.writerow([1])
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.lists(st.text("-+=@1.e a\t\n\r", max_size=4), min_size=1, max_size=3))
def test_columns_are_written_as_rows_are(column):
    by_rows, by_columns = io.StringIO(), io.StringIO()
    CsvWriter(by_rows).writerows([cell] for cell in column)
    CsvWriter(by_columns).write_columns([column])
    assert by_columns.getvalue() == by_rows.getvalue()
