"""The recipe of `segtool train` with `--masks` or `--unsupervised`."""

from __future__ import annotations

from typing import Any, NamedTuple

from segtool.features.network import network_of
from segtool.io.classes import UserClass
from segtool.parallel import one_blas_thread
from segtool.parameters.classify import TrainParameters
from segtool.registry.methods import counting_methods
from segtool.segmentation.counting.detector import fitted_detector
from segtool.segmentation.teaching.classes import fit_classifier
from segtool.segmentation.teaching.classifier import Classifier
from segtool.segmentation.teaching.objects import fit_finder
from segtool.segmentation.teaching.unsupervised import fit_clusters
from segtool.segmentation.teaching.view import View
from segtool.tasks.teach.model import PictureModel
from segtool.tasks.teach.sources import Examples, read_examples

_POOR = 0.5  # a held-out IoU or F1 below this is worth a notice


class Teaching(NamedTuple):
    model: PictureModel
    pictures: int
    validation: dict[str, Any]
    """Further held-out scores, and how the folds were made."""


@one_blas_thread()
def teach(data: Any, masks: Any, parameters: TrainParameters, key: str | None = None) -> Teaching:
    """Fit a model to pictures and their masks. `key` is the GeoJSON property with the class."""
    examples = read_examples(data, masks, parameters, key)
    view = View(examples.values, 2 + parameters.volume, position=parameters.position)
    if parameters.instances:
        return _teach_objects(examples, view, parameters)
    network = network_of(parameters.features, parameters.weights) if parameters.features else None
    choices: dict[str, Any] = {"binning": parameters.binning, "normalisation": parameters.normalise}
    choices |= {"network": network, "seed": parameters.seed}
    used = _recorded(parameters) | ({"weights_digest": network.digest} if network else {})
    if parameters.unsupervised:
        classifier = fit_clusters(
            examples.windows, view, count := int(parameters.clusters), **choices
        )
        classes = tuple(UserClass(n, str(n)) for n in range(1, count + 1))
        said = tuple(examples.warnings)
        model = PictureModel(classifier, classes, 1, None, used | _chosen(classifier), said)
        return Teaching(model, examples.pictures, {})

    classes, warnings = examples.classes, examples.warnings
    classifier, held, accuracy = fit_classifier(examples.windows, view, len(classes), **choices)
    overlaps = {x.name: iou for x, iou in zip(classes, held.overlaps, strict=True)}
    if not held.confusion.any():
        warnings.append("has too few marks to hold some out, so its accuracy is unknown; mark more")
    elif poor := [name for name, iou in overlaps.items() if iou < _POOR]:
        warnings.append(
            f"held out, {'these classes have' if poor[1:] else 'this class has'} an IoU below "
            f"{_POOR}: {', '.join(poor[:8])}{', …' * (len(poor) > 8)}; mark more examples"
        )
    scores = accuracy, held.accuracy if held.confusion.any() else None
    model = PictureModel(classifier, classes, *scores, used | _chosen(classifier), tuple(warnings))
    validation = {"held_out_iou": overlaps, "held_out_mean_iou": held.mean_iou}
    return Teaching(model, examples.pictures, validation | _folds(held.by_picture))


def _teach_objects(examples: Examples, view: View, parameters: TrainParameters) -> Teaching:
    shipped = {name: fitted_detector(name) for name in counting_methods()}
    taught, warnings = (
        fit_finder(examples.windows, view, shipped, parameters.seed),
        examples.warnings,
    )
    if taught.method:
        warnings.append(
            f"`segtool image --method {taught.method}` does better on the examples than what "
            "they teach, so the model counts as that does; more examples may change this"
        )
    if taught.held_out_f1 < _POOR:
        warnings.append(
            "finds under half of the held-out objects; mark every object, in more pictures"
        )
    finder = taught.finder
    used = _recorded(parameters) | {"threshold": finder.detector.threshold}
    if diameter := finder.diameter or finder.detector.usual_diameter:
        used["diameter"] = diameter
    model = PictureModel(finder, (), taught.f1, taught.held_out_f1, used, tuple(warnings))
    validation = {"held_out_object_f1": taught.held_out_f1} | _folds(taught.by_picture)
    return Teaching(model, examples.pictures, validation)


def _recorded(parameters: TrainParameters) -> dict[str, Any]:
    """List the parameters to store, without the paths of the machine that trained."""
    return {name: x for name, x in parameters.in_use().items() if name not in ("masks", "weights")}


def _chosen(classifier: Classifier) -> dict[str, Any]:
    return {"binning": classifier.view.binning, "normalise": classifier.view.normalisation}


def _folds(by_picture: bool) -> dict[str, str]:
    return {"held_out_by": "picture" if by_picture else "place"}
