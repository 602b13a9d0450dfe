"""Rerun the comparisons and rewrite docs/benchmarks.md: python -m benchmarks DATA [NAME...]"""

from __future__ import annotations

import os
import platform
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from benchmarks.common import table
from segtool.native import _core
from segtool.parallel import core_count

PAGE = Path(__file__).parent.parent / "docs" / "benchmarks.md"
NAMES = (
    "quickshift",
    "regions",
    "batch",
    "points",
    "keyframes",
    "video",
    "groups",
    "faces",
    "scribbles",
)
PACKAGES = ("segtool", "numpy", "scipy", "av", "opencv-python-headless")
PEERS = ("scikit-image", "scikit-learn", "scenedetect")
DATA = {
    "bsds500/{images,groundTruth}/{train,val}/": "BSDS500 photos and their annotators' segments",
    "points/*.csv": "13 sets of points with a column `label`, and Old Faithful",
    "videos/{bikes,news,ngc}.{mp4,json}": "Videos, with their cuts and gradual transitions",
    "davis/*/{frames,masks}/": "24 frames of each of four DAVIS clips, with the objects' masks",
    "collections/{oxford_affine,caltech101_4}/": "Photos in a folder for each true group",
    "faces/yaleb.npz": "Extended Yale B: `images` (48×42) and `person`",
    "../tools/scores.py": "Scoring code that is independent of segtool",
}


def main() -> None:
    data, *chosen = sys.argv[1:]
    if unknown := set(chosen) - set(NAMES):
        sys.exit(f"no benchmark {min(unknown)!r}; choose from {', '.join(NAMES)}")
    for name in chosen or NAMES:
        # A process each, so that none inherits another's memory or threads.
        command = [sys.executable, "-m", f"benchmarks.{name}", data]
        environment = os.environ | {"PYTHONUTF8": "1"}
        text = subprocess.check_output(command, encoding="utf-8", env=environment).strip()
        print(text, end="\n\n", flush=True)
        _write(_sections() | {name: text})


def _sections() -> dict[str, str]:
    parts = re.split(r"<!-- (\w+) -->", PAGE.read_text("utf-8") if PAGE.exists() else "")
    return dict(zip(parts[1::2], map(str.strip, parts[2::2]), strict=True))


def _write(sections: dict[str, str]) -> None:
    body = [f"<!-- {name} -->\n{sections[name]}" for name in NAMES if name in sections]
    PAGE.write_text("\n\n".join([_introduction(), *body]) + "\n", "utf-8")


def _introduction() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    ours, peers = (", ".join(f"{x} {version(x)}" for x in names) for names in (PACKAGES, PEERS))
    return f"""# Benchmarks

`make bench DATA=folder` reruns every comparison and rewrites this page; `ONLY=quickshift` reruns
one. Each speed is a ratio against the peer in the same run. The machine is a shared one: from
run to run, times vary by up to a half, and ratios by about a fifth.

- Hardware: {core_count()} cores of {model[1] if model else platform.processor()}, \
{_core.instruction_sets()[0]}, {platform.system()}.
- Python {platform.python_version()}, {ours}.
- Peers: {peers}.

The data is public, and not part of this repository:

{table(["In the folder", "What"], [(f"`{path}`", what) for path, what in DATA.items()])}"""


if __name__ == "__main__":
    main()
