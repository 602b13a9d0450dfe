"""Tables as people save them, through `cluster`, `train` and `predict`."""

import csv
import io

import openpyxl
import pytest

from tests.cli.shell import SEGTOOL, Shell

ROWS = [
    [n / 8 + 50 * (n % 2), 0.5 - n / 4 + 30 * (n % 2), ("Zoë", "=1+1")[n % 2]] for n in range(16)
]
CLEAN = "x,y,kind\n" + "".join(f"{x},{y},{kind}\n" for x, y, kind in ROWS)
FORMS = {
    "clean.csv": CLEAN.encode(),
    "marked.csv": CLEAN.encode("utf-8-sig"),
    "tabs.txt": CLEAN.replace(",", "\t").encode("utf-16"),
    "german.csv": CLEAN.replace(",", ";").replace(".", ",").encode("cp1252"),
    "titled.csv": f"Survey\n\n{CLEAN}\n".replace("\n", "\r\n").encode(),
    "bare.csv": CLEAN.partition("\n")[2].encode(),
}


@pytest.fixture
def segtool(tmp_path):
    (tmp_path / "in").mkdir()
    for name, data in FORMS.items():
        (tmp_path / "in" / name).write_bytes(data)
    book = openpyxl.Workbook()
    for row in [["x", "y", "kind"], *ROWS]:
        book.active.append(row)
    for cell in book.active["C"]:
        cell.data_type = "s"
    book.save(tmp_path / "in/book.xlsx")
    return Shell(SEGTOOL, tmp_path)


def rows_of(segtool, record):
    text = (segtool.folder / record["outputs"][0]).read_text("utf-8")
    return list(csv.reader(io.StringIO(text)))[1:]


def test_every_form_gives_the_same_clusters(segtool):
    records = segtool.records("cluster", "in", "-n", 2, "-o", "out")
    assert len(records) == len(FORMS) + 1
    for record in records:
        rows = rows_of(segtool, record)
        assert [[float(x), float(y)] for x, y, *_ in rows] == [row[:2] for row in ROWS]
        assert [row[2:] for row in rows] == [["Zoë", "1"], ["'=1+1", "2"]] * 8


def test_every_form_trains_and_is_predicted_alike(segtool):
    trained = segtool.records("train", "in", "--label", 3)
    assert [sorted(record["classes"]) for record in trained] == [["=1+1", "Zoë"]] * (len(FORMS) + 1)
    (segtool.folder / "in/bare.csv").unlink()
    for record in segtool.records("predict", "in", "--model", "german.model.npz"):
        assert [row[-1] for row in rows_of(segtool, record)] == ["Zoë", "'=1+1"] * 8


def test_a_row_with_a_gap_stays_with_cluster_zero(segtool):
    (record,) = segtool.records("cluster", "-", "-n", 2, input=CLEAN + "1.5,,Bo\n")
    assert rows_of(segtool, record)[16:] == [["1.5", "", "Bo", "0"]]
    assert any("line 18" in warning for warning in record["warnings"])


def test_inputs_cannot_share_a_named_output(segtool):
    done = segtool("train", "in", "--label", 3, "--model", "one.npz")
    assert done.returncode == 2 and "every input would write one.npz" in done.stderr
