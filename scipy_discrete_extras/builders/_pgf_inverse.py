"""The probabilities of a law, to relative accuracy, from its pgf at one set of shapes."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import cached_property, lru_cache, partial
from typing import Any

import mpmath
import numpy as np
from scipy import special

from .._numerics.black_box.coefficients import Coefficients
from .._numerics.black_box.coefficients_precise import OutOfReach, PreciseCoefficients
from .._numerics.calculus.far_interpolation import START, FarTail
from .._numerics.calculus.interpolation import FEW_POINTS, interpolate
from .._numerics.precise import working_digits
from .._numerics.regimes import distinct_sets, either
from .._typing import Floats, Mpf
from ._inverted import KINDS, Inverse, Kind
from ._pgf_survey import degrees, edge_of, head_of
from ._transform import EPS, Lattice, Transform

# Beyond this error in a logarithm, relative above 1, mpmath takes over. An estimated error is
# some ten times the true one.
_TOLERANCE = 1e-9
# Without mpmath, a value is refused if it meets neither this relative nor this absolute error.
_LEAST_RELATIVE, _LEAST_ABSOLUTE = 1e-6, 1e-10
_LOG_UNDERFLOW = -750.0
# A log this large is Chernoff's bound to 11 digits.
_BOUND_IS_EXACT = 1e12
_SPARE_DIGITS = (22, 32, 60, 120, 340)
# A tail that is a pure power, to rounding, by one of these powers of two is continued as such.
_SETTLING = (56, 112, 224)
_POWER_LAW_FROM, _SMOOTH_FROM = 32, 1024
# Values of the pgf in mpmath that one call may spend on gaps and valleys: about two seconds.
_BUDGET = 15_000


def _log_series(kind: Kind, logs: Any, z: Any) -> Any:
    """Return the log of G, G/(1 - s) or (1 - G)/(1 - s), given log G at s = exp(z)."""
    if kind == "density":
        return logs
    if kind == "upper":
        large = logs.real > 0
        small = special.expm1(np.where(large, -logs, logs))
        small = np.where(logs.real == -np.inf, -1, small)
        logs = np.where(large, logs, 0) + np.log(np.where(large == (z.real > 0), -small, small))
        return logs - np.log(special.expm1(z) * np.where(z.real > 0, 1, -1))
    return logs - np.log(-special.expm1(z))


class PgfInverse(Inverse):
    """Cauchy's integrals of a pgf. All but the check of its first terms is done on demand."""

    low = 0.0

    def __init__(self, transform: Transform) -> None:
        self.transform = transform
        self._head, self._head_noise = head_of(transform)
        self._floats = lru_cache(len(KINDS))(self._coefficients)
        self._precise = lru_cache(len(KINDS))(self._precise_coefficients)
        self._far_tail = lru_cache(len(KINDS))(
            lambda kind: FarTail(partial(self._log_value, kind, careful=False))
        )
        self._power_law = lru_cache(len(KINDS))(self._settled_tail)
        self._vanishes = lru_cache(64)(
            lambda kind, y: self._by_mp(kind, np.array([y]), 20 * _BUDGET)[0] == -np.inf
        )

    @cached_property
    def _degrees(self) -> tuple[float, float]:
        return degrees(self.transform)

    @cached_property
    def lattice(self) -> Lattice:  # type: ignore[override]
        least = self._degrees[0]
        residue, span = self.transform.lattice(-np.ldexp(1.0, [-1, -10, -20, -30]) + 0j, least)
        return Lattice(least + (residue - least) % span, span)

    @cached_property
    def edge(self) -> float:
        """The log of the radius of convergence of the pgf of X."""
        return edge_of(self.transform)

    @cached_property
    def high(self) -> float:  # type: ignore[override]
        return (self._degrees[1] - self.lattice.offset) / self.lattice.span

    @cached_property
    def tail_index(self) -> float:  # type: ignore[override]
        return np.inf if self.edge > 0 else self.transform.tail_index()

    def _coefficients(self, kind: Kind) -> Coefficients:
        edge = 0.0 if kind == "lower" else min(self.edge * self.lattice.span, 700.0)
        return Coefficients(
            lambda z: _log_series(kind, self.transform.reduced(z, self.lattice), z), edge
        )

    def _precise_coefficients(self, kind: Kind, shapes: Any = None) -> PreciseCoefficients:
        offset, span = self.lattice

        def series(z: Mpf) -> Mpf:
            value = self.transform.precise(z / span, shapes)
            value = value * mpmath.exp(-offset * z / span) if offset else value
            if kind == "density":
                return value
            return (value - 1 if kind == "upper" else -value) / mpmath.expm1(z)

        return PreciseCoefficients(series, self._floats(kind))

    def log_value(self, kind: Kind, y: Floats, careful: bool) -> Floats:
        true = partial(self._log_value, kind, careful=careful)
        if careful or y.max() < START or self.tail_index > 1 or not self.transform.traced:
            return true(y)
        return either(y < START, true, self._far_tail(kind), y)

    def _log_value(self, kind: Kind, y: Floats, careful: bool) -> Floats:
        def computed(y: Floats) -> Floats:
            distinct, back = np.unique(y, return_inverse=True)
            return np.minimum(self._by_circles(kind, distinct, careful), 0)[back]

        def from_head(y: Floats) -> Floats:
            k = self.lattice.offset + self.lattice.span * y
            pmf = self._head[np.minimum(k, self._head.size - 1).astype(np.intp)]
            clear = (k < self._head.size) & (pmf * _TOLERANCE > 100 * self._head_noise)
            return either(
                clear, lambda y, p: np.log(np.minimum(p, 1)), lambda y, p: computed(y), y, pmf
            )

        if kind == "density":
            return from_head(y)
        # A spike of the pmf can hide between interpolation nodes, but a step of a tail cannot.
        many = y >= _SMOOTH_FROM
        if np.count_nonzero(many) <= FEW_POINTS or not self._floats(kind).smooth:
            return computed(y)
        return either(many, lambda y: interpolate(computed, y, integer=True), computed, y)

    def _by_circles(self, kind: Kind, y: Floats, careful: bool) -> Floats:
        floats, traced = self._floats(kind), self.transform.traced
        x, bound = floats.saddles(y)
        logs = np.where(traced & (bound < -_BOUND_IS_EXACT), bound, -np.inf)
        rows = np.flatnonzero(bound > (-_BOUND_IS_EXACT if careful and traced else _LOG_UNDERFLOW))
        y = y[rows]
        log_scale, share, error = floats.estimate(y, x[rows], bound[rows], 8 * _TOLERANCE)
        if not traced:  # the function sees s rounded, which moves the circle
            error = error + EPS * y * abs(share)
        found = np.where(share > 8 * error, log_scale + np.log(share), -np.inf)
        negative = (share < -1e3 * error) & (log_scale + np.log(-share) > np.log(1e-12))
        if negative.any():
            at = self.lattice.offset + self.lattice.span * y[negative.argmax()]
            raise self.transform.fault(f"gives negative mass near {at:.17g}")
        doubt = ~(error <= share * _TOLERANCE * np.clip(-found, 1, 1e300)) | (found == -np.inf)
        lost = ~(error <= share * _LEAST_RELATIVE)
        lost &= np.minimum(log_scale + np.log(error), bound[rows]) > np.log(_LEAST_ABSOLUTE)
        if (careful or lost.any()) and doubt.any() and self.transform.takes_mp:
            doubt = np.flatnonzero(doubt if careful else lost)
            better = self._far_or_near(kind, y[doubt])
            known = abs(np.exp(better - log_scale[doubt]) - share[doubt]) <= 100 * error[
                doubt
            ] + 1e-8 * abs(share[doubt])
            found[doubt[known]], lost[doubt[known]] = better[known], False
        if lost.any():
            raise self._refusal(y[lost.argmax()])
        logs[rows] = found
        return logs

    def _refusal(self, y: float) -> ValueError:
        cause = "its terms are too irregular that far out for a circle of 2^22 nodes"
        if not self.transform.traced:
            cause = (
                "its own errors hide it, and it takes nothing but arrays; write it with "
                "arithmetic, powers and NumPy's exp, log, sqrt, expm1 and log1p"
            )
        at = self.lattice.offset + self.lattice.span * y
        return self.transform.fault(f"cannot give the probability at {at:.6g} ({cause})")

    def _far_or_near(self, kind: Kind, y: Floats) -> Floats:
        """Return logs from mpmath, with few calls where they vary smoothly; nan if it fails."""

        def smooth(y: Floats) -> Floats:
            return interpolate(partial(self._by_mp, kind), y, integer=True)

        def far(y: Floats) -> Floats:
            start, log_there, power = self._power_law(kind)
            return either(y > start, lambda y: log_there - power * np.log(y / start), smooth, y)

        def tail(y: Floats) -> Floats:
            return either((y > 2.0 ** _SETTLING[0]) & (self.edge == 0), far, smooth, y)

        # A power law may be interpolated early: the float values still show any spike there.
        in_tail = y >= (_POWER_LAW_FROM if self.edge == 0 else _SMOOTH_FROM)
        in_tail &= in_tail.any() and self._floats(kind).smooth
        return either(in_tail, tail, partial(self._by_mp, kind, budget=_BUDGET), y)

    def _settled_tail(self, kind: Kind) -> tuple[float, float, float]:
        """Return a point from which the values fall as a power, the log there, and the power."""
        for level in _SETTLING:
            logs = self._by_mp(kind, np.ldexp(1.0, level - np.array([16, 8, 0])))
            earlier, power = -np.diff(logs) / np.log(2.0**8)
            if abs(power - earlier) < 1e-11 * power:
                return 2.0**level, logs[-1], power
        return np.inf, np.nan, np.nan

    def digits_lost(self, y: float) -> int:
        # s is within 1/y of a singularity, whose term is hidden under the regular ones.
        index = self.tail_index if y >= _POWER_LAW_FROM and self.tail_index < np.inf else 0
        return math.ceil(math.log10(1 + y) * (1 + index))

    def _by_mp(self, kind: Kind, y: Floats, budget: float = np.inf) -> Floats:
        """Return logs that two precisions agree on, and nan where the budget does not reach."""
        precise, x = self._precise(kind), self._floats(kind).saddles(y)[0]
        logs, last = np.full((2, y.size), np.nan)
        groups = [rows for rows, _ in distinct_sets(y.size, [x])]
        for spare in _SPARE_DIGITS:
            for rows in filter(len, groups):
                with working_digits(spare + self.digits_lost(y[rows].max())):
                    work = precise.work(int(y[rows].max()), x[rows[0]], rows.size)
                    if not work < budget:
                        continue
                    budget -= work
                    with suppress(OutOfReach):
                        values = [precise(int(y[i]), x[i], rows.size) for i in rows]
                        found = np.array([float(mpmath.log(max(v, 0))) for v in values])
                        agree = abs(found - last[rows]) < 1e-8
                        agree |= (found == -np.inf) & (spare == _SPARE_DIGITS[-1])
                        logs[rows[agree]], last[rows] = found[agree], found
            groups = [rows[np.isnan(logs[rows])] for rows in groups]
        return logs

    def mp_value(self, kind: Kind, y: Mpf, shapes: tuple[Mpf, ...]) -> Mpf:
        point = float(y)
        if point == np.inf:
            raise OutOfReach("it lies beyond float64")
        if mpmath.mp.dps > _SPARE_DIGITS[-1] and self._vanishes(kind, point):
            return mpmath.mpf(0)
        x = self._floats(kind).saddles(np.array([point]))[0][0]
        return self._precise_coefficients(kind, shapes)(int(y), float(x))
