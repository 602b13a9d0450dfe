"""What can be checked of Windows on any system."""

import os
import sys
from pathlib import Path

import click
import pytest
from scikit_build_core.settings.skbuild_read_settings import SettingsReader

from segtool.cli import process


@pytest.mark.parametrize(
    ("platform", "generator", "arguments"),
    [
        ("win32", None, ["-TClangCL"]),
        ("win32", "Visual Studio 17 2022", ["-TClangCL"]),
        ("win32", "Ninja", ["-DCMAKE_CXX_COMPILER=clang-cl"]),
        ("darwin", None, []),
    ],
)
def test_pip_builds_with_clang_on_windows(monkeypatch, platform, generator, arguments):
    project = Path(__file__).parents[1] / "pyproject.toml"
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        patch.setattr(os, "environ", {"CMAKE_GENERATOR": generator} if generator else {})
        settings = SettingsReader.from_file(project, state="wheel").settings
    assert settings.cmake.args == arguments


def test_patterns_reach_the_command_unexpanded(monkeypatch, tmp_path):
    (tmp_path / "a.overlay.png").touch()
    monkeypatch.chdir(tmp_path)
    seen, home = [], os.path.expanduser("~")
    names = click.Argument(["names"], nargs=-1)
    command = click.Command("x", params=[names], callback=lambda names: seen.extend(names))
    with monkeypatch.context() as patch:
        patch.setattr(sys, "argv", ["segtool", "*.png", "~"])
        patch.setattr(sys, "platform", "win32")
        patch.setattr(os, "name", "nt")
        process._exit_code(command)
    assert seen == ["*.png", home]
