"""The option of every command that offers `--features dinov2`."""

from __future__ import annotations

from dataclasses import dataclass

from segtool.parameters.base import Declared, option
from segtool.parameters.values import text
from segtool.registry.features import FEATURES


@dataclass(frozen=True, kw_only=True)
class NetworkOptions(Declared):
    weights: str | None = option(
        None,
        text("FOLDER"),
        "A folder with the model.safetensors of facebook/dinov2-small, for --features dinov2.",
        shown="from the Hugging Face hub, once",
    )


def unused_weights(features: str | None) -> dict[str, str]:
    """What a command adds to its `_unused`."""
    pretrained = features in FEATURES and FEATURES[features].pretrained
    return {} if pretrained else {"weights": "without --features dinov2"}
