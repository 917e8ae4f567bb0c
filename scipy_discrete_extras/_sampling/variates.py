"""Continuous building blocks that stay exact where NumPy's underflow or run out of bits."""

import numpy as np

from .._numerics.regimes import is_array
from .._typing import Floats, Param, Rng

# A uniform below this has lost 20 of its 53 bits, and is drawn afresh at that scale.
REDRAW_BELOW = 2.0**-20


def refine_small(rng: Rng, uniforms: Floats) -> Floats:
    """Give the smallest uniforms fresh bits, in place, so that they reach any tail."""
    small = np.flatnonzero(uniforms < REDRAW_BELOW)
    if small.size:
        uniforms[small] = REDRAW_BELOW * fine_uniform(rng, small.size)
    return uniforms


def fine_uniform(rng: Rng, n: int) -> Floats:
    """Draw uniforms on (0, 1) that have no smallest value, unlike multiples of 2^-53."""
    return refine_small(rng, rng.random(n))


def log_gamma_draws(rng: Rng, n: int, shape: Param) -> Floats:
    """Draw the logarithms of gamma variates, which for a small shape underflow to 0.

    A shape of 0 gives -inf.
    """
    if shape.min() >= 1 if is_array(shape) else shape >= 1:
        return np.log(rng.standard_gamma(shape, n))
    # G(a) has the law of G(a + 1) U^(1/a).
    return np.log(rng.standard_gamma(shape + 1, n)) - rng.standard_exponential(n) / shape
