from pathlib import Path

import openpyxl
import pytest
from PIL import Image

from tests.albums import SCENES, write_album
from tests.cli.shell import SEGTOOL, Shell, rows_of

ROWS = [["width", "höhe", "kind"], [1.5, 2, "=x"], [1.25, 2, "=x"], [9.5, 7, "é"], [9, None, "é"]]


@pytest.fixture
def segtool(tmp_path):
    return Shell(SEGTOOL, tmp_path)


def test_group_writes_the_table_the_sheet_and_folders_and_ignores_them_next_time(segtool, tmp_path):
    album = write_album(tmp_path / "album")
    (album / "broken.jpg").write_text("no picture")
    for extra in ((), ("--links",)):
        flags = ("-o", "album", "--write", "table,sheet,folders", *extra)
        [record] = segtool.records("group", "album", *flags)
        assert record["unreadable"] == ["album/broken.jpg"]
        assert [each["size"] for each in record["groups"]] == [3, 3, 3]
        copies = sorted((album / "album.groups" / "2").iterdir())
        assert [file.name for file in copies] == [f"chelsea_{n}.jpg" for n in range(3)]
        assert copies[0].is_symlink() == bool(extra)
        assert copies[0].read_bytes() == (album / "chelsea" / "0.jpg").read_bytes()
    rows = rows_of(album / "album.groups.csv")
    assert all(SCENES[int(row["group"]) - 1] == Path(row["file"]).parent.name for row in rows)
    typical = [row["file"] for row in rows if row["representative"] == "1"]
    assert typical == [each["representative"] for each in record["groups"]]
    assert min(Image.open(album / "album.sheet.jpg").size) > 600


def test_duplicates_shows_only_the_copies_and_lists_every_file(segtool, tmp_path):
    album = write_album(tmp_path / "album")
    flags = ("--duplicates", "-o", "out", "--write", "table,sheet,folders")
    [record] = segtool.records("group", "album", *flags)
    assert record["groups"] == []
    Image.open(album / "coffee" / "1.jpg").reduce(2).save(album / "a small one.png")
    [record] = segtool.records("group", "album", *flags)
    assert record["groups"] == [{"group": 1, "size": 2, "representative": "album/coffee/1.jpg"}]
    rows = rows_of(tmp_path / "out" / "album.groups.csv")
    assert len(rows) == 10
    assert [x["file"] for x in rows if x["representative"] == "0"] == ["album/a small one.png"]
    assert len(list((tmp_path / "out" / "album.groups").glob("*/*"))) == 2


def save_as_europeans_do(path):
    lines = (";".join(str(x or "").replace(".", ",") for x in row) for row in ROWS)
    path.write_text("Measurements\n\n" + "\n\n".join(lines), encoding="cp1252")


def save_with_tabs(path):
    path.write_text("\n".join("\t".join(str(x or "") for x in r) for r in ROWS), encoding="utf-16")


def save_as_workbook(path):
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    for cell in book.active["C"]:
        cell.data_type = "s"
    book.save(path)


@pytest.mark.parametrize("save", [save_as_europeans_do, save_with_tabs, save_as_workbook])
def test_tables_as_people_save_them(segtool, tmp_path, save):
    save(tmp_path / "t.dat")
    [trained] = segtool.records("train", "t.dat", "--label", "kind", "--model", "m.npz")
    assert trained["classes"] == ["=x", "é"]
    [record] = segtool.records("predict", "t.dat", "--model", "m.npz")
    assert "1 row got no prediction" in record["warnings"]
    rows = rows_of(tmp_path / "t.predicted.csv")
    assert [row["predicted"] for row in rows] == ["'=x", "'=x", "é", ""]
    assert [row["width"] for row in rows] == ["1.5", "1.25", "9.5", "9"]


def test_a_folder_trains_a_model_that_can_be_updated_in_place(segtool, tmp_path):
    album = write_album(tmp_path / "album")
    (tmp_path / "more").mkdir()
    (album / "coffee").rename(tmp_path / "more" / "coffee")
    segtool.records("train", "album", "--features", "labxy", "--model", "m.npz")
    segtool.records("train", "more", "--start", "m.npz", "--model", "m.npz")
    records = segtool.records("predict", "album", "more/coffee/1.jpg", "--model", "m.npz", "-j", 1)
    assert [record["accuracy"] for record in records] == [1, None]
    expected = [{"file": "more/coffee/1.jpg", "predicted": "coffee"}]
    assert rows_of(tmp_path / "1.predicted.csv") == expected


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("train t.csv", 2, "give --label"),
        ("train t.csv --label kind --model t.csv", 2, "is an input"),
        ("predict t.csv", 2, "give --model"),
        ("predict t.csv --model u.csv", 1, "u.csv: is damaged or not a segtool model"),
        ("group t.csv", 1, "give the folder"),
        ("group . --links", 2, "without --write folders"),
    ],
)
def test_mistakes_get_one_line_and_write_nothing(segtool, arguments, code, message):
    segtool.write(dict.fromkeys(["t.csv", "u.csv"], "x,kind\n1,a\n2,b\n"))
    done = segtool(*arguments.split())
    assert (done.returncode, len(done.stderr.splitlines())) == (code, 1)
    assert message in done.stderr
    assert sorted(segtool.read(".")) == ["t.csv", "u.csv"]
