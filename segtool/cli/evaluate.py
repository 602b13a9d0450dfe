"""`segtool evaluate`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from segtool.batch.command import Command
from segtool.batch.jobs import Job, Report
from segtool.errors import InputError, UsageError
from segtool.io.suffixes import TABLE_SUFFIXES, split_name
from segtool.parameters.evaluate import EvaluateFiles, EvaluateParameters
from segtool.registry.outputs import output_paths

if TYPE_CHECKING:
    from segtool.measure.scores.classes import Confusion

_TITLES = {
    "covering": "covering",
    "rand_index": "Rand index",
    "adjusted_rand_index": "adjusted Rand index",
    "variation_of_information": "variation of information",
    "achievable_accuracy": "achievable accuracy",
    "boundary_precision": "boundary precision",
    "boundary_recall": "boundary recall",
    "pairwise_precision": "pairwise precision",
    "pairwise_recall": "pairwise recall",
    "pairwise_f": "pairwise F",
    "object_precision": "object precision",
    "object_recall": "object recall",
    "object_f1": "object F1",
    "object_iou": "IoU of matched objects",
    "count_error": "count error",
    "absolute_count_error": "absolute count error",
    "relative_count_error": "relative count error",
}
_DAVIS = "DAVIS, without each clip's first and last frame: J {davis_j:.4f}, F {davis_f:.4f}"

EvaluateJob = Job[EvaluateParameters, EvaluateFiles]


def _planned(job: EvaluateJob) -> list[Path]:
    return list(output_paths("evaluate", job.stem, job.files.write).values())


def _figure(score: float) -> str:
    return f"{score:.4f}" if abs(score) < 1000 else f"{score:.0f}"


def _lines(cuts: dict[str, dict[str, float]], reaches: list[float]) -> list[str]:
    rows = [["", *cuts]] if any(cuts) else []
    rows += [["images", *(f"{cut['count']}" for cut in cuts.values())]]
    rows += [["segments", *(f"{round(cut['segments'], 1):g}" for cut in cuts.values())]]
    rows += [[title, *(_figure(x[name]) for x in cuts.values())] for name, title in _TITLES.items()]
    reach = " to ".join(f"{x:g}" for x in sorted({min(reaches), max(reaches)}))
    table = [f"{title:<24}" + "".join(f" {cell:>9}" for cell in cells) for title, *cells in rows]
    return [*table, f"boundary tolerance: {reach} pixels"]


def _class_lines(confusion: Confusion) -> list[str]:
    """Lay out each true class's scores, and beside them its row of the confusion matrix."""
    iou, dice = confusion.iou, confusion.dice
    rows = [["class", "IoU", "Dice", *(f"as {code}" for code in confusion.classes)]]
    for code, counts in zip(confusion.classes, confusion.matrix.tolist(), strict=True):
        rows.append([str(code), f"{iou[code]:.4f}", f"{dice[code]:.4f}", *map(str, counts)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  ".join(map(str.rjust, row, widths)) for row in rows]
    return [*table, f"mean IoU {confusion.mean_iou:.4f}, accuracy {confusion.accuracy:.4f}"]


def _check(parameters: EvaluateParameters, files: EvaluateFiles) -> None:
    if "classes" in files.write and not parameters.classes:
        raise UsageError("--write classes needs --classes; add it")


def _compare_columns(job: EvaluateJob, truth: Path) -> Report:
    from segtool.outputs.evaluate import write_records
    from segtool.tasks.evaluate.columns import column_scores, read_columns
    from segtool.tasks.evaluate.scores import check_columns

    check_columns(job.parameters)
    found, true, warnings = read_columns(job.source, truth, job.files)
    scores = column_scores(found, true, job.parameters)
    titles = {x: title for x, title in _TITLES.items() if x in scores and "boundary" not in x}
    row = {name: scores[name] for name in (*titles, "segments")}
    paths = write_records(
        [{"predicted": job.source, "truth": truth} | row], job.stem, job.files.write
    )
    lines = [f"{title:<24} {row[name]:9.4f}" for name, title in titles.items()]
    return Report(paths, scores["parameters"], row, lines, [*warnings, *scores["warnings"]])


def _run(job: EvaluateJob) -> Report:
    from segtool.outputs.evaluate import class_rows, record, write_records
    from segtool.tasks.evaluate.classes import pooled_confusion
    from segtool.tasks.evaluate.pairs import evaluate_files
    from segtool.tasks.evaluate.sequences import sequence_scores

    assert job.second is not None
    if job.files.columns or split_name(job.source.name)[1] in TABLE_SUFFIXES - {".npy"}:
        return _compare_columns(job, job.second)
    result = evaluate_files(job.source, job.second, job.parameters, job.files.max_megapixels)
    records, cuts = [record(*each) for each in result.scored.items()], result.cuts()
    reaches = [each["tolerance"] for each in records]
    one_reach = {"tolerance": reaches[0]} if len(set(reaches)) == 1 else {}
    overall = next(iter(cuts.values())) if len(cuts) == 1 else {}
    davis = {} if job.parameters.volume else sequence_scores(result.scored, job.parameters.ignore)
    failed, total = len(result.failures), len(result.failures) + len(records)
    lines = _lines(cuts, reaches) + ([_DAVIS.format(**davis)] if davis else [])
    confusion, notices, of_classes = None, list[str](), dict[str, object]()
    if parts := [x.confusion for x in result.scored.values() if x.confusion]:
        if len(cuts) > 1:
            raise InputError("holds several cuts, and --classes scores one; part them by folder")
        confusion, notices = pooled_confusion(parts, job.parameters.ignore)
        of_classes = {"classes": class_rows(confusion), "confusion": confusion.matrix}
        of_classes |= {"mean_class_iou": confusion.mean_iou, "accuracy": confusion.accuracy}
        lines += ["", *_class_lines(confusion)]
    details = {**overall, **davis, **of_classes, "cuts": cuts, "images": records}
    return Report(
        write_records(records, job.stem, job.files.write, confusion),
        job.parameters.in_use() | one_reach,
        details | {"unmatched": result.unmatched},
        lines,
        result.warnings() + notices,
        f"{failed:,} of {total:,} maps could not be scored; the means omit them"
        if failed
        else None,
    )


command = Command(
    help="""Score segmentations against the truth.

    PREDICTED and TRUTH are two label maps (PNG, TIFF, .npy or BSDS .mat), or two folders in which
    names match: 12.labels.png goes with 12.mat. Cuts such as 12.n10.labels.png are scored apart.
    Masks that are named by frame number also get DAVIS's J and F.
    With --columns they are two tables of the same rows, or one table twice.
    """,
    argument="PREDICTED",
    second_argument="TRUTH",
    parameters=EvaluateParameters,
    files=EvaluateFiles,
    everyday=("classes", "ignore", "columns"),
    check=_check,
    run=_run,
    planned=_planned,
)
