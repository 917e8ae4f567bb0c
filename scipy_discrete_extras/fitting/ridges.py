"""Follow the flat directions of a likelihood, to learn whether it has a maximum at all.

Where the curvature is slight, differences are mostly rounding error. So the profile
likelihood of the leading coordinate is walked in long strides instead: either it turns
down, or it levels off towards an end of that coordinate's range.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import optimize

from .._typing import Floats
from .newton import Objective, Summit, climb

_STRIDE = 2.0
_MOST_STRIDES = 40
_MOST_CRESTS = 2
# Over a step this short, a smooth likelihood is straight.
_NUDGE = 1e-9
# A coordinate drifts with the leading one if it moves at least this share as far.
_DRIFTS_ALONG = 0.2


def rough_tolerance(height: float) -> float:
    """Return the gain at which a first ascent stops, before any ridge runs into noise."""
    return max(1e-2, 1e-6 * abs(height))


def level_tolerance(height: float) -> float:
    """Return the change of a log-likelihood that counts as none."""
    return max(1e-5, 1e-9 * abs(height))


@dataclass
class Outcome:
    """The highest point, and the coordinates that have no ordinary maximum there."""

    summit: Summit
    #: Coordinates that sit on a closed end, by the sign of that end.
    pinned: dict[int, int] = field(default_factory=dict)
    #: Coordinates that run to an end which they cannot reach, by the sign of that end.
    drifting: dict[int, int] = field(default_factory=dict)
    #: Coordinates along which the profile likelihood is constant.
    idle: list[int] = field(default_factory=list)


def flat_directions(summit: Summit) -> list[tuple[int, Floats]]:
    """Return each flat direction's leading coordinate, and its tangent per unit of that."""
    if summit.information is None:
        return []
    curvatures, directions = np.linalg.eigh(summit.information)
    found = []
    # An ascent that stops on an asymptote leaves a curvature of a few tolerances.
    flat = curvatures < 25 * rough_tolerance(summit.height)
    flat[0] |= summit.stalled
    for direction in directions.T[flat]:
        lead = int(np.argmax(abs(direction)))
        tangent = np.zeros_like(summit.point)
        tangent[list(summit.free)] = direction / direction[lead]
        found.append((summit.free[lead], tangent))
    return found


def settle(objective: Objective, summit: Summit, is_closed: Callable[[int, int], bool]) -> Outcome:
    """Finish a rough ascent. ``is_closed(index, sign)`` tells which ends can be reached."""
    outcome, walked, crests, polished = Outcome(summit), set(), 0, False
    while True:
        summit = outcome.summit
        if flats := [flat for flat in flat_directions(summit) if flat[0] not in walked]:
            walked.add(flats[0][0])
            _follow(_Walk(objective, summit, *flats[0]), outcome, is_closed)
            polished = False
        elif summit.stalled and crests < _MOST_CRESTS:
            best = _Walk(objective, summit, *flat_directions(summit)[0]).crest()
            outcome.summit = replace(best, free=summit.free, information=None, stalled=False)
            crests, polished = crests + 1, False
        elif polished:
            return outcome
        else:
            # A curved ridge may show itself as flat only from its very crest.
            fine = level_tolerance(summit.height) * 1e-3
            outcome.summit = climb(objective, summit.point, summit.free, fine, summit.information)
            polished = True


def _follow(walk: _Walk, outcome: Outcome, is_closed: Callable[[int, int], bool]) -> None:
    """Move `outcome` to the best point of a walk, and record how the walk ended."""
    best, movement = walk.explore()
    free = outcome.summit.free if movement is None else best.free
    if movement is None and outcome.summit.stalled:
        best = _Walk(walk.objective, replace(best, free=free), walk.lead, walk.tangent).crest()
    elif movement is not None and not movement.any():
        outcome.idle.append(walk.lead)
    elif movement is not None:
        sign = int(np.sign(movement[walk.lead]))
        at_end = walk.at_end(best, sign) if is_closed(walk.lead, sign) else None
        if at_end is not None:
            best, outcome.pinned[walk.lead] = at_end, sign
        else:
            for index in np.flatnonzero(abs(movement) > _DRIFTS_ALONG * _STRIDE):
                outcome.drifting[int(index)] = int(np.sign(movement[index]))
    outcome.summit = climb(walk.objective, best.point, free, rough_tolerance(best.height))


class _Walk:
    """The profile likelihood of one coordinate, taken a stride at a time."""

    def __init__(self, objective: Objective, summit: Summit, lead: int, tangent: Floats) -> None:
        self.objective, self.lead, self.tangent = objective, lead, tangent
        self.others = [index for index in summit.free if index != lead]
        self.level = level_tolerance(summit.height)
        self.origin = self._profile(summit.point)

    def explore(self) -> tuple[Summit, Floats | None]:
        """Return the best point and the last stride's movement towards an end.

        The movement is None if the profile has a peak, and zero if it is constant.
        """
        origin, level = self.origin, self.level
        outward = 1 if origin.point[self.lead] >= 0 else -1
        outer = self._stride(origin, outward * _STRIDE * self.tangent)
        if self._is_noise(outer, origin):
            outer = replace(outer, height=origin.height)
        if outer.height > origin.height + level:
            return self._march(origin, outer)

        # Far out on a plateau, only a walk back shows whether the plateau is the top.
        last, inner = origin, self._stride(origin, -outward * _STRIDE * self.tangent)
        for _ in range(_MOST_STRIDES):
            if abs(inner.height - origin.height) > level:
                break
            if outward * inner.point[self.lead] < -_STRIDE:
                return origin, np.zeros_like(origin.point)
            last, inner = inner, self._stride(inner, self._movement(last, inner))
        if inner.height > origin.height:
            return self._march(last, inner)
        if outer.height < origin.height - level:
            return origin, None
        return max(origin, outer, key=lambda s: s.height), self._movement(origin, outer)

    def crest(self) -> Summit:
        """Return the top of the profile within a stride, for where Newton's method creeps."""
        found = {0.0: self.origin}

        def depth(offset: float) -> float:
            near, *others = sorted(found, key=lambda known: abs(known - offset))
            slope = self.tangent
            if others:
                slope = self._movement(found[others[0]], found[near]) / (near - others[0])
            found[offset] = self._stride(found[near], (offset - near) * slope)
            return -found[offset].height

        options = {"xatol": 1e-2, "maxiter": _MOST_STRIDES}
        optimize.minimize_scalar(depth, bounds=(-_STRIDE, _STRIDE), options=options)
        return max(found.values(), key=lambda summit: summit.height)

    def at_end(self, best: Summit, sign: int) -> Summit | None:
        """Return the maximum with the leading coordinate on its end, unless that is lower."""
        point = best.point.copy()
        point[self.lead] = sign * np.inf
        found = self._profile(point)
        return found if found.height >= best.height - self.level else None

    def _march(self, last: Summit, current: Summit) -> tuple[Summit, Floats | None]:
        for _ in range(_MOST_STRIDES):
            ahead = self._stride(current, self._movement(last, current))
            if self._is_noise(ahead, current):
                break
            gain = ahead.height - current.height
            if gain < -self.level:
                return current, None
            if gain < self.level:
                return ahead if gain > 0 else current, self._movement(last, current)
            last, current = current, ahead
        return current, self._movement(last, current)

    def _is_noise(self, summit: Summit, before: Summit) -> bool:
        """Tell whether a change of height may be rounding error, as in some laws at huge shapes."""

        def bend(nudge: float) -> float:
            sides = self.objective(summit.point - nudge) + self.objective(summit.point + nudge)
            return sides - 2 * summit.height

        least, noise = max(self.level, abs(summit.height - before.height) / 30), bend(_NUDGE)
        # Huge counts fix a shape so closely that a true parabola bends this much.
        return least < abs(noise) < np.inf and not abs(bend(2 * _NUDGE) / noise - 4) < 0.01

    def _movement(self, last: Summit, current: Summit) -> Floats:
        moving = [self.lead, *self.others]
        movement = np.zeros_like(current.point)
        movement[moving] = current.point[moving] - last.point[moving]
        return movement

    def _stride(self, here: Summit, movement: Floats) -> Summit:
        alone = here.point.copy()
        alone[self.lead] += movement[self.lead]
        start = max(here.point + movement, alone, key=self.objective)
        return self._profile(start, here.information)

    def _profile(self, point: Floats, information: Floats | None = None) -> Summit:
        return climb(self.objective, point, self.others, self.level / 10, information)
