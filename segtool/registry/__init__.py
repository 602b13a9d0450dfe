"""The tables of methods, merges, features and outputs.

Flags, help, config keys and validation derive from them. A row names its code as
"module:function", so that reading a table imports nothing and `--help` stays quick.
"""

from importlib import import_module
from typing import Any


def resolve(reference: str) -> Any:
    """What a row's "module:function" names."""
    module, _, name = reference.partition(":")
    return getattr(import_module(module), name)
