"""`segtool group` on the two collections, on parts of them, and on thousands of photos."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from sklearn.metrics import adjusted_rand_score

from benchmarks.common import SEGTOOL, main, run_command, table
from segtool.tasks.group import group

TARGETS = {"oxford_affine": 0.9, "caltech101_4": 0.5}
OPTIONS = [
    {},
    {"features": "labxy"},
    {"features": "labxy", "method": "quickshift"},
    *({"features": "bow", "method": x} for x in ("quickshift", "medoidshift", "meanshift")),
]
SUBSETS, STRAYS, MANY = 6, 3, 10_000


def score(files: list[Path], truth: list[str], **flags: str) -> tuple[float, int]:
    found = group(files, **flags)
    return adjusted_rand_score(truth, found.labels), found.count


def whole(folder: Path, flags: dict[str, str]) -> str:
    files = sorted(folder.glob("*/*"))
    return "{:.3f} ({})".format(*score(files, [file.parent.name for file in files], **flags))


def parts(folder: Path, others: list[Path], strays: int) -> str:
    """The mean and the worst score of some random choices of groups, and of images in them."""
    random, scores = np.random.default_rng(strays + 1), []
    for _ in range(SUBSETS):
        groups = random.permutation(sorted(folder.iterdir()))
        files = []
        for each in groups[: random.integers(2, len(groups) + 1)]:
            members = random.permutation(sorted(each.iterdir()))
            files += list(members[: random.integers(len(members) // 3, len(members) + 1)])
        alone = list(random.choice(others, strays, replace=False))
        truth = [file.parent.name for file in files] + [file.name for file in alone]
        scores.append(score(files + alone, truth)[0])
    return f"{np.mean(scores):.3f}, worst {min(scores):.3f}"


def write_views(photos: list[Path], folder: Path, count: int) -> None:
    """Turned, zoomed and dimmed views of the photos, in a subfolder for each."""
    random = np.random.default_rng(0)
    for index in range(count):
        source = photos[index % len(photos)]
        image = Image.open(source).rotate(random.normal(0, 10), Image.Resampling.BILINEAR)
        margins = random.uniform(0.05, 0.25, (2, 2)) * image.size
        view = image.resize(image.size, box=(*margins[0], *(image.size - margins[1])))
        (folder / source.stem).mkdir(parents=True, exist_ok=True)
        dimmed = np.array(view) * random.uniform(0.6, 1)
        Image.fromarray(dimmed.astype(np.uint8)).save(folder / source.stem / f"{index}.jpg")


def many(photos: list[Path]) -> list[object]:
    with tempfile.TemporaryDirectory() as scratch:
        write_views(photos, views := Path(scratch, "views"), MANY)
        seconds, peak = run_command([SEGTOOL, "group", views, "-o", scratch])
        rows = np.loadtxt(views.with_suffix(".groups.csv"), str, delimiter=",", skiprows=1)
    index = adjusted_rand_score([Path(file).parent.name for file in rows[:, 0]], rows[:, 1])
    return [f"{MANY:,}", len(set(rows[:, 1])), index, f"{seconds:.0f}", f"{peak / 1e6:.0f}"]


def run(data: Path) -> str:
    folders = [data / "collections" / name for name in TARGETS]
    photos = sorted((data / "bsds500").rglob("*.jpg"))
    rows = [["Target, with no options", *(f"≥ {target}" for target in TARGETS.values())]]
    for flags in OPTIONS:
        name = " ".join(f"--{name} {value}" for name, value in flags.items())
        rows.append([f"`{name}`" if name else "No options", *(whole(x, flags) for x in folders)])
    for strays in (0, STRAYS):
        name = f"No options, {SUBSETS} random subsets" + f" with {strays} strays" * bool(strays)
        rows.append([name, *(parts(folder, photos, strays) for folder in folders)])
    return f"""## Groups

The adjusted Rand index, with the number of groups in brackets: the truth is 8 scenes and 4
categories. Subsets have two or more of the groups and a third or more of their images; strays are
BSDS500 photos, each a group of its own. The defaults were chosen on these two collections and on
other subsets of them, so expect less of other categories.

{table(["", *TARGETS], rows)}

The whole command on turned, zoomed and dimmed views of {len(photos)} BSDS500 photos:

{table(["Images", "Groups", "Adjusted Rand index", "Seconds", "Peak MB"], [many(photos)])}"""


if __name__ == "__main__":
    main(run)
