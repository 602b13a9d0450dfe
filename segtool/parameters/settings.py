"""The options that every command has, whatever its task."""

from __future__ import annotations

from segtool.errors import UsageError
from segtool.parameters.base import Declared, option
from segtool.parameters.values import SWITCH, integer, text


class Settings(Declared):
    output: str = option(".", text("DIR"), "The folder to write to.", "-o", shown="here")
    json: bool = option(False, SWITCH, "Print one JSON object a line for each input.")
    quiet: bool = option(False, SWITCH, "Show no notices or progress.", "-q")
    jobs: int | None = option(
        None, integer(1, 1024), "Inputs to work on at once.", "-j", shown="one for each thread"
    )
    overwrite: bool = option(
        False, SWITCH, "Make no backup of a file in the way that is not this input's own output."
    )
    no_clobber: bool = option(False, SWITCH, "Fail an input rather than move a file to a backup.")

    def _unused(self) -> dict[str, str]:
        return {"overwrite": "with --no-clobber"} if self.no_clobber else {}


class BatchSettings(Settings):
    heading = "Batches"

    recursive: bool = option(
        False, SWITCH, "Look in subfolders too, and mirror them in the output.", "-r"
    )
    from_file: str | None = option(
        None, text("LIST"), "Read inputs from this file or -, one a line or NUL-separated."
    )
    skip_existing: bool = option(
        False, SWITCH, "Skip inputs whose outputs are complete, from the same data and options."
    )
    scheduler: str | None = option(
        None, text("ADDRESS"), "Run on this Dask cluster, over a shared file system."
    )

    def _unused(self) -> dict[str, str]:
        idle = {"jobs": "with --scheduler, whose workers set the pace"} if self.scheduler else {}
        return super()._unused() | idle


class SummarySettings(BatchSettings):
    """The settings of a command whose reports have rows for a summary."""

    heading = "Batches"

    summary: str | None = option(
        None,
        text("FILE"),
        "Write one .csv table for the batch, with each input's count, fractions and sizes.",
    )

    def _check(self) -> None:
        # Otherwise `--summary *.png` would take the first picture for the table.
        if self.summary and not self.summary.lower().endswith(".csv"):
            raise UsageError(f"--summary must name a .csv file, not {self.summary!r}")
