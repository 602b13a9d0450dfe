"""`segtool group`."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from segtool.batch.command import Command
from segtool.batch.jobs import Job, Report
from segtool.errors import InputError
from segtool.parameters.base import Declared, option
from segtool.parameters.files import write_option
from segtool.parameters.group import GroupParameters
from segtool.parameters.values import SWITCH

if TYPE_CHECKING:
    from segtool.tasks.group import Grouping

_SUFFIXES = {"table": ".groups.csv", "sheet": ".sheet.jpg", "folders": ".groups"}
_GROUPS_LISTED = 20


@dataclass(frozen=True, kw_only=True)
class Files(Declared):
    write: tuple[str, ...] = write_option("group")
    links: bool = option(False, SWITCH, "Fill the folders with symbolic links, not copies.")

    def _unused(self) -> dict[str, str]:
        return {} if "folders" in self.write else {"links": "without --write folders"}


def _paths(job: Job[GroupParameters, Files]) -> dict[str, Path]:
    return {kind: job.output(end) for kind, end in _SUFFIXES.items() if kind in job.files.write}


def _write_sheet(path: Path, found: Grouping, folder: Path) -> None:
    from segtool.features.photos import small_picture
    from segtool.io.images import write_image
    from segtool.render.groups import groups_sheet
    from segtool.render.sheet import THUMBNAIL_SIDE, Tile, thumbnail

    def tile(index: int) -> Tile:
        file = found.files[index]
        picture = small_picture(file, THUMBNAIL_SIDE)
        return Tile(thumbnail(picture), str(file.relative_to(folder)))

    groups = [found.members(n + 1).tolist() for n in range(found.count)]
    write_image(path, groups_sheet(groups, tile, folder.resolve().name))


def _run(job: Job[GroupParameters, Files]) -> Report:
    from segtool.features.photos import Photos
    from segtool.io.csv_output import write_csv
    from segtool.io.folders import check_replaceable, write_folders
    from segtool.tasks.group.run import group_photos

    if job.source.is_file():
        raise InputError("is a file; give the folder that holds the images")
    paths = _paths(job)
    if "folders" in paths:
        check_replaceable(paths["folders"])
    found = group_photos(Photos.of(job.source), job.parameters)
    files, labels = found.files, found.labels.tolist()
    kept = [index for index, label in enumerate(labels) if label]
    if "table" in paths:
        typical = set(found.representatives.tolist())
        rows = ((files[index], labels[index], int(index in typical)) for index in kept)
        write_csv(paths["table"], ["file", "group", "representative"], rows)
    if "sheet" in paths:
        _write_sheet(paths["sheet"], found, job.source)
    if "folders" in paths:
        places = {files[index]: f"{labels[index]:0{len(str(found.count))}}" for index in kept}
        write_folders(paths["folders"], places, job.source, links=job.files.links)

    groups = [
        {"group": number, "size": size, "representative": files[index]}
        for number, (size, index) in enumerate(
            zip(found.sizes, found.representatives, strict=True), 1
        )
    ]
    lines = [
        f"{job.source}: {len(kept):,} image{'s' * (len(kept) > 1)} in "
        f"{found.count:,} group{'s' * (found.count > 1)}",
        *("{group:>4}  {size:>6,}  {representative}".format(**x) for x in groups[:_GROUPS_LISTED]),
    ]
    if found.count > _GROUPS_LISTED:
        lines.append(f"and {found.count - _GROUPS_LISTED:,} more")
    skipped = [file for file, label in zip(files, labels, strict=True) if not label]
    details = {"groups": groups, "unreadable": skipped}
    return Report(list(paths.values()), found.parameters, details, lines, found.warnings)


command = Command(
    help="""Sort the images in a folder, at any depth, into groups, and name the most typical of
    each. The originals are never moved or changed.

    \b
    table    STEM.groups.csv: file, group, and representative (1 or 0)
    sheet    STEM.sheet.jpg, with a row for each group
    folders  STEM.groups/1/, 2/ and so on, with copies or --links
    """,
    argument="FOLDER",
    parameters=GroupParameters,
    files=Files,
    run=_run,
    planned=lambda job: list(_paths(job).values()),
    own_outputs=("*.groups",),
    whole_folder=lambda folder: True,
)
