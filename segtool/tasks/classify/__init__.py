"""Learning classes from labelled tables or images, by discriminative k-means."""

from segtool.tasks.classify.model import Model
from segtool.tasks.classify.prediction import Prediction, predict
from segtool.tasks.classify.training import train

__all__ = ["Model", "Prediction", "predict", "train"]
