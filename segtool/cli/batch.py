"""A command's run over its inputs."""

from __future__ import annotations

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from segtool.cli.command import load
from segtool.cli.inputs import gather
from segtool.cli.jobs import Job, describe
from segtool.cli.settings import Settings
from segtool.errors import SegtoolError, UsageError
from segtool.parallel import using_threads


def run_batch(
    module: str, names: Sequence[str], parameters: Any, files: Any, settings: Settings
) -> int:
    command, code = load(module), 0
    if not names:
        raise UsageError(f"give at least one {command.argument}")
    second = Path(names[1]) if command.second_argument else None
    for source, stem in gather(command, names[:1] if second else names):
        job = Job(
            Path(source),
            Path(settings.output, stem),
            parameters,
            files,
            second,
            lambda line: click.echo(line, err=settings.json),
        )
        try:
            with using_threads(parameters.threads):
                report = command.run(job)
        except UsageError:
            raise
        except (SegtoolError, OSError, MemoryError) as error:
            click.echo(f"segtool: {source}: {describe(error)}", err=True)
            if settings.json:
                click.echo(json.dumps({"input": source, "outputs": [], "error": describe(error)}))
            code = 1
            continue
        for warning in () if settings.quiet else report.warnings:
            click.echo(f"segtool: {source}: {warning}", file=sys.stderr)
        record = {
            "input": source,
            "outputs": report.outputs,
            "parameters": report.parameters,
            **report.details,
            "warnings": report.warnings,
        }
        plain = lambda x: x.tolist() if hasattr(x, "tolist") else str(x)  # noqa: E731
        for line in [json.dumps(record, default=plain)] if settings.json else report.lines:
            click.echo(line)
        code |= bool(report.error)
    return code
