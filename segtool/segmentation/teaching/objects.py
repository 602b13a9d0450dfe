"""Fitting a finder of objects: its signal, its density and its threshold."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import mode
from typing import NamedTuple

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.graph.label_maps import region_areas
from segtool.measure.scores.regions import object_scores
from segtool.parallel import map_threads
from segtool.parameters.image import ImageParameters
from segtool.segmentation.counting.calibration import calibrate
from segtool.segmentation.counting.candidates import diameters, find_candidates
from segtool.segmentation.counting.counter import Counter
from segtool.segmentation.counting.density import interpolated
from segtool.segmentation.counting.detector import Detector
from segtool.segmentation.counting.objects import label_objects
from segtool.segmentation.counting.signal import likely_signals
from segtool.segmentation.counting.targets import density_targets
from segtool.segmentation.teaching.constants import FITTING, OBJECTS
from segtool.segmentation.teaching.examples import UNMARKED, Example
from segtool.segmentation.teaching.finder import MixedBands, NamedStain, ObjectFinder
from segtool.segmentation.teaching.novelty import Prototypes
from segtool.segmentation.teaching.tuning import Filtered, fine_tuned
from segtool.segmentation.teaching.values import ValueScale
from segtool.segmentation.teaching.view import View

_RIDGE = 0.01  # of the total variance, added to each band's
_STRIDE = 7  # of the samples that choose the signal
_HOPELESS = 0.15  # a shipped detector that is this far behind is not tried with its own estimates


class TaughtFinder(NamedTuple):
    finder: ObjectFinder
    held_out_f1: float
    by_picture: bool
    """Otherwise the one picture was parted into quarters."""
    f1: float
    """On the examples that it was fitted to."""
    method: str | None
    """The shipped method, if that did better than what was learnt and so stands in for it."""


def samples_a_bin(objects: Ints) -> int:
    """Count the samples that a detector would take as one, for objects of this size."""
    spacing = (1.0,) * objects.ndim
    return int(max(1, int(typical_diameter([(objects, spacing)]) / Detector.least_size)) ** 2)


def typical_diameter(maps: Sequence[tuple[Ints, tuple[float, ...]]]) -> float:
    areas = ((region_areas(labels.clip(0)), spacing) for labels, spacing in maps)
    sizes = np.concatenate([diameters(x[x > 0], spacing) for x, spacing in areas])
    return float(f"{np.median(sizes):.3g}") if len(sizes) else 0


def fit_finder(
    examples: Sequence[Example], view: View, shipped: Mapping[str, Detector], seed: int = 0
) -> TaughtFinder:
    """Fine-tune the shipped detector that suits best, and choose its threshold by validation."""
    diameter = typical_diameter([(x.marks, x.spacing) for x in examples])
    sizes = [_own_diameter(examples, x.picture, diameter) for x in examples]
    signal, usual = _choose_signal(examples, view.values), next(iter(shipped.values()))
    planes = [signal(x.probes).planes(x.pixels) for x in examples]

    def filtered_at(factor: float, leak: float = 0) -> list[Filtered]:
        varied = planes
        if leak and isinstance(signal, NamedStain):
            varied = [np.array([own, other + leak * own]) for own, other in planes]
        each = list(zip(examples, varied, sizes, strict=True))
        return map_threads(lambda x: Filtered.of(x[0], x[1], factor * x[2], usual), each)

    filtered = filtered_at(1)
    untuned = {name: _mean_f1(examples, filtered, x) for name, x in shipped.items()}
    method = max(untuned, key=untuned.__getitem__)
    background = np.mean([np.mean(x.marks == 0) for x in examples])
    start = replace(shipped[method], fills=bool(background < OBJECTS.least_background))

    by_picture = len({x.picture for x in examples}) > 1
    scores = _validate(examples, filtered, start, by_picture, seed)
    best = int(np.argmax(scores + OBJECTS.margin * (np.arange(len(scores)) == 0)))
    view = replace(view, binning=math.isqrt(samples_a_bin(examples[0].marks)))
    glances = [
        view.glance(x.pixels, x.spacing, view.statistics(x.probes, x.spacing)) for x in examples
    ]
    prototypes = Prototypes.of(glances, view.values.plane_count, np.random.default_rng(seed))

    room = OBJECTS.most_samples // sum(x.truth.size for x in filtered) - 1
    copies = [x for change in OBJECTS.copies[: max(room, 0)] for x in filtered_at(*change)]
    detector = fine_tuned(start, filtered + copies, OBJECTS.final, seed)
    detector = replace(detector, threshold=OBJECTS.thresholds[best])
    own = _mean_f1(examples, filtered, detector)
    # Validation had fewer examples, so its score is too low. This is Efron's .632 estimator.
    expected = 0.632 * scores[best] + 0.368 * own
    if untuned[method] > expected - _HOPELESS:
        plain = _plain_f1(examples, method, shipped[method])
        if plain > expected + OBJECTS.margin:
            finder = ObjectFinder(shipped[method], None, None, view, prototypes)
            return TaughtFinder(finder, plain, by_picture, plain, method)
    finder = ObjectFinder(detector, signal, diameter, view, prototypes)
    if _finds_sizes(
        adaptive := replace(detector, usual_diameter=diameter), examples, planes, sizes
    ):
        finder = replace(finder, detector=adaptive, diameter=None)
    return TaughtFinder(finder, float(scores[best]), by_picture, own, None)


def _own_diameter(examples: Sequence[Example], picture: int, usual: float) -> float:
    own = typical_diameter([(x.marks, x.spacing) for x in examples if x.picture == picture])
    return usual if not own or _are_alike(own, usual) else own


def _are_alike(first: float, second: float) -> bool:
    return 1 / OBJECTS.other_size < first / second < OBJECTS.other_size


def _finds_sizes(
    detector: Detector,
    examples: Sequence[Example],
    planes: Sequence[Floats],
    sizes: Sequence[float],
) -> bool:
    """Tell whether the search finds most examples' diameter, as it does unless size is the cue."""

    def is_right(n: int) -> bool:
        found = calibrate(lambda _: [planes[n]], examples[n].spacing, detector).diameter
        return _are_alike(found, sizes[n])

    return 2 * sum(map_threads(is_right, range(len(examples)))) > len(examples)


def _choose_signal(examples: Sequence[Example], values: ValueScale) -> MixedBands | NamedStain:
    """Take the stain if the pictures have one, and else Fisher's discriminant of the bands."""
    found = [likely_signals(x.probes, x.spacing, fills=False, polarity="dark")[0] for x in examples]
    depths = np.concatenate(
        [_sample(density_targets(x.marks.clip(0), x.spacing)[1], x) for x in examples]
    )
    depths -= depths.mean()
    if (stain := mode(x.stain for x in found)) and all(
        x.pixels.values.shape[-1] == 3 for x in examples
    ):
        source = NamedStain(stain, "dark")
        amounts = np.concatenate(
            [_sample(source(x.probes).planes(x.pixels)[0], x) for x in examples]
        )
        return source if amounts @ depths >= 0 else NamedStain(stain, "bright")
    bands = np.hstack([_sample(values.planes(x.pixels), x) for x in examples]).astype(np.float64)
    spread = np.atleast_2d(np.cov(bands)) + 1e-9 * np.eye(len(bands))
    first = np.linalg.solve(spread + _RIDGE * spread.trace() * np.eye(len(bands)), bands @ depths)
    first = first / np.linalg.norm(first) if first.any() else np.eye(len(bands))[0]
    # The second channel is the principal component of what the first leaves unexplained.
    explained = spread @ first / (first @ spread @ first)
    second = np.linalg.eigh(spread - np.outer(explained, spread @ first))[1][:, -1]
    second = (second - first * (second @ explained)) * (len(bands) > 1)
    return MixedBands(values, np.array([first, second], np.float32))


def _sample(maps: Floats, example: Example) -> Floats:
    return maps[..., example.marks != UNMARKED][..., ::_STRIDE]


def _validate(
    examples: Sequence[Example],
    filtered: Sequence[Filtered],
    start: Detector,
    by_picture: bool,
    seed: int,
) -> Floats:
    """Score each threshold on examples that the detector was not fitted to."""
    pictures = np.unique([x.picture for x in examples], return_inverse=True)[1]
    count = min(FITTING.folds, pictures.max() + 1) if by_picture else 2

    def hidden(marks: Ints, picture: int, fold: int, *, held: bool) -> Ints:
        """Keep the marks of one fold, or of the others. A lone picture's are its diagonals."""
        rows, columns = (np.arange(n) * 2 // n for n in marks.shape[-2:])
        own = picture % count if by_picture else rows[:, None] ^ columns
        return np.where((own == fold) == held, marks, UNMARKED)

    def score(fold: int) -> list[list[float]]:
        each = list(zip(examples, filtered, pictures, strict=True))
        rest = [x._replace(truth=hidden(x.truth, n, fold, held=False)) for _, x, n in each]
        rest = [x for x in rest if x.truth.max() != UNMARKED]
        detector = fine_tuned(start, rest, OBJECTS.trial, seed) if rest else start
        held = ((hidden(x.marks, n, fold, held=True), own) for x, own, n in each)
        return [_f1s(*x, detector, OBJECTS.thresholds) for x in held if x[0].max() != UNMARKED]

    folds = map_threads(score, range(count), "folds")
    return np.asarray(np.mean([x for fold in folds for x in fold], axis=0))


def _f1s(
    marks: Ints, filtered: Filtered, detector: Detector, thresholds: Sequence[float]
) -> list[float]:
    scale, everywhere = filtered.scale, np.ones(marks.shape, bool)
    maps = interpolated(filtered.density(detector), scale.bins(detector), marks.shape)
    found = find_candidates(maps, everywhere, scale, detector)
    variants = (replace(detector, threshold=x) for x in thresholds)
    return [_f1(label_objects(found, everywhere, scale, x), marks) for x in variants]


def _f1(labels: Ints, marks: Ints) -> float:
    return object_scores(labels[marks != UNMARKED], marks[marks != UNMARKED])["object_f1"]


def _mean_f1(
    examples: Sequence[Example], filtered: Sequence[Filtered], detector: Detector
) -> float:
    pairs = [(x.marks, own) for x, own in zip(examples, filtered, strict=True)]
    return float(np.mean(map_threads(lambda x: _f1s(*x, detector, [detector.threshold]), pairs)))


def _plain_f1(examples: Sequence[Example], method: str, detector: Detector) -> float:
    """Score a shipped method as it runs with no options."""

    def score(x: Example) -> float:
        parameters = ImageParameters.fill({"method": method, "volume": x.marks.ndim > 2})
        return _f1(Counter.of_whole(x.pixels, parameters, detector).count(x.pixels), x.marks)

    return float(np.mean(map_threads(score, examples)))
