"""Data flows one way, and the public API is what the manual says."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import segtool

ROOT = Path(__file__).parent.parent
SOURCES = sorted((ROOT / "segtool").rglob("*.py"))
# What each layer may import, besides itself and the base.
BELOW = {
    "base": set(),
    "native": set(),
    "io": set(),
    "features": {"native"},
    "engine": {"native", "features"},
    "merge": {"native", "features", "engine"},
    "render": {"features", "merge", "io"},
    "tasks": {"features", "engine", "merge", "io", "render"},
    "cli": {"native", "features", "io", "render", "tasks"},
    "top": {"engine", "tasks", "cli"},
}
TOP = {"__init__", "__main__", "sklearn"}


def layer(name):
    return name if name in BELOW else "top" if name in TOP else "base"


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_imports_go_one_way():
    faults = []
    for path in SOURCES:
        own = layer(path.relative_to(ROOT).with_suffix("").parts[1])
        for name in imports(path):
            ours = name[0] == "segtool" and layer(name[1]) not in BELOW[own] | {own, "base"}
            if ours or (name[0] in ("click", "tqdm") and own != "cli"):
                faults.append(f"{path.relative_to(ROOT)} imports {'.'.join(name)}")
    assert not faults


@pytest.mark.parametrize(
    ("arguments", "spared"),
    [
        ("--help", {"numpy"}),
        ("image --help", {"numpy"}),
        ("image coffee.jpg --method quickshift", {"scipy", "cv2", "av", "skimage", "tqdm"}),
        ("keyframes clip.mp4", {"scipy", "skimage", "sklearn", "matplotlib"}),
    ],
)
def test_a_command_imports_only_what_it_uses(arguments, spared, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "segtool", *arguments.split()]
    command += [] if "--help" in arguments else ["-o", tmp_path]
    done = subprocess.run(
        command, cwd=ROOT / "examples", capture_output=True, text=True, check=True
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & spared


@pytest.mark.parametrize("name", segtool.__all__)
def test_each_public_name_exists_and_is_documented(name):
    assert getattr(segtool, name).__doc__
    assert f"`{name}" in (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
