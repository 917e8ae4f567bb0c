"""A trust-region Newton ascent on finite differences.

A likelihood is dear to evaluate, has few arguments, and often lies along a narrow curved
ridge. So the differences are taken along the principal axes of the last Hessian, each with
a step that suits its own curvature, and a step that falls off the ridge is led back to it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from .._typing import Floats

#: A log-likelihood of unconstrained coordinates; -inf where it is not defined.
Objective = Callable[[Floats], float]

# A difference spans this share of a standard error, and at most this much of a coordinate.
_SPAN = 1e-2
# The rounding error of a log-likelihood is near 1e-14 of it; differences stay well above.
_LEAST_RELATIVE_CHANGE = 1e-10
# Coordinates are logarithms, so one step changes a parameter at most 55-fold. That keeps
# the ascent from leaping to extreme shapes, where some laws return only rounding error.
_LONGEST_STEP = 4.0
# A ridge is narrow if the squares of its difference steps, along and across, are in this ratio.
_NARROW = 30.0
_MOST_STEPS = 200
# An ascent that has taken this many short steps is creeping.
_MOST_SHORT_STEPS = 20
_SHORT_STEP = 0.5
_MOST_RETREATS = 12


@dataclass(frozen=True)
class Summit:
    """Where an ascent ended."""

    point: Floats
    height: float
    #: The coordinates that were free to move.
    free: tuple[int, ...]
    #: Minus the Hessian in the free coordinates; None where it could not be taken.
    information: Floats | None = None
    #: Whether the ascent gave up while still creeping along a narrow, bending ridge.
    stalled: bool = False


def climb(
    objective: Objective,
    start: Floats,
    free: Sequence[int],
    tolerance: float,
    information: Floats | None = None,
) -> Summit:
    """Ascend in the coordinates `free` until a step promises less than `tolerance`.

    `information`, from a nearby summit, sets the first differences.
    """
    free = tuple(free)
    height = objective(start)
    if not free or height == -np.inf:
        return Summit(start, height, free)

    def placed(position: Floats) -> Floats:
        point = start.copy()
        point[list(free)] = position
        return point

    def restricted(position: Floats) -> float:
        return objective(placed(position))

    position, radius = start[list(free)], _LONGEST_STEP / 2
    short_steps = 0
    for _ in range(_MOST_STEPS):
        found = _derivatives(restricted, position, height, _stencil(information, height, len(free)))
        if found is None:
            return Summit(placed(position), height, free)
        gradient, information = found
        step, promise = _model_step(gradient, information, _LONGEST_STEP / 2)
        if promise < tolerance:
            last = restricted(position + step)
            if last > height:
                position, height = position + step, last
            break
        moved = _advance(restricted, position, height, gradient, information, radius)
        if moved is not None:
            short_steps += bool(np.linalg.norm(moved[0] - position) < _SHORT_STEP)
            position, height, radius = moved
        elif promise < max(1.0, 100 * tolerance):
            break
        else:
            # The model is plainly wrong. Differences along its new axes may mend it.
            short_steps += _MOST_SHORT_STEPS // 2
        if short_steps >= _MOST_SHORT_STEPS:
            return Summit(placed(position), height, free, information, stalled=True)
    return Summit(placed(position), height, free, information)


def _stencil(information: Floats | None, height: float, size: int) -> Floats:
    """Return the difference steps as rows, the flattest direction first."""
    if information is None:
        return np.eye(size) * max(
            _SPAN / np.sqrt(max(abs(height), 1.0)), _LEAST_RELATIVE_CHANGE**0.5
        )
    curvatures, directions = np.linalg.eigh(information)
    change = max(_SPAN**2, _LEAST_RELATIVE_CHANGE * abs(height))
    return (directions * np.sqrt(change / np.maximum(abs(curvatures), change / _SPAN**2))).T


def _derivatives(
    function: Objective, position: Floats, height: float, steps: Floats
) -> tuple[Floats, Floats] | None:
    """Return the gradient and minus the Hessian, or None at the edge of the function's domain."""
    for shrink in (1.0, 1e-2, 1e-4):
        rows = steps * shrink
        ahead = np.array([function(position + row) for row in rows]) - height
        behind = np.array([function(position - row) for row in rows]) - height
        second = np.diag(ahead + behind)
        for i, j in combinations(range(len(rows)), 2):
            mixed = function(position + rows[i] + rows[j]) - height - ahead[i] - ahead[j]
            # One corner leaves an error of first order, which a narrow bending ridge magnifies.
            if rows[i] @ rows[i] > _NARROW * (rows[j] @ rows[j]):
                opposite = function(position - rows[i] - rows[j]) - height - behind[i] - behind[j]
                mixed = (mixed + opposite) / 2
            second[i, j] = second[j, i] = mixed
        # The rows are orthogonal, so this is the inverse of their transpose.
        dual = rows / (rows**2).sum(axis=1, keepdims=True)
        information = -dual.T @ second @ dual
        if np.isfinite(information).all():
            return dual.T @ (ahead - behind) / 2, information
    return None


def _model_step(gradient: Floats, information: Floats, radius: float) -> tuple[Floats, float]:
    """Return the best step within `radius` on the quadratic model, and its gain there.

    The damping solves the secular equation by Newton's method (Moré and Sorensen 1983).
    """
    curvatures, directions = np.linalg.eigh(information)
    slopes = directions.T @ gradient
    # A slope of exactly 0 would leave the ascent on a saddle, as on a line of symmetry.
    slopes = np.copysign(np.maximum(abs(slopes), -1e-8 * curvatures) + 1e-150, slopes)
    damping = max(0.0, float(np.max(abs(slopes) / radius - curvatures)))
    for _ in range(8):
        damped = np.maximum(curvatures + damping, abs(slopes) / radius)
        step = slopes / damped
        length = np.sqrt(step @ step)
        if length <= 1.05 * radius:
            break
        damping += (length / radius - 1) * length**2 / (step @ (step / damped))
    return directions @ step, float(step @ (slopes - curvatures * step / 2))


def _advance(
    function: Objective,
    position: Floats,
    height: float,
    gradient: Floats,
    information: Floats,
    radius: float,
) -> tuple[Floats, float, float] | None:
    """Return a higher position, its height and the next radius, or None if there is none."""
    for _ in range(_MOST_RETREATS):
        step, promise = _model_step(gradient, information, radius)
        length = float(np.sqrt(step @ step))
        trial, reached = position + step, function(position + step)
        if -np.inf < reached < height + promise / 2 and position.size > 1:
            across = _stencil(information, height, position.size)[1:]
            trial, reached = _rejoin_ridge(function, trial, reached, across)
        if reached > height:
            break
        radius = length / 4
    else:
        return None

    delivered = (reached - height) / promise
    # On an exponential slope Newton's step is too short, and gains 1.26 times its promise.
    while delivered > 1.15 and 2 * length <= _LONGEST_STEP:
        farther = position + 2 * (trial - position)
        beyond = function(farther)
        if beyond <= reached:
            break
        trial, reached, length = farther, beyond, 2 * length
    if delivered < 0.25:
        return trial, reached, length / 2
    return trial, reached, min(max(radius, 2 * length), _LONGEST_STEP)


def _rejoin_ridge(
    function: Objective, position: Floats, height: float, across: Floats
) -> tuple[Floats, float]:
    """Move to the top of a parabola in each direction `across`, if that is higher."""
    shift = np.zeros_like(position)
    for row in across:
        ahead, behind = function(position + row), function(position - row)
        bend = 2 * height - ahead - behind
        if 0 < bend < np.inf:
            shift += row * (ahead - behind) / (2 * bend)
    if not 0 < shift @ shift < 1:
        return position, height
    reached = function(position + shift)
    return (position + shift, reached) if reached > height else (position, height)
