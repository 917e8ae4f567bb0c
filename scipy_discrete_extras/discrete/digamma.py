"""Sibuya's digamma and trigamma laws.

With D = psi(a+c) - psi(c), everything is written in terms of f(1) = a/((a+c) D), which has
a limit at a = 0, and of f(k)/f(1), which is free of D.
"""

from dataclasses import replace
from typing import Any

import mpmath
import numpy as np

from .._core.discrete import DiscreteLaw
from .._core.moments import raw_from_factorial
from .._core.special_case import SpecialCase
from .._numerics.harmonic import mp_psi_slope, psi_slope
from .._numerics.regimes import either, take
from .._numerics.special import log_rising, log_rising_ratio
from .._registry import register
from .._sampling.counts import add, floor_wide, gamma_ratio_poisson, put
from .._sampling.method import Method
from .._sampling.series import (
    FAR,
    accented_trials,
    index_trials,
    log_pareto,
    logarithmic,
    propose_accented,
    propose_index,
    waring_counts,
)
from .._shapes import Formula, Shape
from .._typing import Draws, Floats, Mpf, Param, Rng

Proposed = tuple[Draws, Floats]

# From k = 3 (a + c) + this on, this many terms of the tail's factorial series reach 1e-17.
_TAIL_TERMS = 32


def _log_decay(k: Floats, a: Param, c: Param) -> Floats:
    """Return the log of k f(k)/f(1)."""
    return -log_rising_ratio(a + 1, k - 1, c)


def _mean(a: Param, c: Param) -> Param:
    return (a + c) / (c - 1) / psi_slope(c, a)


def _sibuya(rng: Rng, n: int, a: Param, c: Param) -> Proposed:
    k = add(gamma_ratio_poisson(rng, n, 1.0, a + 1, c - 1), 1)
    return k, 1 / k


def _waring(rng: Rng, n: int, a: Param, c: Param) -> Proposed:
    k = add(gamma_ratio_poisson(rng, n, a, 1.0, c), 1)
    return k, (a / k + (1 - 1 / k)) / np.maximum(a, 1)


def _waring_trials(a: Param, c: Param) -> Param:
    return np.maximum(1 / a, 1) * (1 + a / c) / psi_slope(c, a)


def _shifted_waring(rng: Rng, n: int, a: Param, c: Param) -> Proposed:
    k = add(gamma_ratio_poisson(rng, n, 1.0, a + 1, c), 1)
    return k, ((a + c) / k + 1) / (a + c + 1)


def _two_pieces(a: Param, c: Param) -> tuple[Param, Param]:
    """Return the head's octaves, u + 1, which is D times its mass, and D times the tail's."""
    octaves = np.frexp((a - 1) / c)[1]
    return octaves, (1 + np.ldexp(a - 1, -octaves)) / c


def _two_piece(rng: Rng, n: int, a: Param, c: Param) -> Proposed:
    octaves, tail = _two_pieces(a, c)
    k = add(gamma_ratio_poisson(rng, n, a, 1.0, c), 1)
    chance = (k >= np.ldexp(1.0, octaves)) * (1 + (a - 1) / k) / (c * tail)
    place = rng.random(n) * (octaves + tail)
    head = np.flatnonzero(place < octaves)
    start = np.ldexp(1.0, place[head].astype(np.int32))
    near = floor_wide(rng, start + np.floor(start * rng.random(head.size)))
    a, c = take(head, a, c)
    chance[head] = start / near * np.exp(-log_rising_ratio(a, near.astype(float), c))
    return put(k, head, near), chance


def _two_piece_trials(a: Param, c: Param) -> Param:
    return np.add(*_two_pieces(a, c)) * (1 + c / a) / psi_slope(c, a)


def _log_pareto_bound(a: Param, c: Param) -> Param:
    """Return the log of 2^(1+c) K/f(1), where f(k) <= K/k^(1+c) by the paper's Lemma 3."""
    far = log_rising(a + 1, c) + c / (a + 1) * (1 / 2 + 1 / (12 * (a + 1)))
    return (1 + c) * np.log(2) + np.maximum(far, 0)


def _pareto(rng: Rng, n: int, a: Param, c: Param) -> Proposed:
    log_y = log_pareto(rng, n, c)
    proposals = floor_wide(rng, np.exp(log_y))
    k, log_y = np.minimum(proposals, FAR), np.minimum(log_y, np.log(FAR))
    log_bound = _log_pareto_bound(a, c) - (1 + c) * log_y
    return proposals, np.exp(_log_decay(k, a, c) - np.log(k) - log_bound)


def _monotone(rng: Rng, n: int, a: Param, c: Param) -> Proposed:
    proposals = floor_wide(rng, np.exp(log_pareto(rng, n, 1.0)))
    k = proposals.astype(float)
    return proposals, (k + 1) * np.exp(_log_decay(k, a, c)) * ((c - 1) / (a + c) / 2)


def _logser_mixture(rng: Rng, n: int, a: Param, c: Param) -> Proposed:
    z, chance = propose_accented(rng, n, c, a)
    return logarithmic(rng, n, z), chance


def _waring_mixture(rng: Rng, n: int, a: Param, c: Param) -> Proposed:
    # With 1/k as the factorial series of (a+c)_j/(k+a+c)_(j+1), term j is a Waring law.
    index, chance = propose_index(rng, n, c, a)
    return add(waring_counts(rng, n, a + 1, c + np.floor(index)), 1), chance


_GENERATORS = (
    Method(
        "waring_mixture",
        trial=_waring_mixture,
        source="1 + waring(a+1, c+J) for a random J; under 1.015 trials, and the default",
        iterations=lambda a, c: index_trials(c, a),
        cost=90,
    ),
    Method(
        "sibuya",
        trial=_sibuya,
        source="for c > 1; Devroye 1992, section 1",
        iterations=_mean,
        valid=lambda a, c: c > 1,
    ),
    Method(
        "waring",
        trial=_waring,
        source="for a > 0; section 2",
        iterations=_waring_trials,
        valid=lambda a, c: a > 0,
    ),
    Method(
        "two_piece",
        trial=_two_piece,
        source="for a >= c + 1; section 3",
        iterations=_two_piece_trials,
        valid=lambda a, c: (a - 1 >= c) & ((a - 1) / c < FAR),
    ),
    Method(
        "pareto",
        trial=_pareto,
        source="for a >= 0; section 4",
        iterations=lambda a, c: np.exp(_log_pareto_bound(a, c)) / (c * psi_slope(c, a)),
        valid=lambda a, c: a >= 0,
    ),
    Method(
        "monotone",
        trial=_monotone,
        source="for c > 1; section 5",
        iterations=lambda a, c: 2 * _mean(a, c),
        valid=lambda a, c: c > 1,
    ),
    Method(
        "shifted_waring",
        trial=_shifted_waring,
        source="rejection from 1 + waring(a+1, c); under 1.23 trials for a <= 0",
        iterations=lambda a, c: (a + c + 1) / (c * psi_slope(c, a)),
    ),
    Method(
        "logser_mixture",
        trial=_logser_mixture,
        source="logser(1 - Y), with Y from end_accented_beta(c, a)",
        iterations=lambda a, c: accented_trials(c, a),
    ),
)


class digamma_gen(DiscreteLaw):
    r"""Sibuya's digamma law: a logarithmic series with a power-law tail.

    Notes
    -----
    With :math:`(x)_k` the rising factorial, for :math:`k \ge 1`,

    .. math:: f(k) = \frac{(a)_k}{k\,(a+c)_k\,(\psi(a+c) - \psi(c))}

    At a = 0 it is the limit, `trigamma`. It is itself the limit of ``ghgb3(a, b, c)`` given
    X >= 1, as b falls to 0. The tail index is c, and the mean is
    :math:`a/((c-1)(\psi(a+c) - \psi(c)))`.

    References
    ----------
    .. [1] L. Devroye (1992), "Random variate generation for the digamma and trigamma
       distributions", J. Statist. Comput. Simul. 43, 197-216.

    Examples
    --------
    >>> from scipy_discrete_extras import digamma
    >>> digamma.pmf([1, 2, 3], 1, 1).round(4)
    array([0.5   , 0.1667, 0.0833])
    >>> print(round(digamma.iterations(0.125, 1, method="pareto"), 7))
    4.4132696
    """

    domain = (Shape("a", Formula("-min(1, c)", lambda c: -np.minimum(1, c))), Shape("c"))
    generators = _GENERATORS

    def _fit_limit(self, drift: dict[str, float]) -> str | None:
        return "the logarithmic series law" if drift == {"a": np.inf, "c": np.inf} else None

    def _log_density(self, k: Floats, a: Param, c: Param) -> Floats:
        return _log_decay(k, a, c) - np.log(k) - np.log(psi_slope(c, a))

    def _log_upper(self, k: Floats, a: Param, c: Param) -> Floats:
        def far(k: Floats, a: Param, c: Param) -> Floats:
            # P(X >= m) = m f(m) times the sum of (a+c)_j/((c+j) (a+c+m)_j).
            j = np.arange(_TAIL_TERMS)[:, None]
            terms = np.cumprod(1 / (1 + (k + 1) / (a + c + j)), axis=0) * (c / (c + j + 1))
            return _log_decay(k + 1, a, c) + np.log((1 + terms.sum(axis=0)) / c / psi_slope(c, a))

        return either(k >= 3 * (a + c) + _TAIL_TERMS, far, super()._log_upper, k, a, c)

    def _unimodal(self, a: Param, c: Param) -> bool:
        return True

    def _tail_index(self, a: Param, c: Param) -> Param:
        return c

    def _cumulants(self, a: Param, c: Param) -> tuple[Param, ...]:
        return (_mean(a, c),)

    def _mp_moment(self, order: int, a: Mpf, c: Mpf) -> Mpf:
        factorial = [mpmath.mpf(1), 1 / ((c - 1) * mp_psi_slope(c, a))]
        for r in range(1, order):
            factorial.append(factorial[-1] * r * (a + r) / (c - 1 - r))
        return raw_from_factorial(factorial[: order + 1])

    def _mp_density(self, k: Mpf, a: Mpf, c: Mpf) -> Mpf:
        return mpmath.gammaprod([a + k, a + c], [a + 1, a + c + k]) / (k * mp_psi_slope(c, a))

    def _mp_tail_index(self, a: Mpf, c: Mpf) -> Mpf:
        return c


digamma = register(digamma_gen(name="digamma", a=1))


def _at_zero(method: Method) -> Method:
    """Return a generator of the digamma law, with a held at 0."""
    trial, zero = method.trial, np.float64(0)
    assert trial is not None
    return replace(
        method,
        trial=lambda rng, n, c: trial(rng, n, zero, c),
        iterations=lambda c: method.expected_iterations(zero, c),
        valid=None,
    )


class trigamma_gen(SpecialCase, DiscreteLaw):
    r"""Sibuya's trigamma law, which is ``digamma(0, c)``.

    Notes
    -----
    With :math:`(x)_k` the rising factorial, for :math:`k \ge 1`,

    .. math:: f(k) = \frac{(k-1)!}{k\,(c)_k\,\psi'(c)}

    The tail index is c. At c = 1 it is ``zipf(2)``.

    References
    ----------
    .. [1] L. Devroye (1992), "Random variate generation for the digamma and trigamma
       distributions", J. Statist. Comput. Simul. 43, 197-216.

    Examples
    --------
    >>> from scipy_discrete_extras import trigamma
    >>> trigamma.pmf([1, 2, 3], 1).round(4)
    array([0.6079, 0.152 , 0.0675])
    """

    domain = (Shape("c"),)
    parent = digamma

    def _all_generators(self) -> tuple[Method, ...]:
        return tuple(m for m in super()._all_generators() if m.name not in ("waring", "two_piece"))

    def _inherited(self, method: Method) -> Method:
        return _at_zero(method)

    def _parent_shapes(self, c: Any) -> tuple[Any, ...]:
        return 0, c


trigamma = register(trigamma_gen(name="trigamma"))
