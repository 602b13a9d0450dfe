"""The files of `segtool group`. A writer takes a path, the Grouping and the file options.

It may return warnings.
"""

from __future__ import annotations

import os
from pathlib import Path

from segtool.errors import UsageError
from segtool.features.photos import small_picture
from segtool.io.csv_output import write_csv
from segtool.io.folders import write_folders
from segtool.io.images import write_image
from segtool.parameters.group import GroupFiles
from segtool.registry import resolve
from segtool.registry.outputs import OUTPUTS, output_paths
from segtool.render.copies import copies_sheet
from segtool.render.fonts import missing_font
from segtool.render.groups import groups_sheet
from segtool.render.sheet import THUMBNAIL_SIDE, SheetCell, thumbnail
from segtool.tasks.group import Grouping


def write(result: Grouping, stem: Path, files: GroupFiles) -> tuple[list[Path], list[str]]:
    """Write the outputs. Returns their paths, and warnings."""
    if not result.files:
        raise UsageError("the outputs of group name the images' files; group files, not arrays")
    paths, warnings = output_paths("group", stem, files.write), list[str]()
    for kind, path in paths.items():
        warnings += resolve(OUTPUTS["group"][kind].writer)(path, result, files) or []
    return list(paths.values()), warnings


def shown_groups(found: Grouping) -> int:
    """Count the groups that are listed, drawn and copied. With --duplicates, those with copies."""
    return int((found.sizes > 1).sum()) if found.parameters.get("duplicates") else found.count


def summary(found: Grouping) -> str:
    total, shown = int(found.sizes.sum()), shown_groups(found)
    images = f"{total:,} image{'s' * (total > 1)}"
    if not found.parameters.get("duplicates"):
        return f"{images} in {shown:,} group{'s' * (shown > 1)}"
    if not (copies := total - found.count):
        return f"no copies among {images}"
    noun = "copies" if copies > 1 else "copy"
    return f"{copies:,} {noun} of {shown:,} photo{'s' * (shown > 1)} among {images}"


def write_table(path: Path, found: Grouping, files: GroupFiles) -> None:
    typical = set(found.representatives.tolist())
    labelled = enumerate(zip(found.files, found.labels.tolist(), strict=True))
    rows = ((file, label, int(index in typical)) for index, (file, label) in labelled if label)
    write_csv(path, ["file", "group", "representative"], rows)


def write_sheet(path: Path, found: Grouping, files: GroupFiles) -> list[str]:
    root, absolute = _rooted(found)
    texts = [root.resolve().name]

    def tile(index: int) -> SheetCell:
        texts.append(name := str(absolute[index].relative_to(root)))
        return SheetCell(thumbnail(small_picture(found.files[index], THUMBNAIL_SIDE)), name)

    groups = [found.members(n + 1).tolist() for n in range(shown_groups(found))]
    if found.parameters.get("duplicates"):
        write_image(path, copies_sheet(groups, tile, f"{texts[0]}: {summary(found)}"))
    else:
        write_image(path, groups_sheet(groups, tile, texts[0]))
    return missing_font(sorted(texts))


def write_group_folders(path: Path, found: Grouping, files: GroupFiles) -> None:
    root, absolute = _rooted(found)
    labelled, last = zip(absolute, found.labels.tolist(), strict=True), shown_groups(found)
    places = {file: f"{label:0{len(str(last))}}" for file, label in labelled if 0 < label <= last}
    write_folders(path, places, root, links=files.links)


def _rooted(found: Grouping) -> tuple[Path, list[Path]]:
    """Find the folder that was grouped, or else the files' common one. Also returns the files."""
    files = [file.absolute() for file in found.files]
    root = found._folder or Path(os.path.commonpath([file.parent for file in files]))
    return root.absolute(), files
