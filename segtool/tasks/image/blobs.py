"""`--method blobs`: objects on a background, which gets label 0."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from segtool.arrays import Ints
from segtool.features.blobs import BlobModel, choose_blob_model, intensity
from segtool.graph.hierarchy import Hierarchy
from segtool.parameters.image import ImageParameters
from segtool.segmentation.blobs import find_blobs
from segtool.segmentation.pixel_samples import PixelSamples
from segtool.tasks.image.methods import PixelLeaves
from segtool.tasks.image.tree import SegmentTree


def count_objects(samples: PixelSamples, tau: None) -> PixelLeaves:
    parameters = samples.parameters
    image = intensity(samples.pixels.values, samples.pixels.valid)
    spacing = samples.pixels.spacing if parameters.volume else None
    model = choose_blob_model(image, spacing, parameters.diameter, parameters.polarity)
    labels = find_blobs(image, model, parameters.min_size)
    count = int(labels.max())
    chosen = {"diameter": model.diameter, "polarity": model.polarity}
    warnings = guesses(model, parameters, count)
    return PixelLeaves(labels, Hierarchy.flat(count), chosen=chosen, warnings=warnings)


def at_diameters(tree: SegmentTree) -> Iterator[tuple[float, Ints]]:
    """The objects at diameters from half to twice the tree's own, for the explorer's slider."""
    own, polarity = tree.chosen["diameter"], tree.chosen["polarity"]
    for diameter in sorted(
        {own, *(float(f"{own * 2 ** (k / 3):.3g}") for k in (-3, -2, -1, 1, 2, 3))}
    ):
        parameters = replace(tree.samples.parameters, diameter=diameter, polarity=polarity)
        yield diameter, count_objects(PixelSamples(tree.samples.pixels, parameters), None).labels


def guesses(model: BlobModel, parameters: ImageParameters, count: int) -> tuple[str, ...]:
    """The notice of what was estimated, with the flags that override it."""
    unit = " pixels" if set(model.spacing) == {1} else ""
    guessed: dict[str, str] = {}
    if parameters.polarity is None:
        guessed["--polarity"] = model.polarity
    if parameters.diameter is None:
        guessed["--diameter"] = f"about {model.diameter:g}{unit} wide"
    if not guessed:
        return ()
    if not count:
        return (f"no object stands out; if there are some, give {' and '.join(guessed)}",)
    taken = " and ".join(guessed.values())
    return (f"objects were taken to be {taken}; if not, give {' or '.join(guessed)}",)
