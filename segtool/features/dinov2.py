"""The features of DINOv2 (Oquab et al. 2023), a vision transformer, computed with NumPy.

A model stores vectors made here, so any change to them needs a new version of the model format.
"""

from __future__ import annotations

import math
import os
import threading
from functools import lru_cache
from pathlib import Path

import cv2
import numpy as np

from segtool.arrays import Bytes, Floats
from segtool.errors import SegtoolError
from segtool.features.appearance import resized, unit
from segtool.features.weights import FILE, REPOSITORY, Weights, find_weights, read_weights
from segtool.parallel import map_strips

PATCH = 14
"""The side of a patch, in pixels."""

_WIDTH, _DEPTH, _HEAD, _TRAINED_SIDE = 384, 12, 64, 37
VECTOR_LENGTH = 2 * _WIDTH
_MEAN, _DEVIATION = np.array([[0.485, 0.456, 0.406], [0.229, 0.224, 0.225]], np.float32) * 255
_VECTOR_PATCHES = 256
_STRIP_TOKENS, _CACHED_ROWS = 300, 32
# The logit of the normal distribution function is x times this polynomial in min(x², 36).
_LOGIT = (-0.00070729, 0.0740375, 1.594987)
_loading = threading.Lock()


def load_network(weights: str | os.PathLike[str] | None = None) -> Dinov2:
    """From a folder, or else from the Hugging Face hub. A process reads the file once."""
    with _loading:
        path = find_weights(weights)
        return _load(path, path.stat().st_mtime_ns)


@lru_cache(maxsize=1)
def _load(path: Path, modified: int) -> Dinov2:
    weights = read_weights(path)
    if not _is_dinov2(weights.tensors):
        raise SegtoolError(f"{path} holds another network; use the {FILE} of {REPOSITORY}")
    return Dinov2(weights)


class Dinov2:
    """Its methods take an H×W×3 uint8 sRGB picture of any size, and may run on several threads."""

    def __init__(self, weights: Weights) -> None:
        self._tensors, self.digest = weights

    def patches(self, picture: Bytes, count: int, depth: int | None = None) -> Floats:
        """Rows × columns × features, for a grid of about `count` patches over the whole picture.

        `depth` stops after that many layers. The time is O(count²), but nearly linear to 1,000.
        """
        rows, columns = grid_shape(picture.shape, count)
        tokens = self.tokens(resized(picture, rows * PATCH, columns * PATCH), depth)
        return tokens[1:].reshape(rows, columns, -1)

    def vector(self, picture: Bytes) -> Floats:
        """The whole picture, with length 1: the class token, then the mean of the patches."""
        rows, columns = grid_shape(picture.shape, _VECTOR_PATCHES)
        tokens = self.tokens(resized(picture, rows * PATCH, columns * PATCH))
        return unit(np.concatenate([unit(tokens[0]), unit(tokens[1:].mean(axis=0))]))

    def tokens(self, picture: Bytes, depth: int | None = None) -> Floats:
        """The class token, then one for each patch, of a picture whose sides are whole patches."""
        tokens = self._embedded(picture)
        for layer in range(_DEPTH)[:depth]:
            self._transform(tokens, f"encoder.layer.{layer}.")
        return self._normalised(tokens, "layernorm")

    def _embedded(self, picture: Bytes) -> Floats:
        rows, columns = picture.shape[0] // PATCH, picture.shape[1] // PATCH
        cells = ((picture - _MEAN) / _DEVIATION).reshape(rows, PATCH, columns, PATCH, 3)
        flat = cells.transpose(0, 2, 4, 1, 3).reshape(rows * columns, -1)
        patches = self._linear(flat, "embeddings.patch_embeddings.projection")
        positions = self._tensors["embeddings.position_embeddings"][0]
        side = _TRAINED_SIDE
        grid = _bicubic(side, rows) @ positions[1:].reshape(side, -1)
        patches += (_bicubic(side, columns) @ grid.reshape(rows, side, -1)).reshape(patches.shape)
        return np.concatenate([self._tensors["embeddings.cls_token"][0] + positions[:1], patches])

    def _transform(self, tokens: Floats, layer: str) -> None:
        """One layer, in place: self-attention, then a perceptron, each added to its input."""
        count, width = tokens.shape
        projections = np.empty((3, width // _HEAD, count, _HEAD), np.float32)
        queries, keys, values = projections

        def project(start: int, stop: int) -> None:
            x = self._normalised(tokens[start:stop], layer + "norm1")
            for heads, name in zip(projections, ("query", "key", "value"), strict=True):
                projected = self._linear(x, f"{layer}attention.attention.{name}")
                heads[:, start:stop] = projected.reshape(len(x), -1, _HEAD).swapaxes(0, 1)

        def update(start: int, stop: int) -> None:
            x = tokens[start:stop]
            mixed = np.hstack(list(map(_attention, queries[:, start:stop], keys, values)))
            mixed = self._linear(mixed, layer + "attention.output.dense")
            x += mixed * self._tensors[layer + "layer_scale1.lambda1"]
            hidden = self._linear(self._normalised(x, layer + "norm2"), layer + "mlp.fc1")
            for top in range(0, len(hidden), _CACHED_ROWS):
                _gelu(hidden[top : top + _CACHED_ROWS])
            mixed = self._linear(hidden, layer + "mlp.fc2")
            x += mixed * self._tensors[layer + "layer_scale2.lambda1"]

        strips = 2 ** math.ceil(math.log2(max(1, count / _STRIP_TOKENS)))  # shared out evenly
        for step in (project, update):
            map_strips(step, count, math.ceil(count / strips))

    def _linear(self, x: Floats, name: str) -> Floats:
        weight = self._tensors[name + ".weight"]
        result: Floats = x @ weight.reshape(len(weight), -1).T
        result += self._tensors[name + ".bias"]
        return result

    def _normalised(self, x: Floats, name: str) -> Floats:
        x = x - x.mean(axis=1, keepdims=True)
        x /= np.sqrt(np.einsum("ij,ij->i", x, x)[:, None] / x.shape[1] + 1e-6)
        x *= self._tensors[name + ".weight"]
        x += self._tensors[name + ".bias"]
        return np.asarray(x)


def describe_photo(picture: Bytes, network: Dinov2) -> Floats:
    return network.vector(picture)


def grid_shape(shape: tuple[int, ...], count: int) -> tuple[int, int]:
    """The rows and columns of about `count` patches, as nearly square as they can be."""
    rows, columns = (
        min(count, max(1, round(math.sqrt(count * a / b)))) for a, b in (shape[:2], shape[1::-1])
    )
    return rows, columns


def _attention(queries: Floats, keys: Floats, values: Floats) -> Floats:
    """softmax(QKᵀ / √d) V"""
    scores = (queries * _HEAD**-0.5) @ keys.T
    scores -= scores.max(axis=1, keepdims=True)
    np.exp(scores, out=scores)
    return np.asarray(scores @ values / scores.sum(axis=1, keepdims=True))


def _gelu(x: Floats) -> None:
    """x Φ(x), in place, to within 3e-5. NumPy has no erf, and SciPy's is several times slower."""
    square = np.minimum(x * x, 36)
    odds = square * -_LOGIT[0]
    odds -= _LOGIT[1]
    odds *= square
    odds -= _LOGIT[2]
    odds *= x
    with np.errstate(over="ignore"):
        np.exp(odds, out=odds)
    odds += 1
    x /= odds


def _bicubic(old: int, new: int) -> Floats:
    """The new × old matrix that resamples an axis."""
    identity = np.eye(old, dtype=np.float32)
    return np.asarray(cv2.resize(identity, (old, new), interpolation=cv2.INTER_CUBIC), np.float32)


def _is_dinov2(tensors: dict[str, Floats]) -> bool:
    """Whether these are just the tensors of the small DINOv2, without registers."""
    width, side = _WIDTH, _TRAINED_SIDE
    shapes: dict[str, tuple[int, ...]] = {
        "embeddings.cls_token": (1, 1, width),
        "embeddings.position_embeddings": (1, side**2 + 1, width),
    }
    biased: dict[str, tuple[int, ...]] = {
        "embeddings.patch_embeddings.projection": (width, 3, PATCH, PATCH),
        "layernorm": (width,),
    }
    for index in range(_DEPTH):
        layer = f"encoder.layer.{index}."
        for part in ("attention.query", "attention.key", "attention.value", "output.dense"):
            biased[f"{layer}attention.{part}"] = (width, width)
        biased |= {f"{layer}mlp.fc1": (4 * width, width), f"{layer}mlp.fc2": (width, 4 * width)}
        biased |= {f"{layer}norm{n}": (width,) for n in (1, 2)}
        shapes |= {f"{layer}layer_scale{n}.lambda1": (width,) for n in (1, 2)}
    for name, shape in biased.items():
        shapes |= {f"{name}.weight": shape, f"{name}.bias": shape[:1]}
    found = {name: x.shape for name, x in tensors.items() if name != "embeddings.mask_token"}
    return found == shapes
