import os

import pytest

from segtool.errors import InputError
from segtool.io.folders import write_folders


@pytest.fixture
def sort(tmp_path):
    """Writes the files of `in` to a subfolder of `out`."""
    for name in ("a/x.jpg", "b/X.jpg", "a_x.jpg"):
        (tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "in" / name).write_text(name)

    def write(place, *more):
        files = [*sorted((tmp_path / "in").rglob("*.jpg")), *more]
        write_folders(tmp_path / "out", dict.fromkeys(files, place), tmp_path / "in", links=False)

    return write


def replace_keeping_size_and_date(photo):
    old = photo.stat()
    photo.write_text("?" * old.st_size)
    os.utime(photo, ns=(old.st_atime_ns, old.st_mtime_ns))


def contents(folder):
    return {str(x.relative_to(folder)): x.read_text() for x in folder.rglob("*.jpg")}


def test_names_never_clash_and_a_second_run_replaces_the_first(sort, tmp_path):
    sort("1")
    sort("2")
    expected = {"2/a_x.jpg": "a/x.jpg", "2/a_x-2.jpg": "a_x.jpg", "2/b_X.jpg": "b/X.jpg"}
    assert contents(tmp_path / "out") == expected


@pytest.mark.parametrize(
    "change",
    [
        lambda top: (top / "out/1/mine.jpg").write_text("added"),
        lambda top: (top / "out/1/a_x.jpg").write_text("retouched"),
        lambda top: (top / "in/a/x.jpg").unlink(),
        lambda top: replace_keeping_size_and_date(top / "in/a/x.jpg"),
    ],
)
def test_a_folder_that_holds_the_only_copy_of_something_is_kept(sort, tmp_path, change):
    sort("1")
    change(tmp_path)
    before = contents(tmp_path / "out")
    with pytest.raises(InputError, match="would be lost"):
        sort("2")
    assert contents(tmp_path / "out") == before


def test_a_failure_leaves_the_earlier_folders_whole(sort, tmp_path):
    sort("1")
    before = contents(tmp_path)
    with pytest.raises(FileNotFoundError):
        sort("2", tmp_path / "in" / "gone.jpg")
    assert contents(tmp_path) == before
