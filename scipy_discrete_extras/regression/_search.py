"""The search for the maximum, in coordinates that have no bounds and no units.

The default is Newton's method with a line search. statsmodels' own takes every full step,
which diverges where these likelihoods are not concave, and never arrives at a limit.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from statsmodels.base.model import LikelihoodModel

from .._typing import Floats, Param
from ._family import Family, row_scores, summed_hessian

# The ascent ends when a step promises less log-likelihood than this.
TOLERANCE = 1e-9
# If rounding stops it first, this promise is still within 0.02 standard errors of the top.
_NEAR_ENOUGH = 2e-4
# One step changes a shape, or a typical row's mean, by a factor of exp(this) at most.
_LONGEST_STEP = 2.0
_MOST_HALVINGS = 12
# If the likelihood is a concave parabola in exp(theta) with its top below 0, the step is
# between -1 and -1/2.
_HEADING_FOR_FLOOR = -0.4
# Heights above a floor, in theta, at which to look for a way back up.
_LADDER = np.log(10) * np.arange(5, 14, 2)


class Surface(LikelihoodModel):
    """The likelihood of the free coordinates of (coefficients of a `Basis`, theta).

    It has full rank where the model may not, so statsmodels can take its covariances.
    """

    def __init__(self, endog: Floats, columns: Floats, offset: Param, family: Family) -> None:
        super().__init__(endog, columns, hasconst=False)
        self.offset, self.family = offset, family
        self.floors = family.floors(endog.max())
        self.df_resid = len(endog) - columns.shape[1]
        self.anchor = np.zeros(columns.shape[1] + 2)
        self.free = np.ones(self.anchor.size, bool)

    def log_mean(self, point: Floats) -> Floats:
        return self.exog @ point[:-2] + self.offset

    def height(self, point: Floats) -> float:
        total = self.family.logpmf(self.endog, self.log_mean(point), point[-2:]).sum()
        return total if total <= 0 else -np.inf

    def derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        gradient, hessian = self.family.derivatives(self.endog, self.log_mean(point), point[-2:])
        return row_scores(self.exog, gradient), summed_hessian(self.exog, hessian)

    def _placed(self, params: Floats) -> Floats:
        point = self.anchor.copy()
        point[self.free] = params
        return point

    def loglike(self, params: Floats) -> float:
        return self.height(self._placed(params))

    def score_obs(self, params: Floats) -> Floats:
        return self.derivatives(self._placed(params))[0][:, self.free]

    def score(self, params: Floats) -> Floats:
        return self.score_obs(params).sum(axis=0)

    def hessian(self, params: Floats) -> Floats:
        return self.derivatives(self._placed(params))[1][np.ix_(self.free, self.free)]

    def starts(self) -> list[Floats]:
        """Regress the log counts, which outliers barely move, and then match the total."""
        y, n = self.endog, len(self.endog)
        slopes = (np.log(y + min(y.mean(), 0.5)) - self.offset) @ self.exog / n
        level = np.log(y.sum() / np.exp(self.exog @ slopes + self.offset).sum())
        slopes += level * self.exog.mean(axis=0)
        mean = np.exp(self.exog @ slopes + self.offset)
        excess = ((y - mean) ** 2 - mean).sum() / (mean**2).sum()
        excess = max(min(excess, 10), 0.1 / y.mean())
        return [np.r_[slopes, theta] for theta in self.family.starts(y.mean(), excess)]


@dataclass(frozen=True)
class Position:
    """A point of a search."""

    point: Floats
    height: float
    #: Which of the two shape coordinates stay fixed, because the law is at a limit.
    held: Any
    iterations: int = 0
    #: Why the search stopped short of a maximum or a limit.
    failure: str | None = None

    @property
    def free(self) -> Any:
        return np.r_[np.ones(self.point.size - 2, bool), ~self.held]


def _newton_step(surface: Surface, here: Position) -> tuple[Floats, float]:
    """Return a step uphill, and the gain that it promises."""
    scores, hessian = surface.derivatives(here.point)
    free, step = here.free, np.zeros(here.point.size)
    gradient, hessian = scores.sum(axis=0)[free], hessian[np.ix_(free, free)]
    if not np.isfinite(hessian + gradient).all():
        return step, np.nan
    curvatures, directions = np.linalg.eigh(-hessian)
    slopes = gradient @ directions
    # Along a convex direction go as far as is allowed, which also leaves a saddle.
    lengths = np.where(curvatures > 0, slopes / curvatures, np.copysign(np.inf, slopes))
    lengths = np.clip(lengths, -_LONGEST_STEP, _LONGEST_STEP)
    step[free] = directions @ lengths
    return step, float(lengths @ (slopes - np.maximum(curvatures, 0) * lengths / 2))


def _line_search(surface: Surface, here: Position, step: Floats) -> Position:
    for halvings in range(_MOST_HALVINGS):
        point = here.point + step / 2**halvings
        if (height := surface.height(point)) > here.height:
            return replace(here, point=point, height=height)
    return here


def _moved(surface: Surface, here: Position, axis: int, above_floor: float) -> Position:
    """Put one shape coordinate on its floor and hold it, or release it to a point above."""
    theta, held = here.point[-2:].copy(), here.held.copy()
    theta[axis] = surface.floors[axis] + above_floor
    held[axis] = above_floor == 0
    theta, held = surface.family.hold(theta, held & (theta == surface.floors))
    point = np.r_[here.point[:-2], theta]
    return Position(point, surface.height(point), held)


def _to_limits(surface: Surface, here: Position, axes: Any) -> Position:
    """Go to the limit along each of `axes`, if that is no lower."""
    for axis in np.flatnonzero(axes).tolist():
        if not here.held[axis]:
            limit = _moved(surface, here, axis, 0)
            here = limit if limit.height > here.height - TOLERANCE else here
    return here


def _from_limits(surface: Surface, here: Position) -> Position:
    """Leave a limit, if the likelihood rises away from it."""
    axes = np.flatnonzero(here.held & (here.point[-2:] == surface.floors)).tolist()
    rungs = [_moved(surface, here, axis, above) for axis in axes for above in _LADDER]
    best = max(rungs, key=lambda rung: rung.height, default=here)
    return best if best.height > here.height + 1e3 * TOLERANCE else here


def ascend(
    surface: Surface, start: Floats, maxiter: int, tol: float, visit: Callable[[Floats], Any]
) -> Position:
    """Climb from `start` to a maximum or a limit, calling `visit` with each new point."""
    here = Position(start, surface.height(start), np.zeros(2, bool))
    for iteration in range(1, maxiter + 1):
        step, promise = _newton_step(surface, here)
        if np.isnan(promise):
            return replace(here, iterations=iteration, failure="the derivatives are not finite")
        if promise < tol:
            # The gain is below the rounding of the heights, but a short step is still right.
            last = here.point + step * (abs(step).max() < 1e-3)
            ahead = replace(here, point=last, height=surface.height(last))
        else:
            ahead = _line_search(surface, here, step)
        ended = promise < tol or ahead is here
        ahead = _to_limits(surface, ahead, ended | (step[-2:] < _HEADING_FOR_FLOOR))
        if ended and (ahead.held == here.held).all():
            released = _from_limits(surface, ahead)
            if released is ahead:
                failure = (
                    None if promise < max(tol, _NEAR_ENOUGH) else "no step raises the likelihood"
                )
                return replace(ahead, iterations=iteration, failure=failure)
            ahead = released
        here = ahead
        visit(here.point)
    return replace(here, iterations=maxiter, failure=f"maxiter = {maxiter} steps were too few")


def ascend_by(
    method: str,
    surface: Surface,
    start: Floats,
    maxiter: int,
    visit: Callable[[Floats], Any],
    options: dict[str, Any],
) -> Position:
    """Climb by one of statsmodels' optimisers. Newton's method then tells a top from a limit."""
    fit = surface.fit(
        start,
        method=method,
        maxiter=maxiter,
        disp=False,
        callback=lambda point, *_: visit(point),
        skip_hessian=True,
        warn_convergence=False,
        **options,
    )
    if fit.mle_retvals["converged"]:
        return ascend(surface, fit.params, maxiter, TOLERANCE, visit)
    failure = f"method {method!r} stopped early, with maxiter = {maxiter}"
    iterations = fit.mle_retvals.get("iterations", maxiter)
    return Position(fit.params, fit.llf, np.zeros(2, bool), iterations, failure)
