"""Frozen dataclasses that are quick to define.

`@dataclass(frozen=True)` compiles six methods for each class, which took a seventh of a short
command's time. The classes that every run imports share these instead.
"""

from __future__ import annotations

from dataclasses import MISSING, FrozenInstanceError, dataclass, field, fields
from typing import TYPE_CHECKING, Any, dataclass_transform


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
class Frozen:
    """A subclass is a frozen dataclass without the decorator. `replace` and `fields` work on it."""

    def __init_subclass__(cls, *, kw_only: bool = False) -> None:
        super().__init_subclass__()
        cls.__doc__ = cls.__doc__ or cls.__name__  # or it would be made from the signature
        made: Any = dataclass(init=False, repr=False, eq=False, kw_only=kw_only)(cls)
        every = fields(made)
        made._field_names = dict.fromkeys(x.name for x in every).keys()
        made._field_defaults = {x.name: x.default for x in every if x.default is not MISSING}
        made._made_fields = [x for x in every if x.default_factory is not MISSING]

    if not TYPE_CHECKING:

        def __init__(self, *ordered: Any, **named: Any) -> None:
            given = dict(zip(self._field_names, ordered, strict=False), **named)
            made = {x.name: x.default_factory() for x in self._made_fields}
            values = self._field_defaults | made | given
            if len(given) < len(ordered) + len(named) or values.keys() != self._field_names:
                raise TypeError(f"{type(self).__name__} takes {', '.join(self._field_names)}")
            vars(self).update(values)

        def __setattr__(self, name: str, value: Any = None) -> None:
            raise FrozenInstanceError(f"cannot change {name!r} of a {type(self).__name__}")

        __delattr__ = __setattr__

        def __eq__(self, other: object) -> bool:
            return _values(self) == _values(other) if type(other) is type(self) else NotImplemented

        def __hash__(self) -> int:
            return hash(_values(self))

        def __repr__(self) -> str:
            shown = (f"{x.name}={getattr(self, x.name)!r}" for x in fields(self) if x.repr)
            return f"{type(self).__qualname__}({', '.join(shown)})"


def _values(instance: Any) -> tuple[Any, ...]:
    return tuple(getattr(instance, name) for name in instance._field_names)
