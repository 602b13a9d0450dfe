"""Console output: results on standard output, the rest on standard error."""

from __future__ import annotations

import re
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any, TextIO

from segtool.batch.work import Outcome

_SECONDS_BEFORE_A_BAR = 0.5
# Control characters in file names are escaped, since a terminal would obey them.
_ESCAPES = {code: f"\\x{code:02x}" for code in (*range(32), *range(127, 160)) if code != 9}
_ESCAPES_BUT_NEWLINE = _ESCAPES | {10: "\n"}


class Console:
    def __init__(self, *, json: bool, quiet: bool) -> None:
        self._json, self._quiet = json, quiet
        self._bars: list[Any] = []
        self._explained = json

    def say(self, line: str) -> None:
        """Print part of a result, ahead of the report."""
        if not (self._json and self._quiet):
            self._print(
                line.translate(_ESCAPES_BUT_NEWLINE), sys.stderr if self._json else sys.stdout
            )

    def notice(self, message: str) -> None:
        if not self._quiet:
            self.error(message)

    def error(self, message: str) -> None:
        with suppress(OSError):  # a closed standard error must not stop the work
            self._print(f"segtool: {message}".translate(_ESCAPES), sys.stderr)

    def report(self, source: str, outcome: Outcome) -> None:
        report = outcome.report
        for warning in report.warnings:
            self.notice(f"{source}: {warning}")
        if report.error:
            self.error(f"{source}: {report.error}")
        if self._json:
            self._print(_json_line(source, outcome), sys.stdout)
        elif report.lines:
            self.say("\n".join(report.lines))
        if not (self._explained or outcome.skipped) and (note := _black_labels(report.outputs)):
            self._explained = True
            self.notice(note)

    def track(self, items: Iterable[Any], total: int | None, what: str) -> Iterable[Any]:
        shown = what and not self._quiet and sys.stderr and sys.stderr.isatty()
        return self._with_bar(items, total, what) if shown else items

    def close(self) -> None:
        while self._bars:
            self._bars.pop().close()

    def _with_bar(self, items: Iterable[Any], total: int | None, what: str) -> Iterator[Any]:
        """Iterate with a progress bar, delayed so that quick work does not import tqdm."""
        due, bar = time.monotonic() + _SECONDS_BEFORE_A_BAR, None
        try:
            for done, item in enumerate(items, 1):
                yield item
                if bar is not None:
                    bar.update()
                elif time.monotonic() > due and done != total:
                    from tqdm import tqdm

                    bar = tqdm(desc=what, total=total, initial=done, unit="", leave=False)
                    self._bars.append(bar)
        finally:
            if bar is not None:
                bar.close()
                self._bars = [other for other in self._bars if other is not bar]

    def _print(self, text: str, stream: TextIO | None) -> None:
        if stream is None:  # closed from the start
            return
        with self._bars[0].external_write_mode() if self._bars else nullcontext():
            print(text, file=stream, flush=True)


def _black_labels(outputs: Sequence[Path]) -> str | None:
    """Explain why a label map looks black, which newcomers take for a failure."""
    names = list(map(str, outputs))
    for name in names:
        if found := re.fullmatch(r"(.*)\.labels(\.png|\.tif)?", name, re.S):
            overlay = next((x for x in names if x.startswith(f"{found[1]}.overlay.")), None)
            what = name if found[2] else f"each map in {name}"
            advice = f"open {overlay}" if overlay else "add overlay to --write"
            return f"{what} holds segment numbers, so it looks black; to see the segments, {advice}"
    return None


def _json_line(source: str, outcome: Outcome) -> str:
    import json

    report = outcome.report
    record = {
        "input": source,
        "outputs": [str(path) for path in report.outputs],
        "parameters": report.parameters,
        **report.details,
        "warnings": list(report.warnings),
    }
    if report.error:
        record["error"] = report.error
    if outcome.skipped:
        record["skipped"] = True
    return json.dumps(record)
