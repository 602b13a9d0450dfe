"""The functions' signatures follow the flags, are documented, and let a type checker help."""

import doctest
import inspect
import pickle
import re
import subprocess
import sys
import typing
from importlib import import_module

import pytest

import segtool
from segtool.cli import SUMMARIES
from tests.pictures import EXAMPLES

COMMANDS = {"segment" if name == "image" else name: name for name in SUMMARIES}
FUNCTIONS = [name for name in segtool.__all__ if inspect.isfunction(getattr(segtool, name))]
# Scores involve no chance, and one pair of maps takes one thread.
WITHOUT_KEYWORD = {"evaluate": {"seed", "threads"}}


def declared(function):
    return import_module(f"segtool.cli.{COMMANDS[function]}").command


def literals(hint):
    if typing.get_origin(hint) is typing.Literal:
        return set(typing.get_args(hint))
    return {word for part in typing.get_args(hint) for word in literals(part)}


@pytest.mark.parametrize("name", COMMANDS)
def test_each_parameter_is_a_keyword_with_its_choices(name):
    function, parameters = getattr(segtool, name), declared(name).parameters
    signature = inspect.signature(function).parameters
    assert all(each.kind is not each.VAR_KEYWORD for each in signature.values())
    flags = parameters.spellings().keys() - WITHOUT_KEYWORD.get(name, set())
    assert flags - signature.keys() == set()
    scope = {"Model": segtool.Model} | function.__wrapped__.__globals__
    for flag in flags:
        words = parameters.options()[parameters.spellings()[flag]].kind.words
        assert literals(eval(signature[flag].annotation, scope)) == set(words), flag


@pytest.mark.parametrize("name", COMMANDS)
def test_each_keyword_is_a_flag(name):
    signature = inspect.signature(getattr(segtool, name)).parameters.values()
    keywords = {each.name for each in signature if each.kind is each.KEYWORD_ONLY}
    flags = {*declared(name).parameters.spellings(), *declared(name).files.spellings()}
    assert keywords - flags <= {"on_keyframe"}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_docstring_covers_each_argument_and_its_example_runs(name, monkeypatch, tmp_path):
    function = getattr(segtool, name)
    text = inspect.getdoc(function)
    sections = dict(re.findall(r"^(\w+)\n-+\n(.*?)(?=^\w+\n-+\n|\Z)", text, re.M | re.S))
    assert {"Parameters", "Returns", "Examples"} <= sections.keys()
    headings = re.findall(r"^\w[\w, ]*", sections["Parameters"], re.M)
    assert set(re.findall(r"\w+", " ".join(headings))) == set(
        inspect.signature(function).parameters
    )

    (tmp_path / "examples").symlink_to(EXAMPLES)
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted and not result.failed


def test_an_unknown_keyword_is_a_usage_error():
    with pytest.raises(segtool.UsageError, match="did you mean 'segments'"):
        segtool.segment([[0]], segmnets=4)


def test_a_type_checker_finds_a_caller_s_mistakes(tmp_path):
    calls = ["segments=4, method='kmeans'", "segmnets=4", "method='quikshift'", "tau='ten'"]
    code = "\n".join(["import segtool", *(f"segtool.segment('a.png', {x})" for x in calls)])
    (caller := tmp_path / "caller.py").write_text(code)
    command = [sys.executable, "-m", "mypy", caller]
    done = subprocess.run(command, cwd=EXAMPLES.parent, capture_output=True, text=True)
    assert re.findall(r"caller.py:(\d+): error", done.stdout) == ["3", "4", "5"], done.stdout


def test_a_segmentation_pickles_with_its_tree():
    result = segtool.segment(EXAMPLES / "coffee.jpg", method="quickshift")
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.cut(7).labels == result.cut(7).labels).all()
