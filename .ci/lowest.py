"""Print pip constraints that hold each direct dependency to its declared lower bound."""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]
extras = (names for extra, names in project["optional-dependencies"].items() if extra != "dev")
for requirement in (name for names in (project["dependencies"], *extras) for name in names):
    if not requirement.startswith("segtool["):
        assert ">=" in requirement, f"{requirement} has no lower bound"
        sys.stdout.write(requirement.replace(">=", "==") + "\n")
