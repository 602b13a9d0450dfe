"""Rerun comparisons and rewrite their sections of docs/benchmarks.md.

python -m benchmarks DATA [NAME | NAME.quality | NAME.speed ...]
"""

from __future__ import annotations

import os
import platform
import re
import subprocess
import sys
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from segtool.native import _core
from segtool.parallel import core_count

PAGE = Path(__file__).parent.parent / "docs" / "benchmarks.md"
PACKAGES = ("numpy", "scipy", "av", "opencv-python-headless")
PEERS = ("scikit-image", "scikit-learn", "scenedetect", "genieclust")
_SECTION = re.compile(r"<!-- ([\w.]+) -->\n(.*?)\n<!-- end -->", re.DOTALL)
_RUN = """
import importlib, pathlib, sys
module, part = sys.argv[1].split(".")
print(getattr(importlib.import_module(f"benchmarks.{module}"), part)(pathlib.Path(sys.argv[2])))
"""


def main() -> None:
    """The page's own markers say which sections there are."""
    if len(sys.argv) < 2 or not Path(sys.argv[1]).is_dir():
        sys.exit("give the folder of benchmark data; docs/benchmarks.md says what it holds")
    data, *chosen = sys.argv[1:]
    names = [name for name, _ in _SECTION.findall(PAGE.read_text("utf-8")) if "." in name]
    if unknown := set(chosen) - {*names, *(name.split(".")[0] for name in names)}:
        sys.exit(f"no benchmark {min(unknown)!r}; choose from {', '.join(names)}")
    for name in names:
        if not chosen or {name, name.split(".")[0]} & set(chosen):
            # A process each, so that none inherits another's memory or threads.
            command = [sys.executable, "-c", _RUN, name, os.path.abspath(data)]
            environment = os.environ | {"PYTHONUTF8": "1"}
            text = subprocess.check_output(command, encoding="utf-8", env=environment).strip()
            print(text, end="\n\n", flush=True)
            replace_sections({name: f"{text}\n", "machine": _machine()})


def replace_sections(texts: dict[str, str]) -> None:
    def section(found: re.Match[str]) -> str:
        return f"<!-- {found[1]} -->\n{texts.get(found[1], found[2])}\n<!-- end -->"

    PAGE.write_text(_SECTION.sub(section, PAGE.read_text("utf-8")), "utf-8")


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    packages = ", ".join(filter(None, map(_versioned, (*PACKAGES, *PEERS))))
    return (
        f"Measured on {core_count()} cores of {model[1] if model else platform.processor()} with "
        f"the vector instructions `{_core.instruction_sets()[0]}`, {platform.system()},\n"
        f"Python {platform.python_version()}, {packages}."
    )


def _versioned(package: str) -> str | None:
    try:
        return f"{package} {version(package)}"
    except PackageNotFoundError:
        return None


if __name__ == "__main__":
    main()
