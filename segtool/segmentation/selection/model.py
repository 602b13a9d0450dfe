"""The fitted model: a cascade of perceptrons on regions (auto-context), then one on pixels."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from segtool.arrays import Array, Floats
from segtool.features.descent import logistic
from segtool.features.perceptron import Perceptron
from segtool.fitted import FOLDER
from segtool.segmentation.selection.affinities import Affinities
from segtool.segmentation.selection.borders import border_cues
from segtool.segmentation.selection.evidence import PromptEvidence
from segtool.segmentation.selection.prompts import Prompt
from segtool.segmentation.selection.view import CropView

_CERTAIN = 6


def rounds(kind: str, view: CropView) -> int:
    """Count the rounds. With the network and no box, later ones shrink an object to a part."""
    return 1 if kind != "box" and view.features is not None else 3


@dataclass(frozen=True)
class SelectionModel:
    perceptrons: Mapping[str, Perceptron]
    """`KIND-ROUND` for each kind of prompt, and `border`. With a network, `KIND-prior` is a linear
    probe of its features."""

    def chances(self, affinities: Affinities, prompt: Prompt) -> Floats:
        """Estimate each region's probability. Each round's cues depend on the round before."""
        evidence = PromptEvidence(affinities, prompt)
        chances = evidence.first_guess
        for step in range(rounds(prompt.kind, affinities.view)):
            cues = self.with_prior(evidence.cues(affinities, chances), affinities.view, prompt.kind)
            chances = evidence.obeying(logistic(self.perceptrons[f"{prompt.kind}-{step}"](cues)[0]))
        return chances

    def with_prior(self, cues: Floats, view: CropView, kind: str) -> Floats:
        """Add how much each region looks like an object to the network, if there is one."""
        if view.features is None:
            return cues
        prior = self.perceptrons[f"{kind}-prior"](view.features.T)
        return np.concatenate([cues, prior, prior - prior @ view.areas], dtype=np.float32)

    def refined(self, view: CropView, prompt: Prompt, chances: Floats) -> Floats:
        """Turn the regions' probabilities into the pixels' log odds."""
        painted, at, cues = border_cues(view, prompt, chances)
        logits = np.where(painted > 0.5, np.float32(_CERTAIN), np.float32(-_CERTAIN))
        if len(at):
            logits.flat[at] = self.perceptrons["border"](cues)[0].clip(-_CERTAIN, _CERTAIN)
        if logits.max() <= 0:  # the object is too small for the smoothed cues
            logits[painted == painted.max()] = 1
        return logits

    def arrays(self) -> dict[str, Array]:
        return {
            k: x for name, each in self.perceptrons.items() for k, x in each.arrays(name).items()
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> SelectionModel:
        names = {key.partition(".")[0] for key in arrays}
        return cls({name: Perceptron.from_arrays(arrays, name) for name in names})


def model_name(with_network: bool) -> str:
    return "select-network.npz" if with_network else "select.npz"


@cache
def fitted_model(with_network: bool) -> SelectionModel:
    with np.load(FOLDER / model_name(with_network)) as arrays:
        return SelectionModel.from_arrays(arrays)
