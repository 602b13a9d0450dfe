"""`segtool group`."""

from __future__ import annotations

from segtool.batch.command import Command
from segtool.batch.jobs import Job, Report
from segtool.errors import InputError
from segtool.parameters.group import GroupFiles, GroupParameters
from segtool.registry.outputs import output_paths

_GROUPS_LISTED = 20


def _run(job: Job[GroupParameters, GroupFiles]) -> Report:
    from segtool.features.photos import Photos
    from segtool.outputs.group import shown_groups, summary, write
    from segtool.tasks.group.run import group_photos

    if job.source.is_file():
        raise InputError("is a file; give the folder that holds the images")
    found = group_photos(Photos.of(job.source), job.parameters)
    paths, warnings = write(found, job.stem, job.files)

    files, labels, shown = found.files, found.labels, shown_groups(found)
    groups = [
        {"group": number, "size": size, "representative": files[index]}
        for number, (size, index) in enumerate(
            zip(found.sizes[:shown], found.representatives[:shown], strict=True), 1
        )
    ]
    lines = [
        f"{job.source}: {summary(found)}",
        *("{group:>4}  {size:>6,}  {representative}".format(**x) for x in groups[:_GROUPS_LISTED]),
    ]
    if shown > _GROUPS_LISTED:
        lines.append(f"and {shown - _GROUPS_LISTED:,} more")
    skipped = [file for file, label in zip(files, labels, strict=True) if not label]
    details = {"groups": groups, "unreadable": skipped}
    return Report(paths, found.parameters, details, lines, [*found.warnings, *warnings])


command = Command(
    help="""Sort the images in a folder, at any depth, into groups, and name the most typical of
    each. The originals are never moved or changed.
    """,
    argument="FOLDER",
    parameters=GroupParameters,
    files=GroupFiles,
    everyday=("features", "duplicates"),
    run=_run,
    planned=lambda job: list(output_paths("group", job.stem, job.files.write).values()),
    own_outputs=("*.groups",),
    whole_folder=lambda folder: True,
)
