"""How well a segmentation agrees with the truth."""

from segtool.tasks.evaluate.scores import Scores, evaluate

__all__ = ["Scores", "evaluate"]
