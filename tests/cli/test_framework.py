import subprocess
import sys

import pytest

from docs.generate_cli import PAGE, page
from segtool.batch.command import load
from segtool.cli import SUMMARIES
from segtool.cli.flags import build
from segtool.native import _core
from segtool.parameters.config import presets, read_config
from segtool.parameters.settings import BatchSettings
from tests.cli.shell import ENVIRONMENT, SEGTOOL, TOY, Shell


@pytest.fixture
def toy(tmp_path):
    shell = Shell(TOY, tmp_path)
    shell.write({"a.txt": ""})
    return shell


@pytest.fixture
def segtool(tmp_path):
    return Shell(SEGTOOL, tmp_path)


def test_help_imports_no_numpy():
    script = (
        "import sys; from segtool.cli import SUMMARIES, root\n"
        "root.main(['--help'], standalone_mode=False)\n"
        "assert 'segtool.cli.flags' not in sys.modules\n"
        "for name in SUMMARIES: root.main([name, '--help'], standalone_mode=False)\n"
        "assert 'numpy' not in sys.modules"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("--config") == len(SUMMARIES)


@pytest.mark.parametrize("name", SUMMARIES)
def test_help_has_a_few_everyday_options_first_and_omits_none(name):
    built = build(name, f"segtool.cli.{name}")
    title, first = next(iter(built.sections.items()))
    assert title == "Common options" and len(first) <= 8 and "output" in [x.name for x in first]
    command, shown = load(f"segtool.cli.{name}"), {x.name for x in built.params}
    assert {*command.parameters.options(), *command.files.options(), *command.everyday} <= shown


def test_the_version_names_the_instructions(segtool):
    assert _core.instruction_sets()[0] in segtool("--version").stdout


@pytest.mark.parametrize(
    ("words", "offered"),
    [
        ("ke", "plain,keyframes"),
        ("image --meth", "plain,--method"),
        ("image --method qu", "plain,quickshift"),
        ("image --write labels,ov", "plain,labels,overlay"),
        ("image pho", "file,pho"),
    ],
)
def test_completion(segtool, words, offered):
    shell = {"_SEGTOOL_COMPLETE": "bash_complete", "COMP_WORDS": f"segtool {words}"}
    done = segtool(env=ENVIRONMENT | shell | {"COMP_CWORD": str(len(words.split()))})
    assert done.stdout.split() == [offered]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "at least one NOTE"),
        ("a.txt --volum 2", "--volume"),
        ("a.txt --volume nan", "--volume must be a number"),
        ("a.txt --method mute --volume 2", "no effect with --method mute"),
        ("a.txt -j 0", "--jobs must be"),
        ("a.txt -o a.txt/out", "a.txt is not a folder"),
        ("a.txt --config nowhere.toml", "no file or preset"),
        ("--from-file nowhere", "No such file"),
        ("-", "standard input"),
    ],
)
def test_wrong_usage_is_one_line(toy, arguments, message):
    done = toy(*arguments.split())
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr


def test_an_unknown_command_suggests_the_nearest(segtool):
    done = segtool("imgae")
    assert done.returncode == 2 and "did you mean 'image'" in done.stderr


def test_a_config_with_nothing_for_the_command_gets_a_notice(toy):
    toy.write({"c.toml": "[video]\nother = 1"})
    assert "sets nothing under [image]" in toy("a.txt", "--config", "c.toml").stderr


def test_a_config_gives_defaults_and_flags_win(toy):
    toy.write({"c.toml": '\ufeff[image]\nmax-level = 5\noutput = "out"\n[video]\nother = 1'})
    line = ("a.txt", "--config", "c.toml")
    (record,) = toy.records(*line)
    assert record["parameters"]["volume"] == 5 and record["outputs"][0] == "out/a.first.txt"
    assert toy.records(*line, "--volume", 0)[0]["parameters"]["volume"] == 0
    assert "volume" not in toy.records(*line, "--method", "mute")[0]["parameters"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[image]\nvolum = 1", "did you mean 'volume'"),
        ("[imag]\nvolume = 1", "did you mean 'image'"),
        ('[image]\noutput = "\\u0000"', "must be a folder"),
        ("volume = 1", "put it under [image]"),
        ("[image]\nvolume = 'high'", "must be a number"),
        ("[image\n", "line 1"),
    ],
)
def test_a_faulty_config_is_named(toy, text, message):
    toy.write({"c.toml": text})
    done = toy("a.txt", "--config", "c.toml")
    assert done.returncode == 2 and done.stderr.startswith("segtool: c.toml: ")
    assert message in done.stderr


@pytest.mark.parametrize("preset", presets())
@pytest.mark.parametrize("name", SUMMARIES)
def test_presets_suit_every_command(preset, name):
    command = load(f"segtool.cli.{name}")
    declarations = (command.parameters, command.files, BatchSettings)
    known = [word for declared in declarations for word in declared.spellings()]
    assert len(set(known)) == len(known)
    values = read_config(preset, name, declarations)
    own = {key: x for key, x in values.items() if key in command.parameters.spellings()}
    if own:
        assert command.parameters.fill({}, own) == command.parameters.fill(own)


def test_the_reference_page_is_current():
    assert PAGE.read_text("utf-8") == page(), "run: python docs/generate_cli.py"
