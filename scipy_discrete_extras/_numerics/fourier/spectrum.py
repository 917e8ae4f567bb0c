"""The characteristic function of an integer law, as Legendre panels over (0, pi)."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..._typing import Floats, Ints
from .filon import LOBATTO, Panels, basis

Cf = Callable[[Floats], Any]
T = TypeVar("T")

#: Laws that lie or spread beyond 2 to this power cannot be centred in float64.
FARTHEST = 52
# The phase of a cf can be followed from 0 while its modulus stays above this.
_COHERENT = 0.6


class Unresolved(ValueError):
    """A function cannot be resolved in float64, or within the limit on work."""


class Location(NamedTuple):
    """Where a law lies: about a whole `centre`, over some ``2**spread`` values."""

    centre: float
    spread: int

    def origins(self, low: float) -> list[float]:
        """Return the points about which the cf may wind slowly, the likelier first.

        A jump of the pmf at the start of the support rules the cf at high frequencies.
        """
        start = low if low > -np.inf else 0.0
        close = self.spread > 5 and abs(self.centre - start) < 2.0 ** (self.spread + 4)
        return list(dict.fromkeys([start, self.centre] if close else [self.centre, start]))


def locate(cf: Cf) -> Location:
    """Follow the phase of the cf from the origin, as far as its modulus allows."""
    halvings = np.arange(FARTHEST + 4, -1, -1)
    t = np.ldexp(3.0, -halvings)
    values = cf(t)
    if not abs(values[0] - 1) < 1 - _COHERENT:
        raise Unresolved(f"its likely values lie beyond 2^{FARTHEST}")
    count = np.append(abs(values) > _COHERENT, False).argmin()
    turns = np.angle(values[:count] / np.append(1, values[: count - 1] ** 2))
    return Location(float(np.round((turns / t[:count]).sum())), int(halvings[count - 1]))


def centred(cf: Cf, centre: float) -> Cf:
    """Return the cf of X - centre."""
    return lambda t: cf(t) * np.exp(-1j * centre * t)


def about_some_origin(origins: list[float], attempt: Callable[[float], T]) -> tuple[float, T]:
    """Return the first origin at which `attempt` does not raise `Unresolved`, and its result."""
    for origin in origins[:-1]:
        with suppress(Unresolved):
            return origin, attempt(origin)
    return origins[-1], attempt(origins[-1])


def first_panels(even: int, deepest: int) -> tuple[Ints, Floats]:
    """Cut (0, 1) into ``2**even`` panels, and halve the first down to the width 2^-deepest."""
    deepest = max(deepest, even)
    level = np.r_[-deepest, np.arange(-deepest, -even), np.full(2**even - 1, -even)]
    return level, np.r_[0.0, np.ones(deepest - even), np.arange(1, 2**even)]


def resolve(
    function: Cf,
    start: tuple[Ints, Floats],
    allowed: Callable[[Floats, Floats, Floats], Floats],
    most: int,
) -> tuple[Panels, Floats]:
    """Cover ``function(pi u)``, for u in (0, 1), by no more than `most` panels.

    A panel is halved until its last coefficients are below ``allowed(right, width, top)``,
    given its right end and width in t, and the greatest modulus on it. Return the panels
    and, in the unit of their series, the size of those coefficients.
    """
    to_series = np.linalg.inv(basis(LOBATTO)).T
    (level, rank), kept, count = start, [], 0
    while level.size:
        count += level.size
        if count > 2 * most or rank.max() > 2.0**44 or level.min() < -1000:
            raise Unresolved("its cf varies too fast to be integrated")
        width = np.ldexp(np.pi, level)
        values = function((width[:, None] * (rank[:, None] + LOBATTO)).ravel())
        values = values.reshape(level.size, -1)
        series = values @ to_series
        error = abs(series[:, -2:]).sum(axis=1)
        good = error <= allowed(width * (rank + 1), width, abs(values).max(axis=1))
        share = np.ldexp(1.0, level)
        kept.append([part[good] for part in (level, rank, series * share[:, None], error * share)])
        level, rank = np.repeat(level[~good] - 1, 2), (2 * rank[~good, None] + [0, 1]).ravel()
    level, rank, series, error = map(np.concatenate, zip(*kept, strict=True))
    return Panels(level, rank, series), error
