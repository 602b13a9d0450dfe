"""Fitting a classifier of segments, with its view chosen by cross-validation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple, get_args

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.features.descent import averaged, fit_perceptron
from segtool.features.network import Network
from segtool.features.perceptron import Perceptron
from segtool.graph.region_graph import sum_rows
from segtool.measure.scores.classes import class_overlaps
from segtool.segmentation.teaching.classifier import Classifier, likeliest_classes
from segtool.segmentation.teaching.constants import FITTING, Head
from segtool.segmentation.teaching.descriptors import Normalisation
from segtool.segmentation.teaching.examples import Example
from segtool.segmentation.teaching.lessons import Lesson, lessons_of, with_network
from segtool.segmentation.teaching.novelty import Prototypes
from segtool.segmentation.teaching.view import View

_LEAST_BINNED_SIDE = 48


class Validation(NamedTuple):
    confusion: Floats
    """True × predicted classes: the marked samples, each classified without its own fold."""
    by_picture: bool
    """Otherwise each class's marks were parted by place."""
    smoothing: float

    @property
    def accuracy(self) -> float:
        return float(self.confusion.trace() / max(self.confusion.sum(), 1))

    @property
    def overlaps(self) -> list[float]:
        return list(class_overlaps(self.confusion).tolist())

    @property
    def mean_iou(self) -> float:
        overlaps = class_overlaps(self.confusion)[self.confusion.any(axis=1)]
        return float(overlaps.mean()) if len(overlaps) else 0


class Taught(NamedTuple):
    classifier: Classifier
    validation: Validation
    accuracy: float
    """On the marks that it was fitted to."""


def fit_classifier(
    examples: Sequence[Example],
    view: View,
    classes: int,
    *,
    binning: int | None = None,
    normalisation: Normalisation | None = None,
    network: Network | None = None,
    seed: int = 0,
) -> Taught:
    """Choose the normalisation and then the binning, unless they are given, and fit."""
    view, patches = replace(view, binning=binning or 1), list[Floats]()
    if network:
        view, patches = with_network(view, examples, network, binning)
    # One picture cannot show whether normalising is safe. Its quarters can.
    is_alone = len({x.picture for x in examples}) == 1 and not (network or normalisation)
    trials = [part for x in examples for part in x.quarters()] if is_alone else examples
    lessons = lessons_of(trials, view, classes, patches)
    kinds = [normalisation] if normalisation else get_args(Normalisation)
    tried = [(x, lessons) for x in (replace(view, normalisation=kind) for kind in kinds)]
    view, lessons, validation = _best(tried, seed)
    if not (binning or network):
        shortest = min(min(x.marks.shape[-2:]) for x in examples)
        coarser = [n for n in FITTING.binnings[1:] if shortest >= n * _LEAST_BINNED_SIDE]
        views = [replace(view, binning=n) for n in coarser]
        tried = [(view, lessons), *((x, lessons_of(trials, x, classes)) for x in views)]
        view, lessons, validation = _best(tried, seed, validation)

    lessons = lessons_of(examples, view, classes) if is_alone else lessons
    exposures = () if view.normalisation == "none" else FITTING.exposures
    copies = [x for gain in exposures for x in lessons_of(examples, view, classes, patches, gain)]
    features = [view.features(x.seen) for x in lessons + copies]
    random = np.random.default_rng(seed)
    marked = _marked(features, [x.votes for x in lessons + copies])
    head = _fit(*marked, _head(view), random)
    smoothing, own = validation.smoothing, zip(lessons, features, strict=False)
    confusion = np.sum([_confusion(x, head(f), x.votes, smoothing) for x, f in own], axis=0)
    classifier = Classifier(
        view, head, Prototypes.of(features, view.values.plane_count, random), smoothing
    )
    return Taught(classifier, validation, validation._replace(confusion=confusion).accuracy)


def _best(
    tried: Sequence[tuple[View, list[Lesson]]], seed: int, first: Validation | None = None
) -> tuple[View, list[Lesson], Validation]:
    """Take the first view, unless another is clearly better."""
    found = [first or _validate(*tried[0], seed), *(_validate(*x, seed) for x in tried[1:])]
    best = _preferred(found)
    return *tried[best], found[best]


def _preferred(found: Sequence[Validation]) -> int:
    return int(np.argmax([x.mean_iou + FITTING.margin * (n == 0) for n, x in enumerate(found)]))


def _validate(view: View, lessons: Sequence[Lesson], seed: int) -> Validation:
    """Cross-validate a view with each smoothing, and keep the better."""
    features, (folds, by_picture) = [view.features(x.seen) for x in lessons], _folds(lessons)
    schedule = _head(view).schedule._replace(steps=FITTING.trial_steps)
    quick, random = _head(view)._replace(members=1, schedule=schedule), np.random.default_rng(seed)
    shape = (lessons[0].votes.shape[1],) * 2
    found = [Validation(np.zeros(shape), by_picture, x) for x in FITTING.smoothings]
    for fold in range(FITTING.folds):
        held = [x.votes * (own == fold)[:, None] for x, own in zip(lessons, folds, strict=True)]
        inputs, votes = _marked(features, [x.votes - y for x, y in zip(lessons, held, strict=True)])
        scored = [x for x in zip(lessons, features, held, strict=True) if x[2].any()]
        if len(votes) and scored:
            head = _fit(inputs, votes, quick, random)
            for (x, f, own), each in product(scored, found):
                each.confusion[:] += _confusion(x, head(f), own, each.smoothing)
    return found[_preferred(found)]


def _folds(lessons: Sequence[Lesson]) -> tuple[list[Ints], bool]:
    """Give each segment a fold: by picture, if two classes are marked in several folds."""
    pictures = np.unique([x.picture for x in lessons], return_inverse=True)[1] % FITTING.folds
    areas = sum_rows(np.array([x.votes.sum(axis=0) for x in lessons]), pictures)
    counts = [len(x.votes) for x in lessons]
    if np.count_nonzero(np.count_nonzero(areas, axis=0) > 1) > 1:
        return [np.full(n, fold) for n, fold in zip(counts, pictures, strict=True)], True
    votes = np.concatenate([x.votes for x in lessons])
    places = np.hstack([x.seen.places for x in lessons])
    folds, majorities = np.zeros(len(votes), int), np.where(votes.any(axis=1), votes.argmax(1), -1)
    for own in (np.flatnonzero(majorities == n) for n in np.unique(majorities[majorities >= 0])):
        along = places[np.ptp(places[:, own], axis=1).argmax(), own]
        folds[own[along.argsort()]] = np.arange(len(own)) * FITTING.folds // len(own)
    return np.split(folds, np.cumsum(counts)[:-1]), False


def _marked(features: Sequence[Floats], votes: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Gather the segments that have votes."""
    kept = [(x[:, y.any(axis=1)], y[y.any(axis=1)]) for x, y in zip(features, votes, strict=True)]
    return np.hstack([x for x, _ in kept]), np.vstack([y for _, y in kept])


def _head(view: View) -> Head:
    return FITTING.network_head if view.embedding else FITTING.head


def _fit(inputs: Floats, votes: Floats, head: Head, random: np.random.Generator) -> Perceptron:
    weights = votes @ votes.sum(axis=0).clip(1) ** (head.balance - 1)
    arguments = head.hidden, inputs, votes.T / votes.sum(axis=1), head.schedule, random
    return averaged([fit_perceptron(*arguments, weights=weights) for _ in range(head.members)])


def _confusion(lesson: Lesson, odds: Floats, votes: Floats, smoothing: float) -> Floats:
    found = likeliest_classes(lesson.seen.segments.graph, odds, smoothing)
    return np.asarray(votes.T @ np.eye(len(odds))[found])
