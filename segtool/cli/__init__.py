"""The command line. Only the command that was asked for is imported."""

from __future__ import annotations

import click
from click.shell_completion import CompletionItem

SUMMARIES = {
    "image": "Segment images.",
    "select": "Cut out objects, from a box, a click or nothing at all.",
    "keyframes": "Pick the frames that sum up a video.",
    "scenes": "Cut a video into its shots.",
    "video": "Segment a video, with ids that are steady over time.",
    "cluster": "Cluster points, histograms, or a distance or kernel matrix.",
    "group": "Sort a collection of images into groups.",
    "train": "Fit discriminative k-means to labelled data.",
    "predict": "Classify data with a trained model.",
    "evaluate": "Score a result against the truth.",
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(SUMMARIES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in SUMMARIES:
            from segtool.cli.flags import build

            return build(cmd_name, f"segtool.cli.{cmd_name}")
        if ctx.resilient_parsing:
            return None
        from segtool.parameters.base import suggest

        raise click.UsageError(f"no command {cmd_name!r}; {suggest(cmd_name, SUMMARIES)}")

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(SUMMARIES.items()))

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[CompletionItem]:
        names = [name for name in SUMMARIES if name.startswith(incomplete)]
        commands = [CompletionItem(name, help=SUMMARIES[name]) for name in names]
        return commands + click.Command.shell_complete(self, ctx, incomplete)


def _show_version(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted and not ctx.resilient_parsing:
        from importlib.metadata import version

        from segtool.native import _core

        click.echo(f"segtool {version('segtool')} ({_core.instruction_sets()[0]})")
        ctx.exit()


@click.group("segtool", cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version and the vector instructions in use.",
)
def root() -> None:
    """Segment images, video and point sets by mode seeking."""


def main() -> None:
    from segtool.cli.process import run_program

    run_program(root)
