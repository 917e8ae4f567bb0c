"""The rounding error of a product, by Dekker's splitting."""

import numpy as np

from .._typing import Param


def _halves(x: Param) -> tuple[Param, Param]:
    long = x * (2.0**27 + 1)
    high = long - (long - x)
    return high, x - high


def product_error(a: Param, b: Param) -> Param:
    """Return the exact product of two floats less its rounded value."""
    (a, first), (b, second) = np.frexp(a), np.frexp(b)  # splitting a huge float would overflow
    (high_a, low_a), (high_b, low_b) = _halves(a), _halves(b)
    error = (high_a * high_b - a * b + high_a * low_b + low_a * high_b) + low_a * low_b
    return np.ldexp(error, first + second)
