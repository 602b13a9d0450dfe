"""A Frozen class behaves as the frozen dataclass that it stands for."""

import pickle
from dataclasses import FrozenInstanceError, asdict, dataclass, field, replace

import pytest

from segtool.frozen import Frozen


class Base(Frozen):
    a: int
    b: int = 2


class Quick(Base):
    c: tuple = field(default_factory=tuple)


@dataclass(frozen=True)
class Usual:
    a: int
    b: int = 2
    c: tuple = field(default_factory=tuple)


@pytest.mark.parametrize(
    ("ordered", "named"), [((1,), {}), ((1, 5, (3,)), {}), ((), {"c": (1,), "a": 0})]
)
def test_values_equality_and_copies(ordered, named):
    quick, usual = Quick(*ordered, **named), Usual(*ordered, **named)
    assert asdict(quick) == asdict(usual) and hash(quick) == hash(usual)
    assert repr(quick) == repr(usual).replace("Usual", "Quick")
    assert quick == pickle.loads(pickle.dumps(quick)) == replace(quick) != replace(quick, b=9)
    assert quick != Base(quick.a, quick.b)


@pytest.mark.parametrize("kind", [Quick, Usual])
def test_wrong_arguments_and_changes_are_refused(kind):
    for ordered, named in [((), {}), ((1, 2, 3, 4), {}), ((1,), {"a": 1}), ((1,), {"d": 1})]:
        with pytest.raises(TypeError):
            kind(*ordered, **named)
    with pytest.raises(FrozenInstanceError):
        kind(1).a = 2
    with pytest.raises(FrozenInstanceError):
        del kind(1).a
