"""Finding and reading the weights of the pretrained network. Only safetensors are ever read."""

from __future__ import annotations

import hashlib
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from segtool.arrays import Floats
from segtool.errors import SegtoolError, import_extra

REPOSITORY, FILE = "facebook/dinov2-small", "model.safetensors"
_REVISION = "ed25f3a31f01632728cabb09d1542f84ab7b0056"
_SHA256, _MEGABYTES = "ae1e99fcefd534ed978cdeb8326f08030c96e28b7a81ffcbc98a857c84d14be1", 88
_NAME = "dinov2"
_EXTRA = (_NAME, f"--features {_NAME}")


class Weights(NamedTuple):
    tensors: dict[str, Floats]
    digest: str
    """Identifies the file: "sha256:" and its hash."""


def find_weights(folder: str | os.PathLike[str] | None) -> Path:
    """Locate the weights in `folder`, or else in the hub's cache, downloading them if need be."""
    import_extra("safetensors", *_EXTRA)
    if folder is None:
        return _from_hub()
    path = Path(folder).expanduser()
    if not os.path.lexists(path):
        raise SegtoolError(f"--weights {folder} does not exist; check the name")
    path = path / FILE if path.is_dir() else path
    if not path.is_file():
        raise SegtoolError(f"--weights {folder} holds no {FILE}; copy it from {REPOSITORY}")
    return path


def read_weights(path: Path) -> Weights:
    safetensors = import_extra("safetensors", *_EXTRA)
    try:
        data = path.read_bytes()
        tensors = import_extra("safetensors.numpy", *_EXTRA).load(data)
    except OSError as error:
        raise SegtoolError(f"cannot read the weights {path}: {error.strerror}") from None
    except (safetensors.SafetensorError, KeyError, TypeError):  # the last two: a type NumPy lacks
        raise SegtoolError(
            f"{path} is not a whole safetensors file of float16 or float32 numbers; "
            f"replace it with the {FILE} of {REPOSITORY}"
        ) from None
    tensors = {name: np.asarray(x, np.float32) for name, x in tensors.items()}
    if not all(np.isfinite(x).all() for x in tensors.values()):
        raise SegtoolError(f"{path} holds NaN or infinity; replace it with that of {REPOSITORY}")
    return Weights(tensors, f"sha256:{hashlib.sha256(data).hexdigest()}")


def _from_hub() -> Path:
    hub = import_extra("huggingface_hub", *_EXTRA)
    # The cache comes first, so that only the first run needs a connection.
    if isinstance(cached := hub.try_to_load_from_cache(REPOSITORY, FILE, revision=_REVISION), str):
        return Path(cached)
    # Another revision may hold the same file. The cache names its files by their hashes.
    cached = hub.try_to_load_from_cache(REPOSITORY, FILE)
    if isinstance(cached, str) and Path(cached).resolve().name == _SHA256:
        return Path(cached)
    way_out = f"or give --weights FOLDER, a folder with its {FILE}"
    if import_extra("huggingface_hub.constants", *_EXTRA).HF_HUB_OFFLINE:
        only_other = "TRANSFORMERS_OFFLINE" in os.environ and not os.environ.get("HF_HUB_OFFLINE")
        raise SegtoolError(
            f"{REPOSITORY} is not in the cache, and {'TRANSFORMERS' if only_other else 'HF_HUB'}"
            f"_OFFLINE forbids downloading it; unset that, {way_out}"
        )
    try:
        # Without a connection this fails at once; the download would retry aloud for half a minute.
        hub.get_hf_file_metadata(hub.hf_hub_url(REPOSITORY, FILE, revision=_REVISION))
        return Path(hub.hf_hub_download(REPOSITORY, FILE, revision=_REVISION))
    except Exception as error:  # the client lets through those of whichever HTTP library it uses
        cause = getattr(error, "strerror", None) or "no connection to the Hugging Face hub"
        if status := getattr(getattr(error, "response", None), "status_code", None):
            cause = f"the Hugging Face hub answered {status}"
        raise SegtoolError(
            f"cannot download {REPOSITORY} ({_MEGABYTES} MB): {cause}; try again online, {way_out}"
        ) from error
