"""What a release promises, read off the installed package: python -m tests.released COMMIT

Run with a release's code, it records the fixtures that `test_released` holds later code to.
"""

import inspect
import itertools
import json
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np
from PIL import Image

import segtool

EXAMPLES, FIXTURES = Path(__file__).parents[1] / "examples", Path(__file__).parent / "fixtures"
TASKS = ("image", "cluster", "keyframes", "video", "group", "classify", "evaluate")
MODULES = ("segtool", "segtool.sklearn", "segtool.skimage", *(f"segtool.tasks.{x}" for x in TASKS))
METHODS = ("quickshift", "medoidshift", "meanshift", "kmeans", "mssc")
MERGES = ("mssc", "spectral", "peaks", "persistence")
RUNS = (
    "image a.png -n 2,3 --write labels,overlay,mean,table,geojson,coco,cutouts,tree,contours,html",
    "image a.png --method quickshift --tau 5,10 --labels-format npy",
    "image missing.png",
    "image a.png --method kmeans --tau 3",
    "keyframes clip.mp4 --end 1 --write frames,sheet,html,shots,table",
    "video clip.mp4 --end 0.1",
    "cluster t.csv --write clusters,modes,plot",
    "group photos -n 2 --write table,sheet,folders",
    "train t.csv --label kind",
    "predict t.csv --model m.npz",
    "evaluate l.npy l.npy --write table",
    "scenes clip.mp4 --write table,edl,otio,chapters,clips --copy",
    "video clip.mp4 --end 0.1 --follow clip.marks.png --write labels,overlay,tracks,cutouts",
    "image cells.tif --method blobs --write labels,overlay,table,geojson",
    "image tile.tif --tile 128 --write labels,overlay,table,geojson",
    "image v.npy --volume --spacing 2,1,1",
    "image coffee.jpg --scribbles coffee.marks.png",
)
STORED_TREES = {
    "auto": {},
    "masked": {"mask": np.tri(33, 40, 12), "segments": 4},
    "quickshift": {"method": "quickshift", "tau": 7, "bandwidth": 2},
    "kmeans": {"method": "kmeans", "segments": 5},
    "mssc": {"method": "mssc", "threshold": 0.8},
    "blobs": {"method": "blobs", "diameter": 8},
}
CONFIG = """\
[image]
method = "quickshift"
max-dist = 8
kernel_size = 2.5
write = ["labels", "table"]
labels-format = "npy"
"""


def picture(seed=0):
    random = np.random.RandomState(seed)
    blocks = random.randint(30, 220, (3, 4, 3)).repeat(11, 0).repeat(10, 1)
    return (blocks + random.randint(-9, 10, blocks.shape)).astype(np.uint8)


def volume():
    random = np.random.RandomState(0)
    blocks = random.randint(30, 220, (2, 3, 2)).repeat(5, 0).repeat(6, 1).repeat(8, 2)
    return (blocks + random.randint(-9, 10, blocks.shape)).astype(np.uint8)


def points():
    random = np.random.RandomState(0)
    return random.normal(size=(120, 2)) + np.repeat([[0, 0], [5, 0], [2, 7]], 40, axis=0)


def names():
    """Importable names, and the attributes and arguments of what they name."""
    found = []
    for module in map(import_module, MODULES):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            found.append(path)
            if module.__name__.startswith("segtool.tasks"):
                continue
            found += arguments(path, thing)
            if inspect.isclass(thing):
                ours = [x for x in thing.__mro__ if x.__module__.startswith("segtool")]
                members = {n for x in ours for n in (*vars(x), *inspect.get_annotations(x))}
                for member in (n for n in members if not n.startswith(("_", "set_"))):
                    found.append(f"{path}.{member}")
                    found += arguments(f"{path}.{member}", getattr(thing, member, None))
    return sorted(found)


def arguments(path, thing):
    # Results are made by the functions, so their constructors are private.
    built = inspect.isclass(thing) and ("sklearn" in path or "Incremental" in path)
    if not (built or inspect.isfunction(thing) or inspect.ismethod(thing)):
        return []
    signature = enumerate(inspect.signature(thing).parameters.values())
    return [
        f"{path}({each.name}{f' at {place}' * (each.kind is not each.KEYWORD_ONLY)})"
        for place, each in signature
        if each.kind is not each.VAR_KEYWORD
    ]


def flags():
    """Flags and their choices, and the keywords of each command's function."""
    from segtool.cli import SUMMARIES, root

    found = []
    for name in SUMMARIES:
        options = root.get_command(None, name).params
        found += [f"{name} {x}" for each in options for x in each.opts + each.secondary_opts]
        command = import_module(f"segtool.cli.{name}").command
        found += [f"{name}({keyword})" for keyword in command.parameters.spellings()]
        for field, option in (command.parameters.options() | command.files.options()).items():
            found += [f"{name} {field}={word}" for word in option.kind.words]
    return sorted(found)


def run(line, folder):
    """A command's exit code, files, JSON keys and CSV columns."""
    (folder / "photos").mkdir()
    for seed, name in enumerate(["a.png", *(f"photos/{n}.png" for n in range(4))]):
        Image.fromarray(picture(seed)).save(folder / name)
    kinds = np.repeat(["a", "b", "c"], 40)
    rows = (f"{x},{y},{kind}" for (x, y), kind in zip(points(), kinds, strict=True))
    (folder / "t.csv").write_text("\n".join(["x,y,kind", *rows]))
    if "m.npz" in line:
        segtool.train(folder / "t.csv", "kind").save(folder / "m.npz")
    np.save(folder / "l.npy", np.eye(5, dtype=int))
    np.save(folder / "v.npy", volume())
    for name in {*line.split()} & {path.name for path in EXAMPLES.iterdir()}:
        (folder / name).symlink_to(EXAMPLES / name)

    command = [sys.executable, "-m", "segtool", *line.split(), "-o", "out", "--json"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    found = {f"exit {done.returncode}", *keys(json.loads(done.stdout or "{}"), "key ")}
    for path in (folder / "out").glob("[!.]*"):
        found.add(f"file {path.name}")
        if path.suffix == ".csv":
            header = path.read_text().splitlines()[0].split(",")
            found.update(f"column {path.name} {name}" for name in header)
    return sorted(found)


def keys(value, prefix):
    if isinstance(value, list):
        return {key for item in value for key in keys(item, prefix)}
    items = value.items() if isinstance(value, dict) else ()
    return {key for name, x in items for key in (prefix + name, *keys(x, f"{prefix}{name}."))}


def labelled_cases():
    """Each named method, alone and with each merge."""
    for method, merge in itertools.product(METHODS, (None, *MERGES)):
        if method != "mssc" or not merge:
            options = {"method": method, "merge": merge}
            count = 3 if method == "kmeans" and not merge else None
            yield "segment", options | {"segments": 5 if merge else None}
            yield "cluster", options | {"clusters": 4 if merge else count}
    for method in METHODS[:3]:
        yield "segment", {"method": method, "segments": 6}
        yield "segment", {"method": method, "window": "flat", "bandwidth": 8}
        yield "segment", {"method": method, "features": "lab"}
        yield "cluster", {"method": method, "bandwidth": "knn"}
        yield "cluster", {"method": method, "metric": "cityblock", "bandwidth": 1.5}
    for method in (*METHODS[:3], "blockshift"):
        yield "segment", {"method": method, "merge": "ward", "segments": 7}
    yield "segment", {"method": "blockshift", "tau": 6}
    for merge in (None, "contrast", "persistence"):
        options = {"method": "quickshift", "bandwidth": 1.5, "tau": 4, "merge": merge}
        yield "segment", options | {"volume": True, "segments": merge and 5}


def encoded(labels):
    runs = itertools.groupby(np.ravel(labels).tolist())
    return " ".join(f"{label}x{len(list(run))}" for label, run in runs)


def labels(function, options):
    data = volume() if options.get("volume") else picture() if function == "segment" else points()
    return encoded(getattr(segtool, function)(data, **options).labels)


def store(folder):
    """Write one file of each kind that users keep."""
    folder.mkdir(exist_ok=True)
    for name, options in STORED_TREES.items():
        segtool.segment(picture(), **options).save(folder / f"{name}.tree.npz")
    segtool.train(points(), np.repeat(["a", "b", "c"], 40)).save(folder / "table.model.npz")
    photos = [picture(seed) for seed in range(4)]
    segtool.train(photos, list("abab"), features="gist").save(folder / "photos.model.npz")
    (folder / "config.toml").write_text(CONFIG)


def stored_results(path):
    """The labels that a stored file gives."""
    if path.name.endswith(".model.npz"):
        data = points() + 1 if "table" in path.name else [picture(seed) for seed in range(12)]
        return [encoded(segtool.predict(data, path).labels)]
    if path.suffix == ".toml":
        with tempfile.TemporaryDirectory() as folder:
            Image.fromarray(picture()).save(f"{folder}/a.png")
            command = [sys.executable, "-m", "segtool", "image", "a.png", "--config", path]
            subprocess.run(command, cwd=folder, capture_output=True, check=True)
            return [encoded(np.load(f"{folder}/a.labels.npy"))]
    result = segtool.Segmentation.load(path)
    cuts = [] if "blobs" in path.name else [result.cut(3), result.cut(60)]
    return [encoded(each.labels) for each in (result, *cuts)]


def record(commit):
    runs = {}
    for line in RUNS:
        with tempfile.TemporaryDirectory() as folder:
            runs[line] = run(line, Path(folder))
    store(folder := FIXTURES / f"stored-{commit}")
    stored = {f"{folder.name}/{x.name}": stored_results(x) for x in sorted(folder.iterdir())}
    cases = [[*case, labels(*case)] for case in labelled_cases()]
    found = {"names": names(), "flags": flags(), "runs": runs, "labels": cases, "stored": stored}
    (FIXTURES / f"released-{commit}.json").write_text(json.dumps(found, indent=0))


if __name__ == "__main__":
    record(sys.argv[1])
