"""A falling function on t > 0 as Chebyshev series on panels, with an edge on each kink."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ..._typing import Floats
from ..compensated import two_product

# So many terms resolve any power of t on a panel whose ends have the ratio 3/2.
TERMS = 20
#: The nodes of a panel, on (-1, 1). They avoid its ends, where the function may jump.
NODES = chebyshev.chebpts1(TERMS)
_WITH_ENDS = chebyshev.chebpts2(TERMS)
ROUNDING = 5e-16
# A function may be this noisy, as a share of its size.
_NOISE = 1e-10
# A dip in the widths of panels, to below this share of t, marks a kink.
_KINK_WIDTH = 1e-4
# On a narrower panel, the slope of a series would be mostly rounding error.
_CHORD_WIDTH = 2.0**-22
_LEAST_WIDTH = 2.0**-49
_MAX_PANELS = 2**18


class TooRough(ValueError):
    """The function has more kinks or noise than panels can resolve."""


def points(left: Floats, right: Floats, nodes: Floats = NODES) -> Floats:
    """Return the nodes of each panel, as a row."""
    return left[:, None] + (right - left)[:, None] * ((1 + nodes) / 2)


def to_series(values: Floats, nodes: Floats = NODES) -> Floats:
    """Return the Chebyshev coefficients of each row of values."""
    first = values[..., :1]  # taking it out keeps rounding errors to the size of the variation
    series = (values - first) @ np.linalg.inv(chebyshev.chebvander(nodes, TERMS - 1)).T
    series[..., :1] += first
    return series


def to_values(series: Any, nodes: Floats = NODES) -> Floats:
    """Return each row's series at the nodes."""
    return series @ chebyshev.chebvander(nodes, series.shape[-1] - 1).T


def chopped(series: Floats, noise: Any) -> Floats:
    """Zero the trailing coefficients that are noise, which a derivative would amplify."""
    return series * (np.maximum.accumulate(abs(series[..., ::-1]), axis=-1)[..., ::-1] > noise)


def _refine(
    function: Callable[[Floats], Floats], edges: Floats, floor: float, nodes: Floats, least: float
) -> tuple[Floats, Floats]:
    """Halve panels until each is resolved or has the relative width `least`.

    The function's noise may be absolute where it is below `floor`.
    """
    left, right = edges[:-1], edges[1:]
    size, before = function(left), np.full(left.size, np.inf)
    lefts, rows, count = [], [], 0
    while left.size:
        series = to_series(function(points(left, right, nodes)), nodes)
        error = abs(series[:, -3:]).max(axis=1)
        allowed = ROUNDING * (size + 1e-290) * (1 + abs(np.log(size + 1e-290)) / 4)
        allowed += 1e-16 * right / (right - left) * abs(series[:, 1])  # the nodes are rounded
        rough = error > allowed
        # A kink troubles one half of a panel, and noise both.
        noisy = rough & (error > before / 8) & (error < _NOISE * np.maximum(size, floor))
        rough &= ~(noisy & np.roll(noisy, left.size // 2))
        series = chopped(series, np.maximum(allowed / 2, 2 * error)[:, None])
        if (stuck := rough & (right - left < least * left)).any():
            low, high = function(left[stuck]), function(right[stuck])
            series[stuck] = 0
            series[stuck, :2] = np.column_stack([low + high, high - low]) / 2
            rough &= ~stuck
        lefts.append(left[~rough])
        rows.append(series[~rough])
        if (count := count + lefts[-1].size) + rough.sum() > _MAX_PANELS:
            raise TooRough(left[rough.argmax()])
        middle = left[rough] + (right - left)[rough] / 2
        left, right = np.append(left[rough], middle), np.append(middle, right[rough])
        size, before = np.tile(size[rough], 2), np.tile(error[rough], 2)
    order = np.argsort(np.concatenate(lefts))
    return np.append(np.concatenate(lefts)[order], edges[-1]), np.concatenate(rows)[order]


def resolve(
    function: Callable[[Floats], Floats], edges: Floats, for_slope: bool
) -> tuple[Floats, Floats]:
    """Return finer edges, with one on each kink or jump, and the series on each panel.

    `for_slope` marks a function of size 1 whose series are to be differentiated.
    """
    floor, least = (1.0, _CHORD_WIDTH) if for_slope else (0.0, _LEAST_WIDTH)
    fine = _refine(function, edges, floor, _WITH_ENDS, _LEAST_WIDTH)[0]
    width = np.diff(fine)
    dips = (width <= np.append(np.inf, width[:-1])) & (width < np.append(width[1:], np.inf))
    kinks = fine[:-1][dips & (width < _KINK_WIDTH * fine[:-1])]
    after = np.searchsorted(edges, kinks).clip(1, edges.size - 1)
    apart = np.minimum(kinks - edges[after - 1], edges[after] - kinks) > 1e-12 * kinks
    return _refine(function, np.union1d(edges, kinks[apart]), floor, NODES, least)


def turn(x: Floats, t: Any) -> Any:
    """Return exp(i x t), or 0 if x t overflows. Neighbours cancel, so x t must not round."""
    phase, error = two_product(x, t)
    return np.where(phase < np.inf, np.exp(1j * phase) * np.exp(1j * error), 0)
