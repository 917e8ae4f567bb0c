"""One Poisson count of a stable mean, in plain Python.

On arrays of one element, NumPy's overhead would be most of the time of a call.
"""

import math

import numpy as np

from .._typing import Draws, Rng
from .counts import poisson
from .variates import REDRAW_BELOW, fine_uniform

# NumPy's own Poisson generator is exact far beyond this mean.
_LOG_PLAIN_MEAN = 15.0


def _fine(rng: Rng, uniform: float) -> float:
    return uniform if uniform >= REDRAW_BELOW else REDRAW_BELOW * fine_uniform(rng, 1)[0]


def one_log_stable(rng: Rng, gamma: float) -> float:
    """Draw the log of a positive stable variate, for 0 < gamma < 1, by Kanter's formula."""
    rest = _fine(rng, rng.random())
    share, other = 1 - rest, 1 - gamma
    whole = math.sin(math.pi * min(share, rest))
    first = math.sin(math.pi * min(gamma * share, other + gamma * rest))
    second = math.sin(math.pi * min(other * share, gamma + other * rest))
    exponential = -math.log1p(-_fine(rng, rng.random()))
    return math.log(first / whole) + other * math.log(second / whole / exponential) / gamma


def one_log_tilted_stable(rng: Rng, gamma: float, log_level: float) -> float:
    """Draw as `log_tilted_stable` does, in exp(level) trials."""
    while True:
        log = one_log_stable(rng, gamma) + log_level / gamma
        if log < 7 and math.exp(log) < rng.standard_exponential():  # exp(-e^7) underflows
            return log


def one_poisson(rng: Rng, log_mean: float) -> Draws:
    """Draw one Poisson count, as an array, given the log of its mean."""
    if log_mean < _LOG_PLAIN_MEAN:
        return rng.poisson(math.exp(log_mean), 1)
    return poisson(rng, np.exp([log_mean]))


def is_one_draw(n: int, gamma: float, *others: float) -> bool:
    """Tell whether these functions serve: one draw, scalar shapes and no underflow."""
    scalar = n == 1 and all(isinstance(shape, float) for shape in (gamma, *others))
    return scalar and 1e-100 < gamma < 1
