"""Discriminative k-means against k-means on the Extended Yale B faces."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from benchmarks.common import table
from segtool.engine.discriminative import Centres, discriminative_kmeans
from segtool.engine.kmeans import kmeans
from segtool.features.appearance import evenly_lit, unit
from segtool.parallel import using_threads

FOLDS, A_PERSON = 5, 8


def plain_kmeans(points: np.ndarray, people: np.ndarray, count: int) -> Centres:
    """`count` centres, shared as evenly as can be, from one run of k-means for each person."""
    everyone = np.unique(people)
    classes = np.sort(np.resize(everyone, count))
    runs = (kmeans(points[people == p], int(np.sum(classes == p)), restarts=1) for p in everyone)
    return Centres(np.vstack([run.modes for run in runs]).astype(points.dtype), classes)


def compare(points: np.ndarray, people: np.ndarray, folds: np.ndarray) -> list[list[str]]:
    cap = A_PERSON * (people.max() + 1)
    results = []
    for fold in range(FOLDS):
        known, held_out = folds != fold, folds == fold
        rivals = [(discriminative_kmeans, cap), (plain_kmeans, None), (plain_kmeans, cap)]
        row = []
        for fit, count in rivals:
            centres = fit(points[known], people[known], count or row[0][0])
            errors = np.mean(centres.classify(points[held_out]) != people[held_out])
            row.append((len(centres.points), errors))
        results.append(row)
    names = ("discriminative, at most 8 a person", "k-means, as many", "k-means, 8 a person")
    means, worst = np.mean(results, axis=0), np.max(results, axis=0)[:, 1]
    return [
        [name, f"{count:.0f}", f"{errors:.1%}", f"{most:.1%}"]
        for name, (count, errors), most in zip(names, means, worst, strict=True)
    ]


def quality(data: Path) -> str:
    faces = np.load(data / "faces" / "yaleb.npz")
    images, people = faces["images"], np.unique(faces["person"], return_inverse=True)[1]
    folds = np.random.default_rng(0).permutation(len(people)) % FOLDS
    features = {
        "`--features pixels`": [evenly_lit(np.dstack([image] * 3)) for image in images],
        "raw, of unit length": [unit(image.astype(np.float32)) for image in images],
    }
    with using_threads(1):
        rows = [
            [name, *row]
            for name, points in features.items()
            for row in compare(np.array(points), people, folds)
        ]
    header = ["Features", "Method", "Centres", "Errors", "Worst fifth"]
    return table(header, rows)
