import csv
import datetime
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy import nan
from numpy.testing import assert_array_equal

from segtool.errors import InputError, UsageError
from segtool.io.tables import read_table, write_table

CLEAN = "x,y,name\n1.5,-2,Zoë\n3.25,4000,Ann\n5,6.5,Bo\n"
VALUES = [[1.5, -2], [3.25, 4000], [5, 6.5]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "table").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / "table", **options)

    return read


@pytest.fixture
def written(tmp_path):
    def written(table, values):
        write_table(tmp_path / "out.csv", table, "cluster", values)
        return (tmp_path / "out.csv").read_text("utf-8")

    return written


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN, None),
        *((CLEAN.encode(name), None) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        (CLEAN.encode("cp1252"), "--encoding"),
        *((CLEAN.replace("\n", ending), None) for ending in ("\r\n", "\r", "\r\r\n", ",\n")),
        *((CLEAN.replace(",", gap), None) for gap in ("\t", ";", "|", " \t ", ", ", " , ")),
        (GERMAN, None),
        (GERMAN.replace(";", "\t"), None),
        (GERMAN.replace(";", " "), None),
        (GERMAN.replace("4000", "4.000,0").replace("-", "−"), None),
        (CLEAN.replace("4000", '"$4,000.00"').replace("-2", "(2)").replace("1.5", "150%"), None),
        ("sep=:\n" + CLEAN.replace(",", ":"), None),
        ("\n\n" + CLEAN + ",,\n\n\x1a", None),
        (CLEAN.replace("Ann\n", "Ann\n,,\n"), "blank row on line 4"),
        (CLEAN.replace("Ann\n", "Ann\n# later\n"), "comment on line 4"),
        ("Survey\n" + CLEAN, "title row on line 1"),
        ("Survey, spring, 2024;;\nCount;3;\n;;\n" + GERMAN, "2 title rows"),
        ("Made by Ann, in Oslo, today\n\n" + CLEAN, "title row"),
        ("# " + CLEAN.replace(",", " "), None),
        ("# made, by, hand\n" + CLEAN, "title row"),
    ],
)
def test_forms_of_one_table(read, content, warning):
    table = read(content)
    assert table.names == ("x", "y", "name") and len(table) == 3
    assert table.numbers().values.tolist() == VALUES
    assert table.numbers().warnings == ("columns that do not hold numbers were not used: 'name'",)
    assert table.texts("name") == ["Zoë", "Ann", "Bo"]
    assert [warning in each for each in table.warnings] == [True] * bool(warning)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    values=arrays(
        float, st.tuples(st.integers(1, 5), st.integers(2, 4)), elements=st.floats(-1e30, 1e30)
    ),
    form=st.sampled_from([",.", ";.", ";,", "\t,", "\t.", " .", ",,"]),
    named=st.booleans(),
)
def test_numbers_survive_any_form(tmp_path_factory, values, form, named):
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    with path.open("w", newline="") as file:
        writer = csv.writer(file, delimiter=form[0])
        writer.writerows([list("abcd")[: values.shape[1]]] * named)
        writer.writerows([repr(v).replace(".", form[1]) for v in row] for row in values.tolist())
    assert_array_equal(read_table(path).numbers().values, values)


@pytest.mark.parametrize(
    ("content", "options", "names", "values", "warning"),
    [
        ("1.5,2\n3,4\n", {}, "column1 column2", [[1.5, 2], [3, 4]], None),
        ("7,9\n3,4\n", {}, "column1 column2", [[7, 9], [3, 4]], "--header"),
        ("7,9\n3,4\n", {"header": True}, "7 9", [[3, 4]], None),
        ("0,1\n0.5,2.0\n", {}, "0 1", [[0.5, 2]], "--no-header"),
        ("0,1\n0.5,2.0\n", {"header": False}, "column1 column2", [[0, 1], [0.5, 2]], None),
        ("NA,\n1.5,2\n3,4\n", {}, "column1 column2", [[nan, nan], [1.5, 2], [3, 4]], "missing"),
        ("a,1.5\nb,2\n", {}, "column2", [[1.5], [2]], "'column1'"),
        ("Title\n1.5,2\n3,4\n", {}, "column1 column2", [[1.5, 2], [3, 4]], "title"),
        (",x\n0,1.5\n1,2\n", {}, "x", [[1.5], [2]], "only numbers the rows"),
        ('"x" "y"\n"1" 5 6\n"2" 7 8\n', {}, "x y", [[5, 6], [7, 8]], "only numbers the rows"),
        ("x\n1,5\n2,5\n", {"decimal": ","}, "x", [[1.5], [2.5]], None),
        ('x\n1.5\n""\n2\n', {}, "x", [[1.5], [nan], [2]], "line 3"),
        ("x;y\n1,234;5\n2,345;6\n", {}, "x y", [[1.234, 5], [2.345, 6]], "--decimal ."),
        ("x;y\n1,234;5\n", {"decimal": "."}, "x y", [[1234, 5]], None),
        ('x,y\n"1,234",5.5\n', {}, "x y", [[1234, 5.5]], "--decimal ,"),
        ("x;y\n1.234;5,5\n", {}, "x y", [[1234, 5.5]], "read as 1234"),
        (
            "x,y\n1,\nn/a,4\n5\ninf,8\n",
            {},
            "x y",
            [[1, nan], [nan, 4], [5, nan], [nan, 8]],
            "4 of 4",
        ),
        ("x,y\nlost,2\n3,4\n5,6\n", {}, "x y", [[nan, 2], [3, 4], [5, 6]], "line 2, column 'x'"),
        ("id,y\n1_1,2\n1_2,4\n", {}, "y", [[2], [4]], "'id'"),
        ("k,y\na,2\nb,4\nTotal,6\n", {}, "y", [[2], [4]], "skipped line 4"),
        ("k,y\na,2\nb,4\nTotal,9\n", {}, "y", [[2], [4], [9]], "if it sums up"),
        ("é,y\n1,2\n".encode("cp850"), {"encoding": "cp850"}, "é y", [[1, 2]], None),
        ("x:y\n1:2\n", {"delimiter": ":"}, "x y", [[1, 2]], None),
    ],
)
def test_doubt_is_reported_and_options_settle_it(read, content, options, names, values, warning):
    table = read(content, **options)
    numbers = table.numbers()
    assert numbers.names == tuple(names.split())
    assert_array_equal(numbers.values, values)
    said = " ".join(table.warnings + numbers.warnings)
    assert warning in said if warning else not said


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("\n \n", {}, "no rows"),
        ("x,y\n", {}, "no rows"),
        ("a,b\nc,d\n", {}, "no column of numbers"),
        ("x,y\n1,2\n1O.5,4\n5,6\n", {}, "line 3, column 'x': '1O.5'"),
        ("x;y\n1,5;2\n2,5;3\n3.5;4\n", {}, "line 4.*decimal comma.*--decimal"),
        (GERMAN, {"decimal": "."}, "line 2.*decimal point"),
        ("x,y\n1,2\n3,4,5\n6,7\n", {}, "line 3 has 3 cells.*--delimiter"),
        ('x,y\n1,2\n3,"4\n5,6\n', {}, "line 3 has an unclosed quote"),
        (CLEAN.encode("cp1252"), {"encoding": "utf-8"}, "line 2 is not valid utf-8"),
        (bytes(range(256)), {}, "not a text table"),
        (b"\xd0\xcf\x11\xe0", {}, "save it as .xlsx"),
        (b"PK\3\4 cut", {}, "damaged"),
    ],
)
def test_unusable_tables_are_explained(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options).numbers()


@pytest.mark.parametrize("option", ["encoding", "delimiter", "decimal"])
def test_senseless_options(read, option):
    with pytest.raises(UsageError, match=f"--{option}"):
        read(CLEAN, **{option: "nonsense"})


def test_choosing_columns(read):
    table = read("width,height,1,kind,kind\n1.5,2,3,a,b\n")
    assert table.numbers(["HEIGHT", 1, "1"]).values.tolist() == [[2, 1.5, 3]]
    assert table.numbers(ignore=["2", "width"]).names == ("1",)
    for key, message in [
        ("hight", "mean 'height'"),
        (9, "choose from"),
        ("kind", "4 or 5"),
    ]:
        with pytest.raises(InputError, match=message):
            table.numbers([key])


def test_texts_keep_class_names_and_blank_the_gaps(read):
    table = read("file,class\na.png,None\nb.png, 01 \nc.png,NA\nd.png,\ne.png,cat\n")
    assert table.texts("class") == ["None", "01", "", "", "cat"]


@pytest.mark.parametrize(
    "content",
    [
        "0,1,2\n1,0,3.5\n2,3.5,0\n",
        "a,b,c\n0,1,2\n1,0,3.5\n2,3.5,0\n",
        "a,0,1,2\nb,1,0,3.5\nc,2,3.5,0\n",
        ",a,b,c\na,0,1,2\nb,1,0,3.5\nc,2,3.5,0\n",
        "a b c\na 0 1 2\nb 1 0 3.5\nc 2 3.5 0\n",
        ",7,8,5\n7,0,1,2\n8,1,0,3.5\n5,2,3.5,0\n",
        "id;7;8;5\n7;0;1;2\n8;1;0;3,5\n5;2;3,5;0\n",
    ],
)
def test_matrices(read, content):
    assert read(content).matrix().tolist() == [[0, 1, 2], [1, 0, 3.5], [2, 3.5, 0]]


def test_a_wide_matrix(read):
    matrix = np.random.default_rng(0).random((120, 120))
    buffer = io.BytesIO()
    np.savetxt(buffer, matrix, delimiter=",")
    assert_array_equal(read(buffer.getvalue()).matrix(), matrix)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,2\n3,4\n5,6\n", "3 rows and 2 columns"),
        ("0.5,1,2\n1.5,0,3\n", "not a square"),
        ("0,1,2\n1,0,3\n", "not a square"),
        ("a,b\n0,\n1,0\n", "line 2, column 'b'"),
    ],
)
def test_what_is_no_matrix(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content).matrix()


def test_workbooks(read, written):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    data = book.create_sheet("Data")
    day = datetime.date(2024, 5, 6)
    for row in [
        [None, "Title"],
        [],
        [None, "x", "day"],
        [None, 1.234, day],
        [None, None, day],
        [None, 2, day],
    ]:
        data.append(row)
    book.create_sheet("More").append([7.5, 8])
    book.save(buffer)
    table = read(buffer.getvalue())
    assert "'Data' was used" in table.warnings[0] and "line 5" in table.numbers().warnings[-1]
    assert (
        written(table, [1, 0, 2])
        == "x,day,cluster\n1.234,2024-05-06,1\n,2024-05-06,0\n2,2024-05-06,2\n"
    )
    for sheet in ("more", 3):
        assert read(buffer.getvalue(), sheet=sheet, decimal=",").numbers().values.tolist() == [
            [7.5, 8]
        ]
    with pytest.raises(InputError, match="'Data', 'More'"):
        read(buffer.getvalue(), sheet="Less")


@pytest.mark.parametrize(
    ("array", "expected"),
    [
        (np.array([[0.1, nan], [-3, 4]], "f4"), "column1,column2,cluster\n0.1,nan,1\n-3.0,4.0,2\n"),
        (np.array([5, 6]), "column1,cluster\n5,1\n6,2\n"),
        (np.array([(5, "a"), (6, "=b")], "i4,U2"), "f0,f1,cluster\n5,a,1\n6,'=b,2\n"),
    ],
)
def test_npy_from_standard_input(monkeypatch, written, array, expected):
    buffer = io.BytesIO()
    np.save(buffer, array)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(buffer.getvalue())))
    assert written(read_table("-"), np.array([1, 2])) == expected


def test_output_keeps_every_row_and_column(read, written):
    table = read("id;x;cluster;note\n007;-1.234,50;3;=A1\n008;;4;a, b\n".encode("utf-16"))
    assert written(table, np.array([1, 0])) == (
        'id,x,cluster_1,note,cluster\n007,-1234.50,3,\'=A1,1\n008,,4,"a, b",0\n'
    )
