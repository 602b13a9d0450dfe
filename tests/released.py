"""What a release promises, read off the installed package: python -m tests.released > FILE

Run with a release's code, it records the fixture that `test_released` holds later code to.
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

CLIP = Path(__file__).parents[1] / "examples" / "clip.mp4"
TASKS = ("image", "cluster", "keyframes", "video", "group", "classify", "evaluate")
MODULES = ("segtool", "segtool.sklearn", *(f"segtool.tasks.{task}" for task in TASKS))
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
)


def picture(seed=0):
    random = np.random.RandomState(seed)
    blocks = random.randint(30, 220, (3, 4, 3)).repeat(11, 0).repeat(10, 1)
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
    (folder / "clip.mp4").symlink_to(CLIP)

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


def labels(function, options):
    found = getattr(segtool, function)(picture() if function == "segment" else points(), **options)
    runs = itertools.groupby(found.labels.ravel().tolist())
    return " ".join(f"{label}x{len(list(run))}" for label, run in runs)


def record():
    runs = {}
    for line in RUNS:
        with tempfile.TemporaryDirectory() as folder:
            runs[line] = run(line, Path(folder))
    cases = [[*case, labels(*case)] for case in labelled_cases()]
    return {"names": names(), "flags": flags(), "runs": runs, "labels": cases}


if __name__ == "__main__":
    json.dump(record(), sys.stdout, indent=0)
