"""A click command, generated from the declarations of a Command."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeVar

import click
from click.shell_completion import CompletionItem

from segtool.batch.command import Command, load
from segtool.parameters.base import Declared, Option, flag
from segtool.parameters.settings import BatchSettings, Settings, SummarySettings
from segtool.parameters.values import SWITCH, Kind
from segtool.registry.outputs import OUTPUTS

D = TypeVar("D", bound=Declared)

COMMON = "Common options"
# An option stands under its class's `heading`, unless it is named here or is `everyday`.
_HEADINGS = {
    COMMON: ("method", "write", "output", "compactness", "scribbles", "model"),
    "Merging": ("merge", "threshold", "min_size"),
    "Features": ("features", "weights"),
    "Part of the video": ("start", "end", "fps", "stream", "crop"),
    "Large images": ("tile", "max_megapixels"),
    "Reading": ("mask", "page"),
    "Writing": ("overlay", "labels_format", "background", "trim", "dataset"),
    "Batches": ("jobs",),
    "Tuning the method": (
        *("tau", "bandwidth", "ratio", "smooth", "window", "raw", "single_pass", "start_from"),
        *("max_iterations", "restarts", "centres", "neighbours"),
    ),
}
_LAST = ("Tuning the method", "Batches", "General")


class _Text(click.ParamType):  # type: ignore[type-arg]
    """Leaves parsing to the declaration, so flags, config files and Python share messages."""

    name = "text"

    def __init__(self, kind: Kind) -> None:
        self._kind = kind

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return value

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> list[CompletionItem]:
        if self._kind.words:
            done, comma, last = incomplete.rpartition(",")
            words = [word for word in self._kind.words if word.startswith(last)]
            return [CompletionItem(done + comma + word) for word in words]
        path = {"DIR": "dir", "FILE": "file", "LIST": "file"}.get(self._kind.metavar)
        return [CompletionItem(incomplete, type=path)] if path else []


class _Sectioned(click.Command):
    """Help that lists the options under headings, and the outputs."""

    sections: dict[str, list[click.Option]]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, options in self.sections.items():
            with formatter.section(title):
                records = [option.get_help_record(ctx) for option in options]
                formatter.write_dl([record for record in records if record], col_max=24)
            if title == COMMON:
                with formatter.section("Outputs"):
                    formatter.write_dl(output_rows(str(self.name)))


def build(name: str, module: str) -> _Sectioned:
    command = load(module)
    path = click.Path(readable=False)
    batch = SummarySettings if command.summarise else BatchSettings
    if command.second_argument:
        general: type[Settings] = Settings
        metavars = {"first": command.argument, "second": command.second_argument}
        arguments = [click.Argument([key], type=path, metavar=x) for key, x in metavars.items()]
    else:
        general = batch
        metavar = f"{command.argument}..."
        arguments = [click.Argument(["inputs"], type=path, nargs=-1, metavar=metavar)]
    declarations = (command.parameters, command.files, general)

    def start(config: str | None, **given: Any) -> None:
        from segtool.batch.plan import Plan
        from segtool.batch.run import run_batch

        paths = given.pop("inputs") if "inputs" in given else (given["first"], given["second"])
        configured = {}
        if config is not None:
            from segtool.parameters.config import read_config

            configured = read_config(config, name, declarations)

        def filled(declared: type[D], **defaults: Any) -> D:
            return declared.fill(_own(declared, given), _own(declared, defaults | configured))

        parameters = filled(command.parameters)
        files = filled(command.files, **command.file_defaults(parameters))
        command.check(parameters, files)
        plan = Plan(module, parameters, files, filled(batch))
        if config is not None and not configured and not plan.settings.quiet:
            click.echo(f"segtool: --config {config} sets nothing under [{name}]", err=True)
        raise click.exceptions.Exit(run_batch(plan, paths))

    sections = _sections(command, general)
    options = [option for section in sections.values() for option in section]
    built = _Sectioned(name, callback=start, params=[*arguments, *options], help=command.help)
    built.sections = sections
    return built


def _sections(command: Command, general: type[Settings]) -> dict[str, list[click.Option]]:
    """The everyday options, those of the command by heading, then those of every command."""
    sections: dict[str, list[click.Option]] = {COMMON: [], "General": [_config_option()]}
    named = {key: title for title, keys in _HEADINGS.items() for key in keys}
    named |= dict.fromkeys(command.everyday, COMMON)
    usual = {command.parameters: "Method", command.files: "Files", general: "General"}
    for declared, title in usual.items():
        for key, option, heading in declared.by_heading():
            heading = COMMON if "-n" in option.aliases else named.get(key, heading or title)
            sections.setdefault(heading, []).append(_option(key, option))
    last = {title: sections.pop(title) for title in _LAST if title in sections}
    return sections | last


def output_rows(command: str) -> list[tuple[str, str]]:
    """Each kind of output, with its name and what it holds."""
    return [
        (kind, f"STEM{row.suffix.format('N')}: {row.help}")
        for kind, row in OUTPUTS[command].items()
    ]


def _own(declared: type[Declared], values: Mapping[str, Any]) -> dict[str, Any]:
    spellings = declared.spellings()
    return {key: value for key, value in values.items() if key in spellings}


def _option(name: str, declared: Option) -> click.Option:
    flags, kind, help = [flag(name), *declared.aliases], declared.kind, declared.help
    if len(kind.words) > 1 and kind.metavar == "LIST" and name != "write":
        help += f" From: {', '.join(kind.words)}."
    if shown := declared.shown or _shown(declared.default):
        help += f" [default: {shown}]"
    if kind is not SWITCH:
        return click.Option(
            [*flags, name],
            type=_Text(kind),
            metavar=kind.metavar,
            default=None,
            multiple=kind.repeats,
            callback=(lambda _, __, values: values or None) if kind.repeats else None,
            help=help,
        )
    if declared.default is not False:
        flags[0] += f"/{flag('no_' + name)}"
    return click.Option([*flags, name], is_flag=True, default=None, help=help)


def _shown(default: Any) -> str:
    if isinstance(default, tuple):
        return ",".join(map(_shown, default))
    if default is None or isinstance(default, bool):
        return "on" if default else ""
    return f"{default:g}" if isinstance(default, float) else str(default)


def _config_option() -> click.Option:
    def complete(ctx: click.Context, _: click.Parameter, start: str) -> list[CompletionItem]:
        from segtool.parameters.config import presets

        names = [CompletionItem(name) for name in presets() if name.startswith(start)]
        return names or [CompletionItem(start, type="file")]

    return click.Option(
        ["--config"],
        metavar="FILE|PRESET",
        shell_complete=complete,
        help="Take defaults from a TOML file or a named preset. Flags win.",
    )
