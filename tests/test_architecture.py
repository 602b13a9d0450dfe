"""Data flows one way, and the public API is what the manual says."""

import ast
import graphlib
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import segtool
from segtool.registry.features import FEATURES
from segtool.registry.merges import MERGES
from segtool.registry.methods import METHODS

ROOT = Path(__file__).parent.parent
# A layer may import itself and those before it. Single modules that are not named are the base.
LAYERS = (
    *("base", "registry", "parameters", "native", "fitted", "io", "measure", "features"),
    *("engine", "graph", "merge", "clustering", "segmentation", "temporal", "render", "tasks"),
    *("outputs", "batch", "api", "cli", "top"),
)
TOP = {"__main__", "sklearn", "skimage"}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted((ROOT / "segtool").rglob("*.py"))
}


def height(module):
    name = (*module.split("."), "__main__")[1]
    return LAYERS.index(name if name in LAYERS else "top" if name in TOP else "base")


def imports(module):
    """Every module that it imports, within functions and for annotations too."""
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in MODULES else node.module


def test_imports_go_one_way():
    pairs = ((module, other) for module in MODULES for other in imports(module))
    assert [(a, b) for a, b in pairs if b in MODULES and height(b) > height(a)] == []


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: set(imports(module)) - {module} for module in MODULES}
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(MODULES)


def test_only_the_command_line_uses_click():
    users = [x for x in MODULES if any(name.split(".")[0] == "click" for name in imports(x))]
    assert users and all(module.startswith("segtool.cli") for module in users)


HEAVY = {"skimage", "rasterio", "imageio", "sklearn", "pandas", "huggingface_hub", "matplotlib"}


@pytest.mark.parametrize(
    ("arguments", "spared"),
    [
        ("--help", {"numpy"}),
        ("image --help", {"numpy"}),
        ("image coffee.jpg --method quickshift", {"scipy", "cv2", "av", "tqdm"}),
        ("image coffee.jpg", {"scipy", "av"}),
        ("keyframes clip.mp4", {"scipy"}),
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
    assert not imported & (spared | HEAVY)


@pytest.mark.parametrize("name", segtool.__all__)
def test_each_public_name_exists_and_is_documented(name):
    assert getattr(segtool, name).__doc__
    assert f"`{name}" in (ROOT / "docs" / "python.md").read_text(encoding="utf-8")


def test_the_engine_knows_no_command():
    for module in (x for x in MODULES if x.startswith(("segtool.engine", "segtool.graph"))):
        assert not [x for x in imports(module) if x.startswith("segtool.parameters")], module
        assert not re.findall(r"--[a-z]+", MODULES[module].read_text(encoding="utf-8")), module


def test_no_code_branches_on_the_name_of_a_method_merge_or_feature():
    found = []
    for module, path in MODULES.items():
        tree = ast.parse(path.read_text(encoding="utf-8"))
        for node in (x for x in ast.walk(tree) if isinstance(x, ast.Compare)):
            parts = list(ast.walk(node))
            words = {x.value for x in parts if isinstance(x, ast.Constant)}
            for option, names in {"method": METHODS, "merge": MERGES, "features": FEATURES}.items():
                if words & set(names) and any(getattr(x, "attr", None) == option for x in parts):
                    found.append(f"{module}:{node.lineno}")
    assert found == []


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in MODULES.values())
    names = Counter(x.name for tree in trees for x in tree.body if isinstance(x, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1 and name[0] != "_"] == []
