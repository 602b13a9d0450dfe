"""Versioned `.npz` archives without pickle: the container of saved trees and models."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from segtool.arrays import Array
from segtool.errors import InputError
from segtool.io.atomic import atomic_path


def write_archive(
    path: Path, kind: str, version: int, settings: Mapping[str, Any], arrays: Mapping[str, Array]
) -> None:
    members: dict[str, Any] = {
        "format": f"segtool {kind}",
        "version": version,
        "settings": json.dumps(settings),
        **arrays,
    }
    with atomic_path(path) as draft, draft.open("wb") as file:
        np.savez_compressed(file, **members)


def read_archive(path: Path, kind: str, newest: int) -> tuple[dict[str, Any], dict[str, Array]]:
    """The settings and arrays of an archive whose version is at most `newest`."""
    with path.open("rb") as file:
        try:
            with np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                arrays = dict(archive)
            found, version = str(arrays.pop("format")), int(arrays.pop("version"))
            settings = dict(json.loads(str(arrays.pop("settings"))))
        except MemoryError:
            raise
        except Exception as error:  # zipfile and NumPy raise every kind on damaged data
            message = f"is damaged or not a segtool {kind}; save the {kind} again"
            raise InputError(message) from error
    if found != f"segtool {kind}":
        raise InputError(f"holds a {found!r}; give a segtool {kind}")
    if version > newest:
        raise InputError(f"is a {kind} of the newer format {version}; upgrade segtool to open it")
    return settings, arrays
