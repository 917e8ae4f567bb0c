"""A likelihood with many small hills in loc and scale.

A density that oscillates, as Fejér's does, puts a trench in the likelihood wherever an
observation meets one of its dips. Newton's method stops at the first of them.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import optimize

from .._typing import Floats
from .search import Peak, search

# The hills are searched this far around the first summit, in coordinates.
_REACH = 1.0
_GENERATIONS = 60
# The search ends when its population's log-likelihoods agree this well.
_AGREEMENT = 0.05


def is_rugged(peak: Peak, allowed: float = 0.01) -> bool:
    """Tell whether the likelihood is far from a parabola in loc or scale about the summit."""
    return any(_misfit(peak, index) > allowed for index in _placement(peak))


def _placement(peak: Peak) -> list[int]:
    return [i for i in peak.outcome.summit.free if peak.space.names[i] in ("loc", "scale")]


def highest_nearby(peak: Peak) -> Peak:
    """Return the best of the hills around `peak`, by seeded differential evolution."""
    space, summit, moving = peak.space, peak.outcome.summit, _placement(peak)

    def placed(position: Floats) -> Floats:
        point = summit.point.copy()
        point[moving] = position
        return point

    found = optimize.differential_evolution(
        lambda position: -space.loglik(placed(position)),
        [(middle - _REACH, middle + _REACH) for middle in summit.point[moving]],
        maxiter=_GENERATIONS,
        tol=0,
        atol=_AGREEMENT,
        seed=np.random.default_rng(0),
        polish=False,
    )
    rival = search(space, [space.params(placed(found.x))], local=True)
    return max(peak, rival, key=lambda either: either.loglik)


def _misfit(peak: Peak, index: int) -> float:
    """Return how far the curvature at the summit is from holding over about two standard errors.

    It is a relative error, less what a smooth likelihood of so few observations may show.
    """
    summit = peak.outcome.summit
    if summit.information is None:
        return math.inf
    step = np.zeros_like(summit.point)
    step[index] = reach = min(2 / math.sqrt(peak.space.likelihood.sample.nobs), _REACH / 2)
    drops = 2 * summit.height - sum(peak.space.loglik(summit.point + k * step) for k in (-1, 1))
    row = summit.free.index(index)
    return abs(summit.information[row, row] * reach**2 / np.float64(drops) - 1) - reach**2
