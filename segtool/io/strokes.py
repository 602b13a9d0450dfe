"""Reading the strokes that a user painted, one colour a class."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np
from scipy.spatial import KDTree

from segtool.arrays import Array, Bytes, Floats, Ints, Mask
from segtool.errors import InputError
from segtool.io.pixels import Pixels, as_pixels, preview

_MOST_CLASSES, _FEW_COLOURS = 32, 8
# Differences of colour, from 0 to 255: what counts as paint, and what as one colour of paint.
_LEAST_PAINT = 32
_CLEAN_RADIUS, _NOISY_RADIUS = 24, 72
_SPECK_PIXELS = 16
# How far from a stroke, in pixels, its blends and ripples reach.
_FRINGE = 16
_LEAST_GROUND = 0.2
_SQUARE = np.ones((3, 3), np.uint8)


class _Brush(NamedTuple):
    colour: Floats
    radius: float


def read_strokes(marks: Array, shown: Mask | None, pixels: Pixels) -> tuple[Ints, list[str]]:
    """Read each pixel's class, from 1 (0 is unpainted), and each class's colour as "#rrggbb".

    `marks` is a transparent layer, a plain one, or a copy of the photo. Classes are in order of
    colour, red before green before blue, so the same brushes give the same labels in any picture.
    """
    strokes, colours = painted_classes(marks, shown, pixels)
    if len(colours) < 2:
        mark = "number" if strokes.ndim > 2 else "colour"
        raise InputError(
            f"the image has {f'strokes of only one {mark}' if colours else 'no strokes'}; "
            f"paint each class, the background too, in a {mark} of its own"
        )
    return strokes, colours


def painted_classes(marks: Array, shown: Mask | None, pixels: Pixels) -> tuple[Ints, list[str]]:
    """Like `read_strokes`, for any number of classes."""
    shape = pixels.values.shape[:-1]
    if marks.shape[: len(shape)] != shape:
        found, wanted = (" × ".join(map(str, x[: len(shape)][::-1])) for x in (marks.shape, shape))
        noun = "voxels" if len(shape) > 2 else "pixels"
        raise InputError(f"the strokes are {found} {noun} but the image is {wanted}; match them")
    if _holds_numbers(marks, shape):
        numbers = marks.reshape(shape).astype(np.uint8)
        strokes = numbers if shown is None else numbers * shown
        colours: Ints = np.arange(1, _MOST_CLASSES + 1).repeat(3).reshape(-1, 3)
    elif len(shape) > 2:
        raise InputError(
            f"the strokes on a volume must be whole class numbers from 1 to {_MOST_CLASSES}, "
            "with 0 where nothing is marked; renumber them"
        )
    else:
        picture, shown = _as_colours(marks, shown)
        photo = preview(pixels)
        painted = _painted(picture, photo, shown, pixels.valid)
        depth = _depths(painted)
        strokes, colours = _classes(_made_opaque(picture, photo, depth), painted, depth)
    if pixels.valid is not None:
        strokes *= pixels.valid
    used = np.unique(strokes[strokes > 0])
    renumbered = np.zeros(_MOST_CLASSES + 1, np.uint8)
    renumbered[used] = np.arange(len(used)) + 1
    return renumbered[strokes], [f"#{bytes(colours[n - 1].tolist()).hex()}" for n in used.tolist()]


def _holds_numbers(marks: Array, shape: tuple[int, ...]) -> bool:
    """Test for a map of class numbers. Only a volume's may be floats, as NIfTI's often are."""
    kinds = "iuf" if len(shape) > 2 else "iu"
    if marks.dtype.kind not in kinds or marks.shape not in (shape, (*shape, 1)):
        return False
    return bool(marks.min() >= 0 and marks.max() <= _MOST_CLASSES and (marks % 1 == 0).all())


def _as_colours(marks: Array, shown: Mask | None) -> tuple[Bytes, Mask]:
    shown = np.ones(marks.shape[:2], bool) if shown is None else shown
    if marks.shape[2:] in ((2,), (4,)):
        opacity = marks[..., -1]  # the faint rim of a soft brush is no part of the stroke
        marks, shown = marks[..., :-1], shown & (opacity > opacity.max() / 4)
    return preview(as_pixels(marks, mask=shown, alpha=False)), shown


def _painted(picture: Bytes, photo: Bytes, shown: Mask, valid: Mask | None) -> Mask:
    """Find where the marks differ from their background: clear, the photo, or a plain colour."""
    counted = shown if valid is None else shown & valid
    if not counted.any():
        return counted
    is_layer = counted.sum() < (shown.size if valid is None else valid.sum())
    plain = [] if is_layer else [np.zeros(3), _commonest(picture[counted][::7])]
    grounds = [photo, *(np.full_like(picture, colour) for colour in plain)]
    changes = [_largest_channel(cv2.absdiff(picture, ground)) for ground in grounds]
    fits = [float(np.mean(change[counted] < _LEAST_PAINT / 2)) for change in changes]
    if is_layer and min(fits[0], float(counted.mean())) < 0.5:
        return shown
    if max(fits) < _LEAST_GROUND:
        raise InputError(
            "the strokes lie neither on a copy of the image nor on a transparent or plain layer; "
            "paint them on one of these"
        )
    if fits[0] > max(fits[1:], default=0):
        lossless = np.mean(changes[0][counted] == 0) > 0.9 * fits[0]
        painted = shown & _marked(changes[0])
        return painted if lossless else _without_specks(painted)
    # On a black layer, black is the ground even if some paint covers more.
    return shown & _marked(changes[1 if fits[1] >= _LEAST_GROUND else 2])


def _largest_channel(picture: Array) -> Array:
    red, green, blue = cv2.split(picture)
    return np.asarray(np.maximum(np.maximum(red, green), blue))


def _marked(change: Array) -> Mask:
    """Threshold the change above the ringing that JPEG leaves beside a stroke."""
    ripples = cv2.dilate(change, _SQUARE, iterations=_FRINGE) // 3
    return np.asarray(change > np.clip(ripples, _LEAST_PAINT, 2 * _LEAST_PAINT))


def _without_specks(painted: Mask) -> Mask:
    """Drop small components, such as saving a photo as JPEG again leaves."""
    _, pieces, stats, _ = cv2.connectedComponentsWithStats(painted.view(np.uint8))
    return painted & np.take(
        stats[:, cv2.CC_STAT_AREA] >= _SPECK_PIXELS, np.asarray(pieces, np.int32)
    )


def _made_opaque(picture: Bytes, photo: Bytes, depth: Array) -> Bytes:
    """Subtract the photo where it shows through a translucent brush."""
    y, x = np.nonzero(_cores(picture, depth) & (depth > 2))
    seen, behind = (p[y, x + 1].astype(float) - p[y, x] for p in (picture, photo))
    # Only steps that stand out from JPEG's noise say how much of the photo is left.
    steps = np.abs(behind) >= 8
    through = np.median(seen[steps] / behind[steps]) if steps.sum() >= _SPECK_PIXELS else 0
    if not 0.1 < through < 0.8:
        return picture
    return np.asarray(
        cv2.addWeighted(picture, 1 / (1 - through), photo, through / (through - 1), 0), np.uint8
    )


def _depths(painted: Mask) -> Array:
    return cv2.distanceTransform(np.pad(painted, 1).view(np.uint8), cv2.DIST_L2, 3)[1:-1, 1:-1]


def _classes(picture: Bytes, painted: Mask, depth: Array) -> tuple[Bytes, Ints]:
    """Assign painted pixels to the nearest brush colour, and list those colours."""
    values, core = picture[painted].astype(np.float32), _cores(picture, depth)[painted]
    hard = len(np.unique(values @ [1 << 16, 1 << 8, 1])) <= _FEW_COLOURS
    brushes = _brushes(values[core], np.argwhere(painted)[core], depth[painted][core], hard)
    brushes.sort(key=lambda brush: (*-((brush.colour + 64) // 128), *-brush.colour))
    classes, gaps = np.zeros(len(values), np.uint8), np.full(len(values), np.inf)
    for number, (colour, radius) in enumerate(brushes, 1):
        gap = np.linalg.norm(values - colour, axis=1)
        nearer = (gap <= radius) & (gap < gaps)
        classes[nearer], gaps[nearer] = number, gap[nearer]

    # The soft edge of a white stroke is grey, but is no stroke of a grey class.
    pieces = np.asarray(cv2.connectedComponents(painted.view(np.uint8))[1][painted], np.intp)
    pairs = np.unique(pieces * (_MOST_CLASSES + 1) + classes, return_inverse=True)[1]
    sizeable = np.bincount(pairs, core)[pairs] >= np.bincount(pieces, core)[pieces].clip(1) / 4
    solid = np.bincount(pairs, core & (gaps < _CLEAN_RADIUS / 2))[pairs] >= _SPECK_PIXELS
    strokes = np.zeros(painted.shape, np.uint8)
    strokes[painted] = classes * (sizeable | solid)
    return strokes, np.array([brush.colour for brush in brushes], int)


def _brushes(values: Floats, places: Ints, depths: Floats, hard: bool) -> list[_Brush]:
    """Cluster the colours of the strokes' cores, commonest first. `hard` ones have no blends."""
    brushes: list[_Brush] = []
    left, known = np.arange(len(values)), places[:0]
    while len(left):
        colour = _commonest(values[left])
        gaps = np.linalg.norm(values[left] - colour, axis=1)
        clean = np.mean(gaps[gaps < _CLEAN_RADIUS] < 2) > 0.8
        radius = _CLEAN_RADIUS if clean else _NOISY_RADIUS
        own, left, gaps = left[gaps <= radius], left[gaps > radius], gaps[gaps <= radius]
        solid = np.count_nonzero(gaps < _CLEAN_RADIUS / 2) > max(0.8 * len(own), _SPECK_PIXELS)
        reach = KDTree(known).query(places[own], distance_upper_bound=_FRINGE)[0]
        if not (hard or solid) and np.mean(reach <= _FRINGE) > 0.5:
            continue
        hairline = np.median(depths[own]) < 1.5
        if not clean and (hairline or np.median(gaps) > _CLEAN_RADIUS):
            raise InputError(
                "the strokes have no clear colours; paint wider ones with an opaque brush, "
                "or save them as PNG"
            )
        if len(brushes) == _MOST_CLASSES:
            raise InputError(f"the strokes have over {_MOST_CLASSES} colours; use one a class")
        brushes.append(_Brush(colour, radius))
        known = np.vstack([known, places[own]])
    return brushes


def _cores(picture: Bytes, depth: Array) -> Mask:
    """Find the strokes' medial axes and flat interiors. Soft brushes and JPEG blend the rest."""
    ridge, near, far = (cv2.dilate(depth, _SQUARE, iterations=n) for n in (1, 4, _FRINGE))
    flat = _largest_channel(cv2.morphologyEx(picture, cv2.MORPH_GRADIENT, _SQUARE)) <= 1
    middle = (depth >= ridge - 0.5) & (depth >= 0.7 * near)
    return np.asarray(middle | (flat & (depth >= 0.4 * far)))


def _commonest(colours: Array) -> Floats:
    """Estimate the mode of the colours: the median of a coarse histogram's fullest cell."""
    cells = colours.astype(np.intp) // 16 @ [256, 16, 1]
    return np.asarray(np.median(colours[cells == np.bincount(cells).argmax()], axis=0).round())
