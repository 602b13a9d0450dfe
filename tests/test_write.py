"""Python callers get the files that the commands write."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

import segtool
from tests.cli.shell import SEGTOOL, Shell
from tests.pictures import EXAMPLES

TABLE = "x,y,kind\n" + "".join(
    f"{n % 2 * 9 + n / 50},{n * 7 % 5 / 9},{'ab'[n % 2]}\n" for n in range(40)
)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    found = {str(path.relative_to(folder)): path.read_bytes() for path in files}
    return {name: data for name, data in found.items() if not name.startswith(".")}


@pytest.mark.parametrize(
    ("line", "call", "options"),
    [
        ("image coffee.jpg", lambda: segtool.segment("coffee.jpg"), {}),
        (
            "image coffee.jpg -n 5 --write labels,table,cutouts --labels-format tiff",
            lambda: segtool.segment("coffee.jpg").cut(5),
            {"outputs": "labels,table,cutouts", "labels_format": "tiff"},
        ),
        (
            "keyframes clip.mp4 --write frames --format png --width 64",
            lambda: segtool.keyframes("clip.mp4"),
            {"outputs": ["frames"], "format": "png", "width": 64},
        ),
        ("scenes clip.mp4", lambda: segtool.scenes("clip.mp4"), {}),
        (
            "video clip.mp4 --end 0.2 --write labels,tracks",
            lambda: segtool.video("clip.mp4", end=0.2),
            {"outputs": "labels,tracks"},
        ),
        ("cluster rows.csv", lambda: segtool.cluster("rows.csv"), {}),
    ],
)
def test_a_result_is_written_as_by_its_command(line, call, options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("coffee.jpg", "clip.mp4"):
        shutil.copy(EXAMPLES / name, name)
    (tmp_path / "rows.csv").write_text(TABLE)
    done = Shell(SEGTOOL, tmp_path)(*line.split(), "-o", "command")
    assert done.returncode == 0, done.stderr
    stem = line.split()[1].partition(".")[0]
    written = segtool.write(call(), f"python/{stem}", **options)
    assert written and all(path.exists() for path in written)
    assert contents(tmp_path / "python") == contents(tmp_path / "command")


def test_a_model_and_its_predictions_are_written(tmp_path):
    (table := tmp_path / "rows.csv").write_text(TABLE)
    (model,) = segtool.write(segtool.train(table, "kind"), tmp_path / "a")
    (predicted,) = segtool.write(segtool.predict(table, model), tmp_path / "a")
    assert [row[-3:] for row in predicted.read_text().split()[1:3]] == ["a,a", "b,b"]


def test_what_does_not_apply_is_refused(tmp_path):
    with pytest.raises(segtool.UsageError, match="not a list"):
        segtool.write([1], tmp_path / "a")
    with pytest.raises(segtool.UsageError, match="links has no effect"):
        segtool.write(segtool.evaluate([[1, 2]], [[1, 2]]), tmp_path / "a", links=True)


def test_threads_that_share_a_stem_leave_one_whole_result(tmp_path):
    found = segtool.segment(EXAMPLES / "coffee.jpg")
    cuts = [found.cut(count) for count in range(2, 6)]

    def write(cut, folder="shared"):
        segtool.write(cut, tmp_path / folder / "x", "labels,table,coco")
        return tmp_path / folder

    wanted = [contents(write(cut, str(cut.count))) for cut in cuts]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, cuts * 2))
    assert contents(tmp_path / "shared") in wanted
    assert len(list((tmp_path / "shared").iterdir())) == 3


def test_a_failed_call_changes_no_file(tmp_path):
    found = segtool.segment(EXAMPLES / "coffee.jpg")
    segtool.write(found.cut(2), tmp_path / "x", "labels,mean")
    before = contents(tmp_path)
    (tmp_path / "x.coco.json").mkdir()
    with pytest.raises(segtool.InputError, match="is a folder"):
        segtool.write(found.cut(3), tmp_path / "x", "labels,overlay,mean,coco")
    assert contents(tmp_path) == before and len(list(tmp_path.iterdir())) == 3
