"""Feed damaged files to the readers: python -m tests.fuzz SECONDS [boxes | geojson | models ...]

A reader may accept a file or raise a SegtoolError. Anything else is printed, and the file is kept.
"""

import copy
import io
import json
import random
import re
import shutil
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import segtool
from segtool.io.formats.stored import Request
from segtool.io.geojson_marks import read_shapes
from segtool.io.images import read_picture
from tests.pictures import EXAMPLES, quarters

ODD = [None, True, 0, -1, 3, 0.5, 1e-320, 1e308, 2**31, 10**30, float("nan"), float("inf")]
ODD += ["", "x", "7", "\0", "\ud800", "../a", "²", [], [[]], [1], [1, "a"], {}, {"name": {}}]
PICTURE, TRUTH = quarters()


def changed_value(value, chance):
    """Replace, drop or repeat one part of a JSON value."""
    if not isinstance(value, dict | list) or not value or chance.random() < 0.08:
        return chance.choice(ODD)
    value = copy.copy(value)
    key = chance.choice(list(value) if isinstance(value, dict) else range(len(value)))
    if chance.random() < 0.1:
        del value[key]
    elif isinstance(value, list) and chance.random() < 0.1:
        value.append(value[key])
    else:
        value[key] = changed_value(value[key], chance)
    return value


def changed_bytes(data, chance):
    start = chance.randrange(len(data))
    end = start + chance.choice([0, 1, 1, 4, 30, len(data)])
    return (
        data[:start] + chance.choice([b"", chance.randbytes(2), data[start:end] * 2]) + data[end:]
    )


def changed_text(text, chance):
    if chance.random() < 0.2:
        return changed_bytes(text.encode(), chance)
    if text[0] in "{[":
        value = json.loads(text)
        for _ in range(chance.randint(1, 3)):
            value = changed_value(value, chance)
        return json.dumps(value).encode()
    word = chance.choice(list(re.finditer(r"[\w.]+", text)))
    text = f"{text[: word.start()]}{chance.choice(ODD)}{text[word.end() :]}"
    return text.encode(errors="replace")


def changed_archive(arrays, chance):
    arrays, name = dict(arrays), chance.choice([*arrays, *["settings"] * len(arrays)])
    old = arrays.pop(name)
    if name == "settings":
        arrays[name] = json.dumps(changed_value(json.loads(str(old)), chance))
    elif old.dtype.kind == "f" and chance.random() < 0.9:
        scaled = old * old.dtype.type(chance.choice([0, -1, 1e-30, 1e5, 1e30, np.nan]))
        shaped = old[1:], old[..., 1:], old[:0], old.T, old[None], old.ravel(), old.astype(str)
        arrays[name] = chance.choice([scaled, chance.choice(shaped)])
    np.savez(file := io.BytesIO(), **arrays)
    return changed_bytes(file.getvalue(), chance) if chance.random() < 0.1 else file.getvalue()


def boxes(folder, chance):
    corners = "<xmin>3</xmin><ymin>3</ymin><xmax>19</xmax><ymax>19</ymax>"
    size = "<size><width>40</width><height>40</height></size>"
    box = {"id": 1, "image_id": 1, "category_id": 2, "bbox": [2, 2, 17, 17], "iscrowd": 0}
    coco = {
        "images": [{"id": 1, "file_name": "a.npy", "width": 40, "height": 40}],
        "categories": [{"id": 2, "name": "cup"}],
        "annotations": [box],
    }
    seeds = {
        "coco.json": json.dumps(coco),
        "results.json": json.dumps([box | {"image_id": "a"}]),
        "a.txt": "0 0.25 0.25 0.4 0.4\n1 0.6 0.6 0.9 0.6 0.9 0.9\n",
        "a.xml": f"<annotation>{size}<object><name>cup</name><bndbox>{corners}</bndbox></object>"
        "</annotation>",
        "data.yaml": "nc: 2\nnames:\n  0: cup\n  1: 'spoon'\n",
    }
    np.save(picture := folder / "a.npy", PICTURE)
    (good := folder / "good.txt").write_text(seeds["a.txt"])
    while True:
        path = folder / chance.choice(list(seeds))
        path.write_bytes(changed_text(seeds[path.name], chance))
        given = {"boxes": good, "classes": path} if path.suffix == ".yaml" else {"boxes": path}
        yield path, lambda given=given: segtool.select(picture, **given)
        path.unlink()


def geojson(folder, chance):
    def seed(x, y, step, system):
        ring = [[x + step * a, y + step * b] for a, b in ((1, 1), (9, 1), (9, 9), (1, 1))]
        shapes = {"Polygon": [ring], "MultiPolygon": [[ring]], "LineString": ring, "Point": ring[1]}
        shapes = [{"type": kind, "coordinates": points} for kind, points in shapes.items()]
        shapes.append({"type": "GeometryCollection", "geometries": shapes[2:]})
        classes = [{"class": 1}, {"class": "a", "code": 4, "color": "#ff0000"}]
        classes.append({"class": {"name": "b", "color": [1, 2, 3]}})
        features = [{"geometry": x, "properties": chance.choice(classes)} for x in shapes]
        crs = system and {"properties": {"name": system}}
        return json.dumps({"type": "FeatureCollection", "crs": crs, "features": features})

    place, path = read_picture(EXAMPLES / "tile.tif", Request()).geo, folder / "a.geojson"
    seeds = [(seed(0, 0, 3, None), None), (seed(500_100, 5_299_100, 50, "EPSG:32633"), place)]
    seeds.append((seed(15.002, 47.845, 0.0005, None), place))
    while True:
        (text, geo), objects = chance.choice(seeds), chance.random() < 0.3
        path.write_bytes(changed_text(text, chance))
        yield path, lambda x=geo, y=objects: read_shapes(path, (128, 192), x, None, objects=y)


def models(folder, chance):
    cells = read_picture(EXAMPLES / "cells.tif", Request()).array[:56, :96, 0]
    nuclei, path, seeds = segtool.segment(cells, method="blobs").labels, folder / "m.npz", []
    for picture, mask, objects in ((PICTURE, TRUTH, None), (cells, nuclei, True)):
        segtool.train([picture], masks=[mask], instances=objects).save(path)
        seeds.append((picture, dict(np.load(path))))
    while True:
        picture, arrays = chance.choice(seeds)
        path.write_bytes(changed_archive(arrays, chance))
        yield path, lambda picture=picture: segtool.segment(picture, model=path)


def fuzz(cases, seconds):
    tally, folder, start = Counter(), Path(tempfile.mkdtemp()), None
    for path, read in cases(folder, random.Random(0)):
        try:
            read()
            outcome = "accepted"
        except segtool.SegtoolError:
            outcome = "refused"
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            outcome = f"{type(error).__name__} at {frame.filename}:{frame.lineno}"
            if outcome not in tally:
                kept = shutil.copy(path, folder / f"fault{len(tally)}{path.suffix}")
                sys.stderr.write(f"{kept}: {traceback.format_exc(-4)}")
        tally[outcome] += 1
        if time.process_time() - (start := start or time.process_time()) > seconds:
            break
    return tally


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    names = sys.argv[2:] or ["boxes", "geojson", "models"]
    tallies = {name: dict(fuzz(globals()[name], float(sys.argv[1]))) for name in names}
    sys.stdout.write(json.dumps(tallies, indent=1) + "\n")
    sys.exit(any(tally.keys() - {"accepted", "refused"} for tally in tallies.values()))
