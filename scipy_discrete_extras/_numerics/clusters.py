"""A `PowerPgf` with a < -1, as a Poisson number of negative binomial clusters.

Where k all but fixes the number of clusters, the pmf has ripples or several modes, and
Cauchy's integral has more saddles than one. Few numbers of clusters then matter.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp

from .._typing import Bools, Floats
from .power_contour import Kind
from .special import HALF_LOG_2PI, deviance, poisson_logpmf, stirling_remainder
from .tilting import PowerPgf, Tilt

Evaluate = Callable[[Kind, Floats, PowerPgf], Floats]

# Terms on each side of the likeliest number. Its standard deviation is at most 3.3.
_REACH = 32
_POINTS_AT_ONCE = 512
_LOG_NEGLIGIBLE = -45.0


def has_ripples(at: Tilt, nats: float = 40.0) -> Bools:
    """Tell where the other saddles may be within a factor exp(-`nats`) of the real one.

    They are smaller by exp(-2 pi^2 v), with v the variance of the number of clusters given k.
    The integrand also levels out, at exp(-number).
    """
    number = np.exp(at.log_shape) / -at.a
    variance = number / (1 - at.a * (at.odds / (1 + at.odds)))
    return (at.a < -1) & ((16 * variance < nats) | (number < 0.75 * nats))


def _log_negative_binomial(k: Floats, size: Floats, c: Floats, excess: Floats) -> Floats:
    """Return the log pmf in Loader's form, given `excess` = k (1-c) - size c."""
    total = k + size
    logs = stirling_remainder(total) - stirling_remainder(k) - stirling_remainder(size)
    logs -= deviance(k, total * c, excess) + deviance(size, total * (1 - c), -excess)
    return logs + 0.5 * (np.log(size) - np.log(total) - np.log(k)) - HALF_LOG_2PI


def _few_points(
    kind: Kind, evaluate: Evaluate, k: Floats, a: Floats, b: Floats, c: Floats, number: Floats
) -> Floats:
    n = np.maximum(np.round(number) - _REACH, 1) + np.arange(2 * _REACH + 1)[:, None]
    wide_a, wide_c = a.astype(np.longdouble), c.astype(np.longdouble)
    log_rate = np.log(b / -wide_a) + wide_a * np.log1p(-wide_c)
    rate, log_rate = np.exp(log_rate).astype(float), log_rate.astype(float)
    excess = (k * (1 - wide_c) + n * wide_a * wide_c).astype(float)
    k, a, c, rates = (np.broadcast_to(x, n.shape) for x in (k, a, c, rate))
    weights = poisson_logpmf(n, np.maximum(rates, 1e-100))
    weights += n * np.minimum(log_rate - np.log(1e-100), 0)
    terms = weights + _log_negative_binomial(k, -a * n, c, excess)
    if kind == "density":
        return logsumexp(terms, axis=0)

    # Far from k, a cluster count's tail is negligible or is 1, as the side decides.
    near = terms > terms.max(axis=0) + _LOG_NEGLIGIBLE - 20
    tails = np.where((excess > 0) == (kind == "lower"), 0.0, -np.inf)
    one = np.float64(1)
    count = PowerPgf(one, one, np.maximum(rate, 1e-300), one)
    tails[near] = evaluate(kind, k[near], PowerPgf(0 * one, c[near], n[near], -a[near]))
    if kind == "upper":
        beyond = tails[-1] + evaluate(kind, n[-1], count)
    else:
        beyond = np.where(n[0] > 1, tails[0], 0) + evaluate(kind, n[0] - 1, count)
    return np.logaddexp(logsumexp(weights + tails, axis=0), beyond)


def log_by_clusters(kind: Kind, k: Floats, pgf: PowerPgf, at: Tilt, evaluate: Evaluate) -> Floats:
    """Return a log probability where `has_ripples` holds. `evaluate` serves a = 0 and a = 1."""
    number = np.exp(at.log_shape) / -at.a
    columns = np.broadcast_arrays(k, pgf.a, pgf.scale * pgf.factor, pgf.c, number)
    parts = [
        _few_points(
            kind, evaluate, *(column[start : start + _POINTS_AT_ONCE] for column in columns)
        )
        for start in range(0, k.size, _POINTS_AT_ONCE)
    ]
    return np.where(number < 2.0**52, np.minimum(np.concatenate(parts), 0), np.nan)
