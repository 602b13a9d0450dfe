import numpy as np
import openpyxl
import pytest
from PIL import Image
from scipy.spatial.distance import cdist

from tests.cli.shell import SEGTOOL, Shell, rows_of
from tests.points import blobs

POINTS, TRUTH = blobs([[0, 0], [12, 0]], [30, 20])
LABELS = [str(label + 1) for label in TRUTH]
ROWS = [["name", "x", "y"]] + [[f"é{i}", *p] for i, p in enumerate(POINTS.round(4).tolist())]


@pytest.fixture
def shell(tmp_path):
    return Shell([*SEGTOOL, "cluster"], tmp_path)


def text(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def test_rows_come_back_in_order_with_their_cluster(shell):
    shell.write({"p.csv": text([*ROWS, ["=1+1", "", 3]])})
    (record,) = shell.records("p.csv", "--write", "clusters,modes,plot")
    rows, modes = rows_of(shell.folder / "p.clusters.csv"), rows_of(shell.folder / "p.modes.csv")
    assert [row["cluster"] for row in rows] == [*LABELS, "0"]
    assert [row["name"] for row in rows] == [row[0] for row in ROWS[1:]] + ["'=1+1"]
    assert (record["clusters"], record["sizes"], record["columns"]) == (2, [30, 20], ["x", "y"])
    assert "'name'" in record["warnings"][0] and "cluster 0" in record["warnings"][-1]
    for mode in modes:
        row = rows[int(mode["row"]) - 1]
        assert (row["cluster"], row["x"]) == (mode["cluster"], mode["x"])
    assert Image.open(shell.folder / "p.plot.png").size == (900, 720)


def test_tables_as_people_save_them(shell):
    folder = shell.folder / "in"
    folder.mkdir()
    (folder / "bom.csv").write_text(text(ROWS), "utf-8-sig")
    (folder / "wide.txt").write_text(text(ROWS, "\t"), "utf-16")
    (folder / "german.csv").write_text(text(ROWS, ";").replace(".", ","), "cp1252")
    (folder / "titled.csv").write_text(text([["Survey"], [], *ROWS[:9], [], *ROWS[9:]]), "utf-8")
    (folder / "bare.csv").write_text(text(POINTS))
    np.save(folder / "array.npy", POINTS)
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    book.save(folder / "book.xlsx")
    records = shell.records("in", "-o", "out", "-j", 1)
    assert len(records) == 7
    for record in records:
        assert [row["cluster"] for row in rows_of(shell.folder / record["outputs"][0])] == LABELS


def test_standard_input_columns_and_the_bandwidth_used(shell):
    flags = ["--method", "meanshift", "--columns", "x", "--standardize"]
    done = shell("-", *flags, input=text(ROWS), encoding="utf-8")
    silverman = (50 / 49) ** 0.5 * (4 / 150) ** 0.2
    assert done.stdout == f"-: 2 clusters of 30, 20 rows; bandwidth {silverman:.6g}\n"
    assert [row["cluster"] for row in rows_of(shell.folder / "stdin.clusters.csv")] == LABELS


def test_a_matrix_with_names_and_one_that_is_not_symmetric(shell):
    names, matrix = [row[0] for row in ROWS[1:]], cdist(POINTS, POINTS)
    named = [["", *names], *([name, *row] for name, row in zip(names, matrix, strict=True))]
    shell.write({"good.csv": text(named), "bad.csv": text(np.triu(matrix))})
    flags = ["--input", "distances", "--write", "clusters,plot", "-j", 1]
    bad, good = shell.records("bad.csv", "good.csv", *flags, code=1)
    assert "not symmetric" in bad["error"] and not list(shell.folder.glob("bad.*.*"))
    assert good["outputs"] == ["good.clusters.csv", "good.plot.png"]
    assert [row["cluster"] for row in rows_of(shell.folder / "good.clusters.csv")] == LABELS


def test_columns_of_a_matrix_cannot_be_chosen(shell):
    shell.write({"p.csv": text(ROWS)})
    done = shell("p.csv", "--input", "kernel", "--ignore", "x")
    assert done.returncode == 2 and "--ignore has no effect" in done.stderr
