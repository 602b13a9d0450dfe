"""The recipe of `segtool evaluate`: pair the files, score each pair, and pool the scores."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from segtool.errors import InputError, blaming
from segtool.io.pairing import Pair, find_pairs
from segtool.parallel import map_threads
from segtool.parameters.evaluate import EvaluateParameters
from segtool.tasks.evaluate.scores import Scores, label_maps, pooled, score


@dataclass(frozen=True)
class Evaluation:
    scored: dict[Pair, Scores]
    failures: list[str]
    """Why each of the other pairs could not be scored."""
    unmatched: list[Path]

    def cuts(self) -> dict[str, dict[str, float]]:
        """The means over the images of each cut, and their count."""
        cuts = {}
        for cut in sorted({pair.cut for pair in self.scored}, key=lambda cut: (len(cut), cut)):
            results = [x for pair, x in self.scored.items() if pair.cut == cut]
            cuts[cut] = pooled(results) | {"count": len(results)}
        return cuts

    def warnings(self) -> list[str]:
        found = [f"{pair.truth}: {w}" for pair, x in self.scored.items() for w in x.warnings]
        found += self.failures
        if alone := self.unmatched:
            more = f" and {len(alone) - 1:,} more" * (len(alone) > 1)
            found.append(f"left out {alone[0]}{more}, with no partner in the other folder")
        return found


def evaluate_files(
    predicted: Path, truth: Path, parameters: EvaluateParameters, max_megapixels: float
) -> Evaluation:
    """Two files or two folders. Fails only if no pair can be scored."""
    pairs, unmatched = find_pairs(predicted, truth)
    volume = parameters.volume

    def attempt(pair: Pair) -> Scores | str:
        try:
            with blaming(pair.truth if pair.truth != predicted else None):
                truths = label_maps(pair.truth, "the truth", volume, max_megapixels)
            with blaming(pair.predicted if pair.predicted != predicted else None):
                found = label_maps(pair.predicted, "the prediction", volume, max_megapixels)
                return score(found, truths, parameters)
        except InputError as error:
            return str(error)

    outcomes = dict(zip(pairs, map_threads(attempt, pairs, "images"), strict=True))
    scored = {pair: x for pair, x in outcomes.items() if not isinstance(x, str)}
    failures = [x for x in outcomes.values() if isinstance(x, str)]
    if not scored:
        raise InputError(failures[0])
    return Evaluation(scored, failures, unmatched)
