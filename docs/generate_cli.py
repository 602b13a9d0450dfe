"""Writes cli.md from the commands' own declarations: python docs/generate_cli.py"""

from __future__ import annotations

import inspect
from pathlib import Path

import click

from segtool.cli import SUMMARIES
from segtool.cli.flags import build, output_rows
from segtool.parameters.base import Parameters
from segtool.parameters.config import presets
from segtool.parameters.settings import BatchSettings

PAGE = Path(__file__).with_name("cli.md")
COMMON = {"config", *Parameters.options(), *BatchSettings.options()}
INTRODUCTION = """# Command line

`python docs/generate_cli.py` writes this page from the declarations that `--help` also uses.

{commands}

`python -m segtool` is the same program. `segtool --version` names the vector instructions in use.
A flag that the chosen method would ignore is a usage error.

## Options of every command

{general}

`evaluate` takes two paths and is not a batch, so it lacks the options that find inputs,
`--skip-existing` and `--scheduler`. [Batches](batches.md) describes them.

## Results and exit codes

Results go to standard output. Errors, notices and progress go to standard error, and bars appear
only on a terminal. `--json` prints one object a line for each input, in the order of the inputs:

| Key | Value |
|---|---|
| `input` | The input's path |
| `outputs` | The files and folders written |
| `parameters` | The values really used, with automatic choices filled in |
| `warnings` | A list of notices |
| `error` | Only if the input failed: the cause and the way out |
| `skipped` | `true`, only if `--skip-existing` found the outputs. `parameters` is then empty |

Each command adds keys of its own, such as `segments` or `keyframes`.

| Exit code | Meaning |
|---|---|
| 0 | All done |
| 1 | An input failed |
| 2 | Wrong usage |
| 130, 143 | Stopped by Ctrl-C, or by SIGTERM |
| 141 | Standard output was closed, as by `head` |

`SEGTOOL_DEBUG=1` prints the traceback of an input's failure.

## Config files

`--config` takes a TOML file with a table for each command, or the name of a preset ({presets}).
Keys are the long flags, and paths are relative to the working directory. The values are defaults:
flags win, and one that the chosen method does not use is passed over. An unknown key or table is
an error.

```toml
[image]
method = "quickshift"
tau = [5, 10]
min-size = 50
write = ["labels", "table"]
```

## Shell completion

| Shell | Add to its start-up file |
|---|---|
| bash | `eval "$(_SEGTOOL_COMPLETE=bash_source segtool)"` |
| zsh | `eval "$(_SEGTOOL_COMPLETE=zsh_source segtool)"` |
| fish | `_SEGTOOL_COMPLETE=fish_source segtool \\| source` |"""


def page() -> str:
    commands = {name: build(name, f"segtool.cli.{name}") for name in SUMMARIES}
    links = [(f"[`{name}`](#segtool-{name})", summary) for name, summary in SUMMARIES.items()]
    parts = [
        INTRODUCTION.format(
            commands=_table(("Command", "Purpose"), links),
            general=_options([x for x in _declared(commands["image"]) if x.name in COMMON]),
            presets=", ".join(f"`{name}`" for name in presets()),
        )
    ]
    for name, command in commands.items():
        usage = " ".join(command.collect_usage_pieces(click.Context(command)))
        parts += [f"## segtool {name}", f"    segtool {name} {usage}"]
        parts += map(_paragraph, inspect.cleandoc(command.help).split("\n\n"))
        outputs = [(f"`{kind}`", text) for kind, text in output_rows(name)]
        parts.append(_table(("Output", "File"), outputs))
        parts.append(_options([x for x in _declared(command) if x.name not in COMMON]))
    return "\n\n".join(parts) + "\n"


def _declared(command: click.Command) -> list[click.Option]:
    return [x for x in command.params if isinstance(x, click.Option)]


def _paragraph(text: str) -> str:
    return "```text" + text.removeprefix("\b") + "\n```" if text.startswith("\b") else text


def _options(options: list[click.Option]) -> str:
    context, rows = click.Context(click.Command("segtool")), []
    for flags, text in (option.get_help_record(context) for option in options):
        meaning, _, default = text.partition(" [default: ")
        rows.append((f"`{flags}`", meaning, default.removesuffix("]")))
    return _table(("Option", "Meaning", "Default"), rows)


def _table(header: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    lines = [header, ("---",) * len(header), *rows]
    escaped = ([cell.replace("|", "\\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in escaped)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
