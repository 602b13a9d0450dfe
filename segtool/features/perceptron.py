"""Evaluating a small multilayer perceptron with NumPy."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from segtool.arrays import Array, Floats

_SAMPLES_AT_ONCE = 4096


class Perceptron(NamedTuple):
    layers: tuple[Floats, ...]
    """Each is outputs × (inputs + 1), with the biases last. All but the last are rectified."""

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array], name: str) -> Perceptron:
        keys = sorted(key for key in arrays if key.startswith(f"{name}."))
        return cls(tuple(arrays[key].astype(np.float32) for key in keys))

    def arrays(self, name: str) -> dict[str, Array]:
        return {f"{name}.{number}": layer for number, layer in enumerate(self.layers)}

    def __call__(self, features: Floats) -> Floats:
        """Map inputs × (any shape) to outputs × (that shape)."""
        flat = features.reshape(len(features), -1)
        outputs = np.empty((len(self.layers[-1]), flat.shape[1]), np.float32)
        for start in range(0, flat.shape[1], _SAMPLES_AT_ONCE):
            values = flat[:, start : start + _SAMPLES_AT_ONCE]
            for layer in self.layers:
                values = layer[:, :-1] @ values
                values += layer[:, -1:]
                if layer is not self.layers[-1]:
                    np.maximum(values, 0, out=values)
            outputs[:, start : start + _SAMPLES_AT_ONCE] = values
        return outputs.reshape(len(outputs), *features.shape[1:])


def softmax(outputs: Floats) -> Floats:
    """Convert classes × samples of log odds to probabilities."""
    odds = np.exp(outputs - outputs.max(axis=0))
    return np.asarray(odds / odds.sum(axis=0))
