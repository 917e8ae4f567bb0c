"""The global maximum of a smooth likelihood, over real and integer shapes."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .._shapes import Shape
from .._typing import Floats
from .model import Likelihood, Params
from .newton import Objective, Summit, climb
from .ridges import Outcome, level_tolerance, rough_tolerance, settle
from .space import Space
from .starts import completed, far_starts, usual_starts

# How many starts after the best are looked at for a hill of their own.
_RIVALS = 15
_MOST_CLIMBS = 4
# An integer shape this many times the largest observation is on its way to infinity.
_FAR_INTEGER = 1e3
# Coordinates that are within 1% of an end, and within 1e-13 of it.
_NEAR_FACE, _AT_FACE = 4.6, 30.0
_WORTH_A_LEAP = 100.0


class NoLikelihoodError(ValueError):
    """The data have likelihood 0 at every start."""


@dataclass(frozen=True)
class Peak:
    """The highest point that a search found, and the lie of the land there."""

    space: Space
    outcome: Outcome
    #: Integer shapes that were estimated: True for one that grows without bound.
    integers: dict[str, bool] = field(default_factory=dict)
    #: "cusp" or "pole" where the likelihood is not smooth in loc or scale.
    singularity: str | None = None

    @property
    def params(self) -> Params:
        return self.space.params(self.outcome.summit.point)

    @property
    def loglik(self) -> float:
        return self.outcome.summit.height


def search(
    space: Space, guesses: Sequence[Params] = (), local: bool = False, sketch: bool = True
) -> Peak:
    """Return the maximum. With `local`, trust the guesses unless their likelihood is 0.

    Turn `sketch` off for a guess that is nearer to the maximum than a sketch would come.
    """
    for shape in space.likelihood.model.domain:
        if shape.integer and shape.name in space.names:
            return _over_integers(space, shape, guesses)

    summit = _from_sketch(space, guesses, local) if sketch else None
    summit = summit or _highest_hill(space.loglik, ranked_starts(space, guesses, local))
    if summit.stalled:
        summit = _leap_to_face(space, summit)
    peak = Peak(space, settle(space.loglik, summit, space.is_closed))
    point = peak.outcome.summit.point
    at_face = np.flatnonzero(np.isfinite(point) & (abs(point) >= _AT_FACE)).tolist()
    for index, sign in (
        {i: int(np.sign(point[i])) for i in at_face} | peak.outcome.drifting
    ).items():
        if (
            space.is_closed(index, sign)
            and space.names[index] in space.likelihood.model.shape_names
        ):
            with contextlib.suppress(NoLikelihoodError):
                rival = _on_face(peak, index, sign)
                if rival.loglik > peak.loglik + level_tolerance(peak.loglik):
                    return rival
    return peak


def _from_sketch(space: Space, guesses: Sequence[Params], local: bool) -> Summit | None:
    """Return the summit that a cheaper likelihood leads to, if there is one."""
    if (rough := space.sketched()) is space:
        return None
    try:
        summit = _highest_hill(rough.loglik, ranked_starts(rough, guesses, local))
    except NoLikelihoodError:
        return None
    tolerance = rough_tolerance(summit.height)
    summit = climb(space.loglik, summit.point, summit.free, tolerance, summit.information)
    return summit if summit.height > -math.inf else None


def _leap_to_face(space: Space, summit: Summit) -> Summit:
    """Skip the creep towards a closed end, if the likelihood is far higher just before it.

    A walk back from there still finds any peak on the way.
    """
    for index in np.flatnonzero(abs(summit.point) > _NEAR_FACE).tolist():
        sign, name = int(np.sign(summit.point[index])), space.names[index]
        if space.is_closed(index, sign) and name in space.likelihood.model.shape_names:
            point = summit.point.copy()
            point[index] = sign * np.inf
            others = [other for other in summit.free if other != index]
            found = climb(space.loglik, point, others, rough_tolerance(summit.height))
            if found.height > summit.height + _WORTH_A_LEAP:
                point, tolerance = found.point.copy(), rough_tolerance(found.height)
                point[index] = sign * _AT_FACE
                found = climb(space.loglik, point, others, tolerance, found.information)
                if found.height > summit.height:
                    return climb(space.loglik, found.point, summit.free, tolerance)
    return summit


def _on_face(peak: Peak, index: int, sign: int) -> Peak:
    """Search afresh with one shape on a closed end.

    The end may be far better than the last float before it, as c = 1 is for a Poisson-Tweedie
    law on counts beyond 1e16, so the way there says little of where its maximum is.
    """
    space, name = peak.space, peak.space.names[index]
    end = float(space.axes[index].ends(peak.params)[sign > 0])
    point = space.point(search(space.holding({name: end})).params)
    point[index] = sign * np.inf
    others = [other for other in range(point.size) if other != index]
    summit = climb(space.loglik, point, others, rough_tolerance(peak.loglik))
    outcome = settle(space.loglik, summit, space.is_closed)
    outcome.pinned[index] = sign
    return Peak(space, outcome)


def ranked_starts(space: Space, guesses: Sequence[Params], local: bool) -> list[Summit]:
    """Return the starts that have a likelihood, the best first."""
    given = [completed(space, guess) for guess in guesses]
    rounds = (
        lambda: given if local else [],
        lambda: given + usual_starts(space),
        lambda: far_starts(space),
    )
    free = tuple(range(len(space.axes)))
    for starts in rounds:
        points = map(np.array, dict.fromkeys(tuple(space.point(start)) for start in starts()))
        found = [Summit(point, space.loglik(point), free) for point in points]
        if found := [start for start in found if start.height > -math.inf]:
            return sorted(found, key=lambda start: -start.height)
    raise NoLikelihoodError


def _highest_hill(objective: Objective, starts: list[Summit]) -> Summit:
    """Climb from the best start, and from each rival that a valley parts from every summit."""
    summits: list[Summit] = []
    for start in starts[: 1 + _RIVALS]:
        if len(summits) == _MOST_CLIMBS:
            break
        if not any(_rises(objective, start, summit.point) for summit in summits):
            summits.append(climb(objective, start.point, start.free, rough_tolerance(start.height)))
            if rough_tolerance(start.height) > 2 * (
                tolerance := rough_tolerance(summits[-1].height)
            ):
                last = summits.pop()
                summits.append(climb(objective, last.point, last.free, tolerance, last.information))
    return max(summits, key=lambda summit: summit.height)


def _rises(objective: Objective, start: Summit, goal: Floats) -> bool:
    """Tell whether the straight way from `start` to `goal` seems to be all uphill."""
    height = start.height
    for share in (0.1, 0.5):
        height, before = objective(start.point + share * (goal - start.point)), height
        if height < before:
            return False
    return True


def _over_integers(space: Space, shape: Shape, guesses: Sequence[Params]) -> Peak:
    """Maximise the profile likelihood of an integer shape, in steps that double and halve."""
    likelihood: Likelihood = space.likelihood
    least, most = (
        end - likelihood.model.loc for end in (likelihood.sample.least, likelihood.sample.most)
    )
    peaks: dict[float, Peak | None] = {}
    nearby = list(guesses)

    def height(value: float) -> float:
        if value not in peaks:
            try:
                peaks[value] = found = search(space.holding({shape.name: value}), nearby[-1:])
                if not found.outcome.drifting:
                    nearby.append(found.params)
            except NoLikelihoodError:
                peaks[value] = None
        peak = peaks[value]
        return -math.inf if peak is None else peak.loglik

    tried = [guess[shape.name] for guess in guesses] + [least, most, most + 1, 2 * most + 2, 1, 4]
    best = max((float(math.floor(value)) for value in tried), key=height)
    if height(best) == -math.inf:
        raise NoLikelihoodError
    step, far = 1.0, _FAR_INTEGER * max(abs(most), 1)
    while step >= 1:
        ahead = max(best + step, best - step, key=height)
        gain = height(ahead) - height(best)
        if gain > 0:
            best = ahead
        if best >= 2.0**53 or (best > far and 0 <= gain < level_tolerance(height(best))):
            break
        step = 2 * step if gain > 0 else step // 2
    peak = peaks[best]
    assert peak is not None
    return replace(peak, integers={**peak.integers, shape.name: best > far})
