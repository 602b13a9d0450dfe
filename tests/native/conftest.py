import pytest

from segtool.native import _core


@pytest.fixture(autouse=True, scope="module", params=_core.instruction_sets())
def instruction_set(request):
    """Each test here runs on every build of the loops that this processor has."""
    _core.use_instruction_set(_core.instruction_sets().index(request.param))
    yield
    _core.use_instruction_set(0)
