"""A falling function on t > 0 as Chebyshev series on panels, and its sine transform."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from .._typing import Floats, Ints
from .compensated import two_product

# So many terms resolve any power of t on a panel whose ends have the ratio 3/2.
_TERMS = 20
#: The nodes of a panel, on (-1, 1). They avoid its ends, where the function may jump.
NODES = chebyshev.chebpts1(_TERMS)
_WITH_ENDS = chebyshev.chebpts2(_TERMS)
_ROUNDING = 5e-16
# A function may be this noisy, as a share of its size.
_NOISE = 1e-10
# A dip in the widths of panels, to below this share of t, marks a kink.
_KINK_WIDTH = 1e-4
# On a narrower panel, the slope of a series would be mostly rounding error.
_CHORD_WIDTH = 2.0**-22
_LEAST_WIDTH = 2.0**-49
_MAX_PANELS = 2**18
# Up to this many radians over half a panel, Gauss's rule is exact. Beyond, parts are stable.
_GAUSS_UP_TO = 30.0
_GAUSS = np.polynomial.legendre.leggauss(44)
_PAIRS_AT_ONCE = 2**12


class TooRough(ValueError):
    """The function has more kinks or noise than panels can resolve."""


def points(left: Floats, right: Floats, nodes: Floats = NODES) -> Floats:
    """Return the nodes of each panel, as a row."""
    return left[:, None] + (right - left)[:, None] * ((1 + nodes) / 2)


def to_series(values: Floats, nodes: Floats = NODES) -> Floats:
    """Return the Chebyshev coefficients of each row of values."""
    first = values[..., :1]  # taking it out keeps rounding errors to the size of the variation
    series = (values - first) @ np.linalg.inv(chebyshev.chebvander(nodes, _TERMS - 1)).T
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
        allowed = _ROUNDING * (size + 1e-290) * (1 + abs(np.log(size + 1e-290)) / 4)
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


class SineTransform:
    """The integral of g(t) sin(x t) over the panels, for a positive falling g.

    It takes t g(t) at the nodes, which stays within range where g does not. Each panel's
    polynomial is integrated exactly, so the cost does not grow with x.
    """

    def __init__(self, edges: Floats, masses: Floats) -> None:
        left, right = edges[:-1], edges[1:]
        self._edges, self._half = edges, (right - left) / 2
        self._unit = np.maximum(abs(masses).max(axis=1), 1e-305)
        #: Minus the logarithm of g's size, from each panel on.
        self._fall = np.minimum.accumulate((np.log(left) - np.log(self._unit))[::-1])[::-1]
        values = masses / self._unit[:, None] * (left[:, None] / points(left, right))
        series = chopped(to_series(values), _ROUNDING / 2)
        self._terms = to_values(series, _GAUSS[0]) * _GAUSS[1]
        self._terms *= (self._half / left * self._unit)[:, None]
        at_ends = [
            chebyshev.chebval([-1.0, 1.0], chebyshev.chebder(np.eye(_TERMS), order))
            for order in range(_TERMS)
        ]
        self._derivatives = np.array([series @ matrix for matrix in at_ends])
        shares = (self._terms * (points(left, right, _GAUSS[0]) / right[:, None])).sum(axis=1)
        moments = np.log(np.maximum(shares, 0)) + np.log(edges[1:])
        #: The logarithm of the integral of t g(t) up to each edge.
        self.log_moments = np.append(-np.inf, np.logaddexp.accumulate(moments))

    def __call__(self, x: Floats) -> tuple[Floats, Any]:
        """Return the transform at x > 0, and where it ran to the last edge."""
        count = self._half.size
        # Before the first panel sin(x t) is x t, and after the last g has died out.
        first = np.maximum(np.searchsorted(self._edges, 1e-8 / x) - 1, 0)
        at = np.searchsorted(self._edges, 1 / x).clip(1, count) - 1
        last = np.maximum(np.searchsorted(self._fall, self._fall[at] + 42), first)
        total = np.exp(self.log_moments[first] + np.log(x))
        length = max(_PAIRS_AT_ONCE // max((last - first).max(), 1), 1)
        for start in range(0, x.size, length):
            some = slice(start, start + length)
            spans = (last - first)[some]
            owner = np.repeat(np.arange(spans.size), spans)
            panel = np.arange(owner.size) + (last[some] - np.cumsum(spans))[owner]
            total[some] += np.bincount(owner, self._over(panel, x[some][owner]), spans.size)
        return total, last == count

    def _over(self, panel: Ints, x: Floats) -> Floats:
        parts = np.empty(x.size)
        near = x * self._half[panel] <= _GAUSS_UP_TO
        start = np.angle(turn(x[near], self._edges[panel[near]]))
        sweep = np.multiply.outer(x[near] * self._half[panel[near]], 1 + _GAUSS[0])
        tangent = np.tan((start[:, None] + sweep) / 2)
        parts[near] = 2 * (self._terms[panel[near]] * tangent / (1 + tangent * tangent)).sum(axis=1)
        panel, x = panel[~near], x[~near]
        # By parts, as a finite sum over the derivatives at both ends.
        ratio, total = (1j * (1 / (x * self._half[panel])))[:, None], 0.0
        for derivative in self._derivatives[::-1]:
            total = total * ratio + derivative[panel]
        t = np.column_stack([self._edges[panel], self._edges[panel + 1]])
        ends = (turn(x[:, None], t) * total).real
        parts[~near] = (ends[:, 0] - ends[:, 1]) * (self._unit[panel] / (x * t[:, 0]))
        return parts
