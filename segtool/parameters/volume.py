"""The parameters of `--volume`, and what does not go with it."""

from __future__ import annotations

from collections.abc import Iterable

from segtool.errors import UsageError
from segtool.parameters.base import flag, option
from segtool.parameters.scale import ScaleParameters
from segtool.parameters.values import SWITCH
from segtool.registry.features import FEATURES, features_of
from segtool.registry.merges import MERGES, merges_of
from segtool.registry.methods import METHODS, methods_of

VOLUME_OUTPUTS = ("labels", "overlay", "table")
"""What a volume writes by default."""


class VolumeParameters(ScaleParameters):
    heading = "Volumes"

    volume: bool = option(
        False,
        SWITCH,
        "Take a TIFF stack, .npy, NIfTI, DICOM series or OME-Zarr as one 3-D image. A pixel is "
        "then a voxel's shortest side, and the table is written too.",
    )

    @property
    def full_spacing(self) -> tuple[float, ...] | None:
        """`spacing` with a number for every axis."""
        axes = 2 + self.volume
        return self.spacing * axes if self.spacing and len(self.spacing) == 1 else self.spacing

    def _unused_scale(self) -> dict[str, str]:
        if self.spacing and len(self.spacing) == 3 and not self.volume:
            return dict.fromkeys(("spacing", "unit"), "as Z,Y,X without --volume")
        return {} if self.spacing else {"unit": "without --spacing"}

    def _check_scale(self) -> None:
        if self.volume and self.spacing and len(self.spacing) == 2:
            raise UsageError("with --volume, --spacing takes one or three numbers; give Z,Y,X")


def check_volume(method: str, merge: str, features: str, bandwidth: object, z: object) -> None:
    """Refuse what has no loops for three axes."""
    methods = [name for name in methods_of("image") if METHODS[name].needs == "density"]
    _require("method", method, methods)
    merges = [name for name in merges_of("image")[1:] if MERGES[name].takes_volumes]
    _require("merge", merge, ["none", *merges])
    rows = ((name, FEATURES[name]) for name in features_of("image"))
    _require("features", features, [name for name, row in rows if row.position and not row.network])
    if isinstance(bandwidth, str):
        _require("bandwidth", bandwidth, ["a number"])
    if z is not None:
        raise UsageError("--z makes a picture of a stack, and --volume takes it whole; give one")


def check_volume_files(write: Iterable[str], labels_format: str | None, **flat: object) -> None:
    """`flat` are the options that only a picture can have."""
    for kind in write:
        _require("write", kind, (*VOLUME_OUTPUTS, "tree"))
    _require("labels_format", labels_format or "tiff", ("tiff", "npy"))
    for name, value in flat.items():
        if value:
            raise UsageError(f"{flag(name)} does not work with --volume; leave one out")


def _require(name: str, value: str, possible: list[str] | tuple[str, ...]) -> None:
    if value not in possible:
        listed = " or ".join(filter(None, (", ".join(possible[:-1]), possible[-1])))
        raise UsageError(f"{flag(name)} {value} does not work with --volume; give {listed}")
