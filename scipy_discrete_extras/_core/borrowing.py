"""Use one law inside another: as an envelope, or under a builder."""

from typing import Any

from scipy import stats

from .._registry import LAWS
from .._typing import Draws, Param, Rng
from .drawing import Drawing


def replacement(law: Any) -> Any:
    """Return the package's law in place of SciPy's of the same name, and any other as it is."""
    name = str(law.name)
    return LAWS.get(name, law) if type(law) is type(getattr(stats, name, None)) else law


def draws_of(law: Drawing, rng: Rng, n: int, *shapes: Param) -> Draws:
    """Draw from one of the package's laws by its default generator, inside another's."""
    return law._block_draw(None, list(shapes), (n,), n)[0](rng, slice(0, n), None)
