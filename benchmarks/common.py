"""What the benchmarks share: clocks and tables."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from segtool.fitted import FOLDER

SEGTOOL = str(Path(sys.executable).with_name("segtool"))
PEERS = Path(__file__).with_name("peers.json")

# A child inherits its parent's peak memory, so a small process stands between the two.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """Seconds that the quickest of some runs took."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def run_command(arguments: Sequence[object], repeats: int = 1) -> tuple[float, int]:
    """Seconds from start to exit, and peak bytes of memory, of the quickest of some runs."""
    command = [sys.executable, "-S", "-c", _MEASURE, *map(str, arguments)]
    # An installed package is compiled once, not at every start.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    runs = []
    for _ in range(repeats):
        done = subprocess.run(command, capture_output=True, text=True, env=environment)
        if done.returncode:
            raise RuntimeError(done.stderr)
        seconds, peak = done.stdout.split()
        runs.append((float(seconds), int(peak) * (1 if sys.platform == "darwin" else 1024)))
    return min(runs)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table. Floats get three decimals."""
    lines = [header, ["---"] * len(header), *rows]
    cells = [[f"{x:.3f}" if isinstance(x, float) else str(x) for x in line] for line in lines]
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def peer_setting(name: str) -> dict[str, float]:
    """Read a peer's best setting on the training data, as tune_peers.py found it."""
    return json.loads(PEERS.read_text("utf-8"))[name]


def write_constants(name: str, constants: dict[str, Any]) -> None:
    """Write the file that `segtool.fitted.read_constants` reads."""
    (FOLDER / f"{name}.json").write_text(json.dumps(constants, indent=2) + "\n", "utf-8")
