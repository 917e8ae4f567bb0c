"""Profile likelihoods, and the confidence intervals that they give."""

from __future__ import annotations

import math

import numpy as np
from scipy import optimize

from .model import Params
from .ridges import level_tolerance
from .search import NoLikelihoodError, search
from .space import Axis, Space

_LONGEST_STRIDE = 2.0
_MOST_STRIDES = 80
# Only beyond this coordinate is a level profile taken to stay level to the end of its range.
_FAR_OUT = 6.0
# How far a picture follows a profile that never drops, in coordinates.
_OPEN_SPAN = 4.0
_ROOT_TOLERANCE = 1e-5


class Profile:
    """The likelihood of one parameter, with the others at their best for each of its values."""

    def __init__(self, space: Space, name: str, params: Params, loglik: float) -> None:
        self.space, self.name, self.top = space, name, loglik
        self.estimate, self.axis = params[name], _widest_axis(space, name)
        self._domain = space.likelihood.model.domain
        self.integer = any(s.integer for s in self._domain if s.name == name)
        self._known = {self.estimate: (0.0, params)}

    def drop(self, value: float) -> float:
        """Return how far the profile at `value` lies below the maximum."""
        if value not in self._known:
            space = self.space.holding({self.name: value})
            start = self._start(space, value)
            try:
                peak = search(space, [start], local=True, sketch=False)
                self._known[value] = max(self.top - peak.loglik, 0.0), peak.params
            except NoLikelihoodError:
                self._known[value] = math.inf, start
        return self._known[value][0]

    def _start(self, space: Space, value: float) -> Params:
        """Return the nearest known optimum, or if it is better, one in line with the next."""
        nearest = sorted(self._known, key=lambda other: abs(other - value))[:2]
        start = self._known[nearest[0]][1]
        if len(nearest) < 2 or not space.axes or any(s.integer for s in self._domain):
            return start
        here, near, next_ = (self.axis.coordinate(v, {}) for v in (value, *nearest))
        first, second = (space.point({**self._known[v][1], self.name: value}) for v in nearest)
        if not abs(here - near) < 4 * abs(next_ - near):
            return start
        in_line = first + (second - first) * ((here - near) / (next_ - near))
        return space.params(in_line) if space.loglik(in_line) > space.loglik(first) else start

    def end(self, sign: int, allowed: float, se: float) -> float:
        """Return where the drop reaches `allowed`, below (-1) or above (1) the estimate.

        If it never does, return that end of the parameter's range.
        """
        inside, limit = self.estimate, self.axis.ends({})[sign > 0]
        if inside == limit:
            return limit
        place = self.axis.coordinate(inside, {})
        first = self.axis.coordinate(inside + sign * se, {}) if se > 0 else place + 0.25
        stride = min(max(abs(first - place), 1e-9), _LONGEST_STRIDE)
        for _ in range(_MOST_STRIDES):
            place += sign * stride
            ahead = self.axis.value(place, {})
            if self.integer:
                ahead = float(
                    max(round(ahead), inside + 1) if sign > 0 else min(round(ahead), inside - 1)
                )
            if self.drop(ahead) > allowed:
                return self._crossing(inside, ahead, allowed)
            level = abs(self.drop(ahead) - self.drop(inside)) < 100 * level_tolerance(self.top)
            if level and stride == _LONGEST_STRIDE and sign * place > _FAR_OUT:
                break
            inside, stride = ahead, min(2 * stride, _LONGEST_STRIDE)
        return limit

    def span(self, low: float, high: float, count: int) -> list[float]:
        """Return values from `low` to `high`, stopping short of an end of the range."""
        marks = [self.axis.coordinate(v, {}) for v in (low, self.estimate, high)]
        range_low, range_high = self.axis.ends({})
        first = min(marks[1:]) - _OPEN_SPAN if low == range_low else marks[0]
        last = max(marks[:2]) + _OPEN_SPAN if high == range_high else marks[2]
        values = [self.axis.value(place, {}) for place in np.linspace(first, last, count)]
        return sorted({self.estimate, *(float(round(v)) if self.integer else v for v in values)})

    def _crossing(self, inside: float, outside: float, allowed: float) -> float:
        if self.integer:
            while inside != (middle := float((inside + outside) // 2)) != outside:
                inside, outside = (
                    (inside, middle) if self.drop(middle) > allowed else (middle, outside)
                )
            return inside

        def excess(value: float) -> float:
            # The root of the drop is nearly linear.
            return math.sqrt(min(self.drop(value), 100 * allowed)) - math.sqrt(allowed)

        return optimize.brentq(
            excess, inside, outside, xtol=_ROOT_TOLERANCE * abs(outside - inside)
        )


def _widest_axis(space: Space, name: str) -> Axis:
    """Return the axis of `name` over all that it can reach while the others are free."""
    axis = space.axes[space.names.index(name)]
    corners = [space.params(np.full(len(space.axes), far)) for far in (-np.inf, np.inf)]
    if name not in space.likelihood.model.shape_names:
        corners = [space.fixed]
    ends = np.array([axis.ends(corner) for corner in corners], float)
    low, high = float(np.fmin.reduce(ends[:, 0])), float(np.fmax.reduce(ends[:, 1]))
    return Axis(name, lambda _: (low, high), axis.closed, axis.unit, axis.centre)
