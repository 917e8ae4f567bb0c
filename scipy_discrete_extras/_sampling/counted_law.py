"""What the universal generators need to know about an integer law."""

from collections.abc import Callable
from typing import NamedTuple

from .._typing import Bools, Floats


class CountedLaw(NamedTuple):
    """An integer law with its shapes filled in."""

    low: float
    high: float
    log_pmf: Callable[[Floats], Floats]
    #: Returns log cdf and log sf.
    log_tails: Callable[[Floats], tuple[Floats, Floats]]
    #: ``quantile(q, upper)`` is isf(q) where `upper` holds and ppf(q) elsewhere.
    quantile: Callable[[Floats, Bools], Floats]
