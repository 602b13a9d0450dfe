"""`--method blobs` and `--method cells`: objects, with label 0 for what lies between them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from segtool.arrays import Ints
from segtool.graph.hierarchy import Hierarchy
from segtool.io.pixels import Pixels
from segtool.registry.methods import counting_methods
from segtool.segmentation.counting.counter import Counter
from segtool.segmentation.pixel_samples import PixelSamples
from segtool.tasks.image.methods import PixelLeaves
from segtool.tasks.image.tree import SegmentTree

_STAINS = {"both": "haematoxylin or DAB", "dab": "DAB"}


def count_objects(samples: PixelSamples, tau: None) -> PixelLeaves:
    counter = Counter.of_whole(samples.pixels, samples.parameters)
    return counted(counter, samples.pixels)


def counted(counter: Counter, pixels: Pixels) -> PixelLeaves:
    labels = counter.count(pixels)
    count, valid = int(labels.max()), counter.specimen.within(pixels, counter.raster).valid
    return PixelLeaves(
        labels,
        Hierarchy.flat(count),
        chosen=counter.chosen,
        warnings=notices(counter, count),
        specimen_area=None if valid is None else int(np.count_nonzero(valid)),
    )


def at_diameters(tree: SegmentTree) -> Iterator[tuple[float, Ints]]:
    """Count at diameters from half to twice the tree's own, for the explorer's slider."""
    own, pixels = tree.chosen["diameter"], tree.samples.pixels
    others = (float(f"{own * 2 ** (k / 3):.3g}") for k in (-3, -2, -1, 1, 2, 3))
    for diameter in sorted({own, *others}):
        parameters = replace(replace(tree.samples.parameters, **tree.chosen), diameter=diameter)
        yield diameter, Counter.of_whole(pixels, parameters).count(pixels)


def left_out_notice(counter: Counter) -> tuple[str, ...]:
    if not (left_out := counter.specimen.left_out):
        return ()
    verb = "were" if left_out[1:] else "was"
    return (f"{' and '.join(left_out)} {verb} left out; --whole-field counts there too",)


def notices(counter: Counter, count: int) -> tuple[str, ...]:
    """Say what was estimated or left out, with the flags that override it."""
    parameters, scale, signal = counter.parameters, counter.scale, counter.signal
    said = list(left_out_notice(counter))
    guessed: dict[str, str] = {}
    if signal.stain and parameters.stain is None:
        guessed["--stain"] = f"stained by {_STAINS.get(signal.stain, signal.stain)}"
    elif parameters.polarity is None and not signal.stain:
        guessed["--polarity"] = signal.polarity
    if parameters.diameter is None:
        unit = " pixels" if set(scale.spacing) == {1} else ""
        guessed["--diameter"] = f"about {scale.diameter:g}{unit} wide"
    if not count:
        others = (x for x in counting_methods() if x != parameters.method)
        flags = " and ".join(guessed or ["another --diameter"])
        said.append(
            f"no object stands out; if there are some, give {flags}, a lower --threshold, "
            f"or --method {' or '.join(others)}"
        )
    elif guessed:
        taken = " and ".join(guessed.values())
        said.append(f"objects were taken to be {taken}; if not, give {' or '.join(guessed)}")
    return tuple(said)
