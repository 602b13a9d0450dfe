"""`segtool evaluate`."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from segtool.batch.command import Command
from segtool.batch.jobs import Job, Report, blaming, describe
from segtool.errors import InputError
from segtool.parameters.base import Declared
from segtool.parameters.evaluate import EvaluateParameters
from segtool.parameters.files import write_option

if TYPE_CHECKING:
    from segtool.io.pairing import Pair
    from segtool.tasks.evaluate import Scores

_TITLES = {
    "covering": "covering",
    "rand_index": "Rand index",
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
}


@dataclass(frozen=True, kw_only=True)
class Files(Declared):
    write: tuple[str, ...] = write_option("evaluate")


def _planned(job: Job[EvaluateParameters, Files]) -> list[Path]:
    return [job.output(".scores.csv")] if job.files.write else []


def _score(pair: Pair, parameters: EvaluateParameters, named: bool) -> Scores:
    from segtool.io.labels import read_labels
    from segtool.tasks.evaluate import evaluate

    with blaming(pair.truth):
        truths = read_labels(pair.truth)
    with blaming(pair.predicted if named else None):
        first, *others = read_labels(pair.predicted)
        if others:
            raise InputError(f"holds {len(others) + 1} label maps; give the prediction first")
        return evaluate(first, truths, tolerance=parameters.tolerance, ignore=parameters.ignore)


def _record(pair: Pair, scores: Scores) -> dict[str, Any]:
    files = {"predicted": pair.predicted, "truth": pair.truth, "cut": pair.cut}
    values = {name: getattr(scores, name) for name in (*_TITLES, "segments", "truths")}
    return files | values | {"tolerance": scores.parameters["tolerance"]}


def _lines(cuts: dict[str, dict[str, float]], reaches: list[float]) -> list[str]:
    rows = [["", *cuts]] if any(cuts) else []
    rows += [["images", *(f"{cut['count']}" for cut in cuts.values())]]
    rows += [["segments", *(f"{round(cut['segments'], 1):g}" for cut in cuts.values())]]
    rows += [[title, *(f"{x[name]:.4f}" for x in cuts.values())] for name, title in _TITLES.items()]
    reach = " to ".join(f"{x:g}" for x in sorted({min(reaches), max(reaches)}))
    table = [f"{title:<24}" + "".join(f" {cell:>9}" for cell in cells) for title, *cells in rows]
    return [*table, f"boundary tolerance: {reach} pixels"]


def _run(job: Job[EvaluateParameters, Files]) -> Report:
    from segtool.io.csv_output import write_csv
    from segtool.io.pairing import find_pairs
    from segtool.parallel import map_threads
    from segtool.tasks.evaluate.scores import pooled

    assert job.second is not None
    pairs, alone = find_pairs(job.source, job.second)

    def attempt(pair: Pair) -> Scores | str:
        try:
            return _score(pair, job.parameters, pair.predicted != job.source)
        except (InputError, OSError) as error:
            return describe(error)

    outcomes = dict(zip(pairs, map_threads(attempt, pairs, "images"), strict=True))
    scored = {pair: x for pair, x in outcomes.items() if not isinstance(x, str)}
    failures = [x for x in outcomes.values() if isinstance(x, str)]
    if not scored:
        raise InputError(failures[0])

    cuts = {}
    for cut in sorted({pair.cut for pair in scored}, key=lambda cut: (len(cut), cut)):
        results = [x for pair, x in scored.items() if pair.cut == cut]
        cuts[cut] = pooled(results) | {"count": len(results)}
    records = [_record(*each) for each in scored.items()]
    for path in _planned(job):
        write_csv(path, list(records[0]), (record.values() for record in records))

    warnings = [f"{pair.truth}: {w}" for pair, x in scored.items() for w in x.warnings] + failures
    if alone:
        more = f" and {len(alone) - 1:,} more" * (len(alone) > 1)
        warnings.append(f"left out {alone[0]}{more}, with no partner in the other folder")
    reaches = [record["tolerance"] for record in records]
    one_reach = {"tolerance": reaches[0]} if len(set(reaches)) == 1 else {}
    overall = next(iter(cuts.values())) if len(cuts) == 1 else {}
    error = f"{len(failures):,} of {len(pairs):,} maps could not be scored; the means omit them"
    return Report(
        _planned(job),
        job.parameters.in_use() | one_reach,
        {**overall, "cuts": cuts, "images": records, "unmatched": alone},
        _lines(cuts, reaches),
        warnings,
        error if failures else None,
    )


command = Command(
    help="""Score segmentations against the truth.

    PREDICTED and TRUTH are two label maps (PNG, TIFF, .npy or BSDS .mat), or two folders in which
    names match: 12.labels.png goes with 12.mat. Cuts such as 12.n10.labels.png are scored apart.

    \b
    table  STEM.scores.csv, a row for each image
    """,
    argument="PREDICTED",
    second_argument="TRUTH",
    parameters=EvaluateParameters,
    files=Files,
    run=_run,
    planned=_planned,
)
