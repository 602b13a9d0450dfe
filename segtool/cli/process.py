"""How the program ends: one line for an error, and the exit code."""

from __future__ import annotations

import atexit
import gc
import io
import os
import signal
import sys
from contextlib import suppress
from typing import NoReturn

import click

from segtool.batch.process import FAILED, INTERRUPTED, WRONG_USAGE, limit_library_threads
from segtool.errors import SegtoolError, UsageError

# Imports make tens of thousands of objects and no garbage.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def run_program(program: click.Command) -> NoReturn:
    codes: list[int] = []
    atexit.register(_skip_teardown, codes)  # the first to be registered runs last
    limit_library_threads()
    # Ending by an exception stops the workers and removes half-written files.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    code = _exit_code(program)
    try:
        sys.stdout.flush()
    except (OSError, AttributeError):
        # Python flushes again as it exits, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    codes.append(code)
    sys.exit(code)


def _skip_teardown(codes: list[int]) -> None:
    """After an orderly end, exit without freeing every module, which takes a twentieth of a run."""
    if codes:
        with suppress(OSError, ValueError, AttributeError):
            sys.stderr.flush()
        os._exit(codes[0])


def _arguments() -> list[str]:
    """List the arguments with `~` expanded, which no shell does on Windows.

    Left to itself, click would expand patterns there too, before our own outputs are filtered out.
    """
    arguments = sys.argv[1:]
    return list(map(os.path.expanduser, arguments)) if sys.platform == "win32" else arguments


def _exit_code(program: click.Command) -> int:
    try:
        return int(program.main(_arguments(), "segtool", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return WRONG_USAGE
    except click.UsageError as error:
        return _fail(error.format_message(), WRONG_USAGE)
    except (click.Abort, KeyboardInterrupt):
        return _fail("interrupted", INTERRUPTED)
    except UsageError as error:
        return _fail(str(error), WRONG_USAGE)
    except (SegtoolError, OSError, MemoryError) as error:
        from segtool.batch.jobs import describe

        return _fail(describe(error), FAILED)


def _fail(message: str, code: int) -> int:
    with suppress(OSError):
        click.echo(f"segtool: {message}", err=True)
    return code
