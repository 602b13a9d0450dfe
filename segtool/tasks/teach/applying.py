"""`--model`: the recipes that apply a taught model to a picture or a volume."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from segtool.errors import InputError
from segtool.features.network import Network, network_of
from segtool.graph.hierarchy import Hierarchy
from segtool.io.pixels import Pixels
from segtool.parallel import map_threads
from segtool.parameters.image import ImageParameters
from segtool.segmentation.counting.counter import Counter
from segtool.segmentation.pixel_samples import PixelSamples
from segtool.segmentation.teaching.classifier import Classified, Classifier
from segtool.segmentation.teaching.examples import WindowReader, cropped
from segtool.segmentation.teaching.finder import ObjectFinder
from segtool.segmentation.teaching.novelty import novelty_notice
from segtool.tasks.image.counting import counted, left_out_notice
from segtool.tasks.image.methods import PixelLeaves
from segtool.tasks.teach.model import PictureModel

_SLICES_PROBED = 8


def classify(samples: PixelSamples, tau: None) -> PixelLeaves:
    pixels, model = samples.pixels, samples.parameters.loaded
    found = classify_pixels(pixels, samples.parameters)
    warnings = reading_notices(pixels, model) + novelty_notice(found.strangeness)
    flat = Hierarchy.flat(len(model.classes))
    return PixelLeaves(found.labels, flat, warnings=warnings, classes=model._classes)


def classify_pixels(pixels: Pixels, parameters: ImageParameters) -> Classified:
    """Classify a picture or a volume. A model of pictures takes a volume slice by slice."""
    classifier: Classifier = parameters.loaded._fitted
    view, network, raster = classifier.view, network_for(parameters), WindowReader.of(pixels)
    if len(raster.shape) == view.axes:
        whole = view.statistics(raster.probes(), raster.spacing)
        return classifier.classify(raster, raster.whole, whole, network)
    slices = [WindowReader.of(cropped(pixels, (z,))) for z in range(raster.shape[0])]  # type: ignore[arg-type]
    some = slices[:: -(-len(slices) // _SLICES_PROBED)]
    whole = view.statistics([x for each in some for x in each.probes()], (1, 1))
    found = map_threads(lambda x: classifier.classify(x, x.whole, whole, network), slices, "slices")
    return Classified(
        np.stack([x.labels for x in found]), [y for x in found for y in x.strangeness]
    )


def find_objects(samples: PixelSamples, tau: None) -> PixelLeaves:
    pixels, parameters = samples.pixels, samples.parameters
    counter = counter_of(pixels, parameters)
    leaves = counted(counter, pixels)
    notices = object_notices(counter, WindowReader.of(pixels), pixels, int(leaves.labels.max()))
    return replace(leaves, chosen=chosen_by(counter), warnings=notices)


def counter_of(pixels: Pixels, parameters: ImageParameters) -> Counter:
    finder: ObjectFinder = parameters.loaded._fitted
    finder.view.values.check(pixels)
    unit = min(pixels.spacing or [1]) if parameters.volume else 1
    return Counter.of_whole(pixels, with_diameter(parameters, unit), finder.detector, finder.signal)


def network_for(parameters: ImageParameters) -> Network | None:
    trained = parameters.loaded.parameters
    network = (
        network_of(trained["features"], parameters.weights) if trained.get("features") else None
    )
    if network and network.digest != trained.get("weights_digest"):
        raise InputError("the model was trained with other weights; give those with --weights")
    return network


def with_diameter(parameters: ImageParameters, unit: float) -> ImageParameters:
    diameter = parameters.loaded._fitted.diameter
    return replace(parameters, diameter=parameters.diameter or (diameter and diameter * unit))


def chosen_by(counter: Counter) -> dict[str, Any]:
    return {"diameter": counter.scale.diameter}


def reading_notices(pixels: Pixels, model: PictureModel) -> tuple[str, ...]:
    said = []
    own, wanted = pixels.values.shape[-1], model._fitted.view.values.bands
    if own > wanted:
        said.append("is in colour, unlike the model's examples; only its lightness was used")
    if own < wanted:
        said.append("is grey, unlike the model's examples, so the result may be wrong")
    if 0 in model.codes and pixels.valid is not None:
        said.append(
            f"has pixels with no data, which get 0 in the label map, as does {model.classes[0]!r}"
        )
    return tuple(said)


def object_notices(
    counter: Counter, raster: WindowReader, pixels: Pixels, count: int
) -> tuple[str, ...]:
    model = counter.parameters.loaded
    said = reading_notices(pixels, model) + left_out_notice(counter)
    if len(raster.shape) == model._fitted.view.axes:
        said += novelty_notice([model._fitted.strangeness(raster)])
    usual = counter.detector.usual_diameter * min(counter.scale.spacing)
    if count and usual and not counter.parameters.diameter and counter.scale.diameter != usual:
        said += (
            f"objects were taken to be about {counter.scale.diameter:g} wide, where the examples' "
            f"were {usual:g}; if not, give --diameter",
        )
    nothing = (
        "the model finds no object; if there are some, give a lower --threshold or a --diameter"
    )
    return said + (nothing,) * (not count)
