"""The constants and small models that `benchmarks/tune_*.py` fit. Only those scripts write here."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent


def read_constants(name: str) -> dict[str, Any]:
    """Read NAME.json, whose keys are fields of the dataclass that documents them."""
    constants: dict[str, Any] = json.loads((FOLDER / f"{name}.json").read_text("utf-8"))
    return constants
