"""Fitting a perceptron by stochastic gradient descent with Adam (Kingma and Ba 2015)."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from segtool.arrays import Floats
from segtool.features.perceptron import Perceptron, softmax

Link = Callable[[Floats], Floats]
"""From outputs to predictions. The loss is the one whose gradient is prediction − target."""

_MOMENTUM, _SQUARES_MOMENTUM = 0.9, 0.99
_LEAST_DEVIATION = 1e-3


class Schedule(NamedTuple):
    steps: int
    rate: float
    """The first step's; it falls to 0 along a cosine."""
    decay: float
    """The pull of each weight towards its starting value, or towards 0 from a random start."""
    batch: int = 256


def linear(outputs: Floats) -> Floats:
    """The link of least squares."""
    return outputs


def logistic(outputs: Floats) -> Floats:
    """The link of binary cross-entropy."""
    return np.asarray(1 / (1 + np.exp(-outputs.clip(-30, 30))))


def fit_perceptron(
    start: Perceptron | Sequence[int],
    inputs: Floats,
    targets: Floats,
    schedule: Schedule,
    random: np.random.Generator,
    *,
    link: Link = softmax,
    weights: Floats | None = None,
) -> Perceptron:
    """Fit to inputs × samples and outputs × samples, from a perceptron or from hidden widths.

    Samples are drawn in proportion to `weights`. The inputs are standardised for the descent, and
    that is folded into the first layer.
    """
    mean, deviation = inputs.mean(axis=1), inputs.std(axis=1)
    deviation = np.where(deviation > _LEAST_DEVIATION, deviation, 1)
    rows = np.ascontiguousarray((inputs.T - mean) / deviation, np.float32)
    wanted = np.ascontiguousarray(targets.T, np.float32)
    if isinstance(start, Perceptron):
        layers = [_composed(start.layers[0], deviation, mean), *map(np.copy, start.layers[1:])]
        anchors = [layer.copy() for layer in layers]
    else:
        layers = [_random_layer(*x, random) for x in pairwise([len(inputs), *start, len(targets)])]
        anchors = [np.zeros_like(layer) for layer in layers]
    shares = None if weights is None else weights / weights.sum(dtype=np.float64)
    batches = random.choice(len(rows), (schedule.steps, schedule.batch), p=shares)
    moments = [np.zeros((2, *layer.shape), np.float32) for layer in layers]
    for step, batch in enumerate(batches, 1):
        rate = schedule.rate * (1 + math.cos(math.pi * (step - 1) / schedule.steps)) / 2
        rate *= math.sqrt(1 - _SQUARES_MOMENTUM**step) / (1 - _MOMENTUM**step)
        slopes = gradients(layers, rows[batch].T, wanted[batch].T, link)
        for layer, anchor, slope, (first, second) in zip(
            layers, anchors, slopes, moments, strict=True
        ):
            slope += schedule.decay * (layer - anchor)
            first += (1 - _MOMENTUM) * (slope - first)
            second += (1 - _SQUARES_MOMENTUM) * (slope * slope - second)
            layer -= rate * first / (np.sqrt(second) + 1e-8)
    return Perceptron((_composed(layers[0], 1 / deviation, -mean / deviation), *layers[1:]))


def gradients(
    layers: Sequence[Floats], inputs: Floats, targets: Floats, link: Link
) -> list[Floats]:
    """Back-propagate the mean loss over the samples to each layer."""
    values = [inputs]
    for layer in layers[:-1]:
        values.append(np.maximum(layer[:, :-1] @ values[-1] + layer[:, -1:], 0))
    error = (link(layers[-1][:, :-1] @ values[-1] + layers[-1][:, -1:]) - targets) / inputs.shape[1]
    slopes = []
    for layer, below in zip(layers[::-1], values[::-1], strict=True):
        slopes.append(np.column_stack([error @ below.T, error.sum(axis=1)]))
        if below is not inputs:
            error = (layer[:, :-1].T @ error) * (below > 0)
    return slopes[::-1]


def averaged(members: Sequence[Perceptron]) -> Perceptron:
    """Join perceptrons with hidden layers into a wider one that gives their mean output."""
    if len(members) == 1:
        return members[0]
    first, *middle, last = zip(*(member.layers for member in members), strict=True)
    outputs = np.column_stack([*(x[:, :-1] for x in last), sum(x[:, -1] for x in last)])
    return Perceptron((np.concatenate(first), *map(_side_by_side, middle), outputs / len(members)))


def _side_by_side(layers: Sequence[Floats]) -> Floats:
    """Make one block-diagonal layer of several that have one shape."""
    blocks = np.einsum("ij,iab->iajb", np.eye(len(layers)), np.array(layers)[..., :-1])
    biases = np.concatenate(layers)[:, -1]
    return np.column_stack([blocks.reshape(len(biases), -1), biases]).astype(np.float32)


def _composed(layer: Floats, gain: Floats, offset: Floats) -> Floats:
    """Make the layer that gives for x what `layer` gives for gain · x + offset."""
    weights = layer[:, :-1].astype(np.float64)
    return np.column_stack([weights * gain, layer[:, -1] + weights @ offset]).astype(np.float32)


def _random_layer(inputs: int, outputs: int, random: np.random.Generator) -> Floats:
    weights = random.normal(0, inputs**-0.5, (outputs, inputs))
    return np.column_stack([weights, np.zeros(outputs)]).astype(np.float32)
