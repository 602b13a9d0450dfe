"""A picklable job, with the batch's settings that a worker process needs."""

from __future__ import annotations

import os
import zlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from segtool.batch.command import load
from segtool.batch.jobs import Job
from segtool.frozen import Frozen
from segtool.io.atomic import remove_stale_drafts
from segtool.io.record import is_under
from segtool.parameters.files import SUCCEEDED, side_inputs
from segtool.registry.outputs import OUTPUTS


class Task(Frozen):
    module: str
    job: Job[Any, Any]
    skip_existing: bool = False
    overwrite: bool = False
    no_clobber: bool = False
    namesakes: Sequence[str] = ()
    """The batch's other inputs that are named like outputs of this one."""
    rows_for: str | None = None
    """The flag, such as `--summary`, that needs the job's rows even if it is skipped."""

    @property
    def command(self) -> str:
        return self.module.rpartition(".")[2]

    @property
    def suffixes(self) -> list[str]:
        return [row.suffix for row in OUTPUTS.get(self.command, {}).values()]

    @cached_property
    def stem(self) -> str:
        """The stem under which the outputs are recorded."""
        return os.fspath(load(self.module).recorded_as(self.job))

    @cached_property
    def planned(self) -> list[tuple[Path, ...]]:
        """Each output's possible names."""
        return [x if isinstance(x, tuple) else (x,) for x in load(self.module).planned(self.job)]

    @property
    def old_marker(self) -> Path:
        """The marker file of an unfinished job, as releases without a record wrote it."""
        digest = zlib.crc32(os.fsencode(f"{self.module}/{self.job.stem.name}"))
        return self.job.stem.parent / f".segtool-{digest:08x}.unfinished"

    def reads(self, path: str) -> bool:
        """Whether replacing `path` would take an input away."""
        job = self.job
        beside = [job.second, *side_inputs(job.files), *self.namesakes]
        return _holds(path, [job.source, *job.sources, *beside])

    def succeeds(self, path: str) -> bool:
        """Whether `path` is a side input that an output may displace, such as a start model."""
        return _holds(path, side_inputs(self.job.files, SUCCEEDED))

    def folders(self) -> list[Path]:
        """The folders that may hold the job's drafts."""
        planned = (path for names in self.planned for path in names)
        return [Path(self.stem).parent, *filter(os.path.isdir, planned)]

    def remove_drafts(self) -> None:
        """Remove the drafts of any killed run of this stem, whichever outputs it was writing."""
        folder, stem = Path(self.stem).parent, Path(self.stem).name
        for name in ["", *(x for x in os.listdir(folder) if is_under(x, stem))]:
            remove_stale_drafts(folder / name)


def _holds(path: str, inputs: Iterable[Path | str | None]) -> bool:
    """Whether `path` is one of the inputs, what one links to, or a folder around one."""
    place, around = os.lstat(path), os.path.join(os.path.realpath(path), "")
    for each in filter(None, inputs):
        with suppress(OSError):
            if os.path.samestat(place, os.lstat(each)) or os.path.samestat(place, os.stat(each)):
                return True
            if os.path.isdir(path) and os.path.realpath(each).startswith(around):
                return True
    return False
