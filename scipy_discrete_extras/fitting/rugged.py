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


def highest_nearby(peak: Peak) -> Peak:
    """Return `peak` if the likelihood is smooth there, else the best of the hills around it."""
    space, summit = peak.space, peak.outcome.summit
    moving = [index for index in summit.free if space.names[index] in ("loc", "scale")]
    if not moving or peak.outcome.drifting or not _is_rugged(peak, moving[0]):
        return peak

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


def _is_rugged(peak: Peak, index: int) -> bool:
    """Tell whether the curvature at the summit fails to hold over about two standard errors."""
    summit = peak.outcome.summit
    if summit.information is None:
        return True
    step = np.zeros_like(summit.point)
    step[index] = reach = min(2 / math.sqrt(peak.space.likelihood.sample.nobs), _REACH / 2)
    drops = 2 * summit.height - sum(peak.space.loglik(summit.point + k * step) for k in (-1, 1))
    row = summit.free.index(index)
    promised = summit.information[row, row] * reach**2
    return bool(abs(drops - promised) > (0.01 + reach**2) * promised)
