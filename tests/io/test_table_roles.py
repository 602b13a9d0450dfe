"""Tables as people keep them: with ids, dates, codes, units, totals and notes."""

import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import datasets

from segtool.errors import InputError
from segtool.io.csv_output import safe_cell, unguarded, write_csv
from segtool.io.tables import from_frame, read_table
from segtool.io.tables.spellings import usual_spellings

ROWS = 60
COUNT = np.arange(ROWS)
RANDOM = np.random.default_rng(0)
BASE = pd.DataFrame({"a": RANDOM.normal(size=ROWS).round(3), "b": RANDOM.random(ROWS).round(3)})
GAPPY = np.sort(RANDOM.choice(150, ROWS, replace=False))
DAYS = pd.Timestamp("2023-11-20") + pd.to_timedelta(RANDOM.integers(0, 9e6, ROWS), "s")
SECONDS = (DAYS - pd.Timestamp("1970")) // pd.Timedelta("1s")
CLEAN = BASE.assign(kind="oak").to_csv(index=False)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "table").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / "table", **options)

    return read


def with_first(name, values):
    return pd.concat([pd.Series(list(values), name=name), BASE], axis=1)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("tree", 1001 + COUNT),
        ("tree", RANDOM.permutation(GAPPY)),
        ("Unnamed: 0", GAPPY),
        ("X", 1 + COUNT),
        ("PatientID", 7 * (COUNT // 3)),
        ("Sample No.", 37 * GAPPY + COUNT),
        ("zip", RANDOM.choice([10115, 80331, 20095], ROWS)),
        ("station", [f"{x:05}" for x in RANDOM.integers(0, 3000, ROWS)]),
        ("contact", RANDOM.integers(4e9, 9e9, ROWS)),
        ("t", DAYS.strftime("%Y%m%d").astype(int)),
        ("t", DAYS.strftime("%Y%m%d%H%M%S").astype(int)),
        ("t", DAYS.strftime("%d%m%Y").astype(int)),
        ("t", SECONDS),
        ("t", 1000 * SECONDS),
        ("created_at", SECONDS + 0.25),
        ("time_ms", 1000 * SECONDS),
        ("stamp", SECONDS + 0.25),
        ("subject", 1 + COUNT // 5),
        ("Order No", 1000 + COUNT // 2),
        ("Visit day", 45352 + COUNT % 9),
    ],
)
def test_bookkeeping_is_carried_along_and_can_be_asked_for(read, name, values):
    frame = with_first(name, values)
    for table in (read(frame.to_csv(index=False)), from_frame(frame)):
        numbers = table.numbers()
        assert numbers.names == ("a", "b")
        assert [repr(name) in x and "--columns" in x for x in numbers.warnings] == [True]
        assert table.numbers([name, "a"]).values[:, 0].tolist() == list(map(float, values))


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("girth", np.sort(RANDOM.random(ROWS))),
        ("girth", np.sort(RANDOM.integers(20, 80, ROWS))),
        ("girth", np.sort(RANDOM.choice(9000, ROWS, replace=False))),
        ("level", 10 * COUNT),
        ("age", 18 + COUNT),
        ("weight_g", 400 + GAPPY),
        ("lipid", RANDOM.integers(100, 300, ROWS)),
        ("refractive index", 1 + RANDOM.random(ROWS)),
        ("number of rooms", RANDOM.integers(1, 9, ROWS)),
        ("lines of code", RANDOM.integers(1, 9000, ROWS)),
        ("phone calls", RANDOM.integers(0, 90, ROWS)),
        ("has_id", COUNT % 2),
        ("time", RANDOM.integers(10, 900, ROWS)),
        ("reaction_time", RANDOM.integers(21_000, 26_000, ROWS)),
        ("time_ms", RANDOM.integers(42_000, 48_000, ROWS)),
        ("salary", RANDOM.integers(42_000, 48_000, ROWS)),
        ("revenue", RANDOM.integers(1.5e9, 1.6e9, ROWS)),
        ("turnover", RANDOM.integers(19.9e6, 20.3e6, ROWS)),
    ],
)
def test_measurements_stay(read, name, values):
    numbers = read(with_first(name, values).to_csv(index=False)).numbers()
    assert numbers.names == (name, "a", "b") and not numbers.warnings


@pytest.mark.parametrize("name", ["iris", "wine", "breast_cancer", "digits", "linnerud"])
def test_no_column_of_real_data_is_lost(name):
    frame = getattr(datasets, f"load_{name}")(as_frame=True).data
    assert from_frame(frame).numbers().names == tuple(frame.columns)


def test_row_names_with_gaps_as_pandas_and_r_write_them(read):
    frame = BASE.set_index(GAPPY)
    for text in (frame.to_csv(), frame.to_csv(sep=" ", index_label=False)):
        assert read(text).numbers().values.tolist() == BASE.values.tolist()


def test_the_only_numbers_are_used_whatever_they_are(read):
    assert read(pd.DataFrame({"date": SECONDS}).to_csv()).numbers().names == ("date",)


def test_a_nearly_empty_column_and_a_sentinel_are_named(read):
    frame = BASE.assign(note=[7.5] * 3 + [None] * (ROWS - 3))
    frame.loc[9, "b"] = -999
    numbers = read(frame.to_csv(index=False)).numbers()
    assert numbers.names == ("a", "b") and not np.isnan(numbers.values).any()
    assert "'note' has only 3 of 60" in numbers.warnings[0]
    assert "line 11, column 'b'" in numbers.warnings[1]


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        *((CLEAN.replace("\n", f"\n{x}\n", 1), "units") for x in ("m2,kg/m3,", "%,,-", "-,-,")),
        (CLEAN + "\nSource: field survey, 2024\n", "note"),
        (CLEAN + "(60 rows)\n", "note"),
        (CLEAN + ",,\nNotes,,\nPlots 1, 2 and 3 were measured twice\n", "2 notes"),
        (CLEAN + f"Total,{BASE.b.sum():.1f},\nMean,{BASE.b.mean():.3f},\n\nAnn\n", "sums up"),
        (f"```csv\n{CLEAN}```\n", None),
        (gzip.compress(CLEAN.encode("utf-16")), None),
    ],
    ids=lambda x: repr(x[-12:]) if isinstance(x, str) else "",
)
def test_what_surrounds_the_data_is_skipped(read, text, notice):
    table = read(text)
    assert table.numbers().values.tolist() == BASE.values.tolist()
    assert notice in " ".join(table.warnings) if notice else not table.warnings


@pytest.mark.parametrize(
    "text",
    [
        "name,x,y\nAnn,NA,NA\nBo,1.5,2\nCy,2.5,3\nDi,1,1\n",
        "name,x,y\nAnn,lost,lost\nBo,1.5,2\nCy,2.5,3\nDi,lost,1\n",
        "name,x,y\nBo,1.5,2\nCy,2.5,3\nDi,1,1\nAnn,,\n",
        "name,x,y\nBo,1.5,2\nCy,2.5,3\nDi,1,1\n\nNote: late,4,4\n",
        "name,x,y\nBo,1.5,2\nCy,2.5,3\nDi,1,1\nthe one we could not reach,2,\n",
        "grade,x,y\naverage,1,2\ngood,3,4\npoor,2,3\naverage,2,3\n",
    ],
)
def test_odd_rows_of_data_stay(read, text):
    assert len(read(text)) == 4


def test_words_become_features_on_request(read):
    table = read("x,colour\n1.5,red\n2,Red\n3,blue\n4,\n5,red\n6,red\n")
    assert "--columns" in table.numbers().warnings[0]
    numbers = table.numbers(["x", "colour"])
    assert numbers.names == ("x", "colour=blue", "colour=red")
    np.testing.assert_array_equal(numbers.values[:4, 2], [1, 1, 0, np.nan])
    np.testing.assert_array_equal(table.numbers(numbers.names).values, numbers.values)
    for cells, cause in [("name {}", "too many"), ("{} kg", "not a number")]:
        with pytest.raises(InputError, match=cause):
            read(with_first("w", map(cells.format, COUNT)).to_csv()).numbers(["w"])


def test_a_workbook_with_a_cover_and_numbers_typed_as_text(read):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Version", 2])
    sheet = book.create_sheet("Plots")
    for row in [("a", "b"), *((a, str(b).replace(".", ",")) for a, b in BASE.values.tolist())]:
        sheet.append(row)
    book.save(file)
    table = read(file.getvalue())
    assert (
        table.numbers().values.tolist() == BASE.values.tolist() and "'Plots'" in table.warnings[0]
    )


def test_parquet(read):
    count = pd.array([None, *(COUNT[1:] % 5)], "Int64")
    frame = BASE.assign(n=count, day=DAYS, kind=pd.Categorical(["oak"] * ROWS), more=[[1]] * ROWS)
    table = read(data := frame.set_index(GAPPY).to_parquet())
    numbers = table.numbers()
    assert numbers.names == ("a", "b", "n") and table.texts("n")[:2] == ["", "1"]
    assert (
        numbers.values[:, :2].tolist() == BASE.values.tolist() and table.texts("kind")[0] == "oak"
    )
    with pytest.raises(InputError, match="damaged"):
        read(data[:-20])


@given(st.text("-+=@1a' ", max_size=4))
def test_the_guard_against_formulas_comes_off_again(text):
    assert safe_cell(unguarded(safe_cell(text))) == safe_cell(text)
    assert unguarded(safe_cell(text)) == text or text.startswith("'")


def test_guarded_names_and_classes_are_found(tmp_path):
    write_csv(tmp_path / "a.csv", ["-log p", "test"], [[1.5, "+ve"], [2.5, "-ve"]])
    table = read_table(tmp_path / "a.csv")
    assert table.names[0] == "-log p" and table.texts("test") == ["+ve", "-ve"]
    assert table.index("'-log p") == 0


def test_an_index_without_a_name_need_not_come_first(read):
    found = read(BASE.assign(**{"": GAPPY}).to_csv(index=False)).numbers()
    assert found.names == ("a", "b") and "numbers the rows" in found.warnings[0]


def test_dashes_are_units_unless_they_recur(read):
    head, rows = BASE.to_csv(index=False).split("\n", 1)
    assert len(read(f"{head}\n-,-\n{rows}")) == ROWS
    assert len(read(f"{head}\n-,-\n{rows}-,1\n")) == ROWS + 2


def test_a_number_with_an_exponent_has_no_thousands(read):
    found = read("a;b\n1.429e-03;0,5\n5.125e-03;0,25\n").numbers()
    assert found.values.tolist() == [[0.001429, 0.5], [0.005125, 0.25]] and not found.warnings


@pytest.mark.parametrize("spelling", ["oak\0", "\x1b[1;32moak\x1b[0m", "o\u200bak", "\u200eOak"])
def test_unseen_marks_make_no_new_class(spelling):
    assert usual_spellings(["oak", "oak", spelling])[spelling] == "oak"
