"""The option of every command that offers a pretrained network."""

from __future__ import annotations

from segtool.parameters.base import Declared, option
from segtool.parameters.values import text
from segtool.registry.features import FEATURES, describe_pretrained


class NetworkOptions(Declared):
    weights: str | None = option(
        None,
        text("FOLDER"),
        f"A folder with the network's model.safetensors, for {describe_pretrained()}.",
        shown="from the Hugging Face hub, once",
    )


def unused_weights(features: str | None) -> dict[str, str]:
    """What a command adds to its `_unused`."""
    pretrained = features in FEATURES and FEATURES[features].pretrained
    return {} if pretrained else {"weights": f"without {describe_pretrained()}"}
