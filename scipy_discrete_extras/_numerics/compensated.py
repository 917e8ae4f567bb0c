"""Sums and products with their rounding errors, for differences that cancel."""

import numpy as np

from .._typing import Param

_SPLITTER = 2.0**27 + 1


def two_sum(x: Param, y: Param) -> tuple[Param, Param]:
    """Return the rounded x + y and its error, by Knuth's method."""
    total = x + y
    part = total - x
    return total, (x - (total - part)) + (y - part)


def leading_half(x: Param) -> Param:
    """Round x to 26 bits, so that the product of two such numbers is exact."""
    stretched = _SPLITTER * x
    return stretched - (stretched - x)


def two_product(x: Param, y: Param) -> tuple[Param, Param]:
    """Return the rounded x y and its error, by Dekker's method on the mantissas."""
    (u, u_power), (v, v_power) = np.frexp(x), np.frexp(y)
    u_high, v_high = leading_half(u), leading_half(v)
    u_low, v_low = u - u_high, v - v_high
    error = ((u_high * v_high - u * v) + u_high * v_low + u_low * v_high) + u_low * v_low
    return x * y, np.ldexp(error, u_power + v_power)


def weighted_gap(a: Param, b: Param, x: Param) -> Param:
    """Return a (1 - x) - b x, accurately also where it nearly vanishes."""
    y, y_error = two_sum(1.0, -x)
    (first, first_error), (second, second_error) = two_product(a, y), two_product(b, x)
    return (first - second) + (first_error - second_error + a * y_error)
