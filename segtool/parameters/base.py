"""How a frozen dataclass of parameters is declared and filled."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import field, fields
from typing import Any, ClassVar, NamedTuple, Self

from segtool.errors import UsageError
from segtool.frozen import Frozen
from segtool.parameters.values import Kind, integer


class Option(NamedTuple):
    """One parameter. `help` gives the unit; `shown` stands in for a default that depends."""

    default: Any
    kind: Kind
    help: str
    aliases: tuple[str, ...] = ()
    shown: str | None = None


def option(default: Any, kind: Kind, help: str, *aliases: str, shown: str | None = None) -> Any:
    """Declare a field. Aliases are further flags, such as `-n` or `--max-dist`."""
    return field(default=default, metadata={"option": Option(default, kind, help, aliases, shown)})


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word."""
    from difflib import get_close_matches

    known = list(known)
    nearest = get_close_matches(word, known, n=1, cutoff=0.5)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(known)}"


def parse(name: str, kind: Kind, value: Any) -> Any:
    try:
        return kind.parse(value)
    except (ValueError, TypeError, OverflowError):
        raise UsageError(f"{flag(name)} must be {kind.expected}, not {value!r}") from None


class Declared(Frozen):
    """A set of options. Subclasses add fields with `option` and may override the three hooks."""

    heading: ClassVar[str] = ""
    """The title in `--help` of the options that this very class declares."""

    def _implied(self) -> dict[str, Any]:
        """Defaults that follow from the other values, such as those of the chosen method."""
        return {}

    def _unused(self) -> dict[str, str]:
        """The options that would have no effect, each with when: "with --method kmeans"."""
        return {}

    def _check(self) -> None:
        """Raise UsageError for values that contradict each other."""

    @classmethod
    def options(cls) -> dict[str, Option]:
        return {f.name: f.metadata["option"] for f in fields(cls) if f.metadata}

    @classmethod
    def by_heading(cls) -> Iterator[tuple[str, Option, str]]:
        """Each option's name, declaration and heading: a class's own before those it inherits."""
        left = cls.options()
        for owner in cls.__mro__:
            for name in inspect.get_annotations(owner):
                if name in left:
                    yield name, left.pop(name), vars(owner).get("heading", "")

    @classmethod
    def spellings(cls) -> dict[str, str]:
        """Every name that an option answers to, in keyword form, with its field's name."""
        return {
            spelling.removeprefix("--").replace("-", "_"): name
            for name, declared in cls.options().items()
            for spelling in (flag(name), *declared.aliases)
            if spelling.startswith("--")
        }

    @classmethod
    def fill(cls, given: Mapping[str, Any], defaults: Mapping[str, Any] | None = None) -> Self:
        """Validate what the user gave. `defaults`, from a config file, yield and may go unused."""
        explicit = cls._parse(given)
        values = cls._parse(defaults or {}) | explicit
        unused = cls._complete(values)._unused()
        for name in explicit:
            if name in unused:
                raise UsageError(f"{flag(name)} has no effect {unused[name]}; leave it out")
        filled = cls._complete({name: x for name, x in values.items() if name not in unused})
        filled._check()
        return filled

    def in_use(self) -> dict[str, Any]:
        """The values that affect the result, for reports. `fill` accepts them back."""
        unused = self._unused()
        values = {name: getattr(self, name) for name in self.options() if name not in unused}
        return {
            name: (x[0] if len(x) == 1 else list(x)) if isinstance(x, tuple) else x
            for name, x in values.items()
            if x is not None and name != "threads"
        }

    @classmethod
    def _complete(cls, values: dict[str, Any]) -> Self:
        return cls(**(cls(**values)._implied() | values))

    @classmethod
    def _parse(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        options, spellings, values = cls.options(), cls.spellings(), {}
        for key, value in given.items():
            if key not in spellings:
                raise UsageError(f"unknown option {key!r}; {suggest(key, spellings)}")
            if value is not None:
                values[spellings[key]] = parse(key, options[spellings[key]].kind, value)
        return values


class Parameters(Declared):
    """What every task takes."""

    heading = "General"

    seed: int = option(0, integer(0, 2**32 - 1), "Seed of every random choice.")
    threads: int | None = option(
        None, integer(1, 1024), "Threads in all. Results do not depend on it.", shown="all cores"
    )
