"""A power series with non-negative terms, anywhere in the closed unit disc."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy import special

from ..._typing import Floats, Ints
from .filon import LOBATTO, TERMS, Panels, basis, exponential_sum

# Runs of 2^6 terms are added one by one. On wider panels, the rounded nodes are distinct.
_RUN_LEVEL = 6
_RUN = 2**_RUN_LEVEL
_WIDEST_RULE = 52
_LAST_LEVEL = 1021
# Past 2^60/|z| the oscillation has cancelled a smooth tail, and past 2^6/Re z the damping has.
_CANCELLED, _DAMPED = 60, 6
_MAX_PANELS = 2**15
# Bound on a panel's last two coefficients, as a share of the whole sum.
_TOLERANCE = 1e-14
_LOG_NEGLIGIBLE = -44.0
# The most that panels which cannot be split any further may leave in doubt.
_MAX_DOUBT = 1e-11


class TooRough(ValueError):
    """The terms are too irregular, over too long a range, to be summed."""


@cache
def _rules() -> tuple[Floats, Any]:
    """Return, by log2 of the width, whole nodes as shares of it and the map to a series."""
    width = 2.0 ** np.maximum(np.arange(_WIDEST_RULE + 1), _RUN_LEVEL + 1)[:, None]
    nodes = np.round((width - 1) * LOBATTO)
    return nodes / width, np.linalg.inv(basis((nodes + 0.5) / width))


def _sample(log_term: Callable[[Floats], Floats], level: Ints, rank: Floats) -> tuple[Any, Any]:
    """Return the log of a scale for each panel's mass, and its series in that unit."""
    nodes, to_series = _rules()
    rule = np.minimum(level, _WIDEST_RULE)
    places = rank[:, None] + nodes[rule]
    logs = log_term(np.ldexp(places, level[:, None]).ravel()).reshape(-1, TERMS)
    top = logs.max(axis=1)
    scaled = np.exp(logs - np.where(top > -np.inf, top, 0)[:, None])
    series = np.empty_like(scaled)
    for one in np.unique(rule):
        series[rule == one] = scaled[rule == one] @ to_series[one].T
    # On a narrow panel beyond 2^53, float64 has moved the nodes too far to ignore.
    moved = (rank > _RUN) & (np.log2(rank) + level >= 53)
    if moved.any():
        shares = places[moved] - rank[moved, None] + np.ldexp(0.5, -level[moved, None])
        series[moved] = np.linalg.solve(basis(shares), scaled[moved, :, None])[..., 0]
    return top + level * np.log(2), series


def _cover(log_term: Callable[[Floats], Floats], last: int) -> tuple[Panels, Floats]:
    """Cover the terms below ``2**last`` by accurate panels, and by runs: return their starts."""
    level = np.arange(_RUN_LEVEL + 1, last)
    rank = np.ones(level.size)
    kept = [Panels(level[:0], rank[:0], np.empty((0, TERMS)))]
    runs = [np.array([0.0, _RUN])]
    log_kept = special.logsumexp(log_term(np.arange(2.0 * _RUN)))
    count, doubt = 0, 0.0
    while level.size:
        log_scale, series = _sample(log_term, level, rank)
        log_mass = log_scale + np.log(abs(series[:, 0]))
        error = abs(series[:, -2:]).sum(axis=1)
        # Against the sum so far, the flank of a peak between the nodes is never negligible.
        log_total = np.logaddexp.reduce(log_mass, initial=log_kept)
        allowed = min(_TOLERANCE + 2e-15 * abs(log_total), 1e-6)  # large logs make noisy terms
        error *= np.exp(log_scale - log_total)
        rough = error > allowed
        count += level.size
        split = rough & (rank < 2.0**44) & (count + 2 * np.count_nonzero(rough) <= _MAX_PANELS)
        doubt += error[rough & ~split].sum()
        log_kept = np.logaddexp.reduce(log_mass[~split], initial=log_kept)
        keep = ~split & (log_scale > _LOG_NEGLIGIBLE)
        kept.append(Panels(level[keep], rank[keep], series[keep] * np.exp(log_scale[keep, None])))
        level, rank = np.repeat(level[split] - 1, 2), (2 * rank[split, None] + [0, 1]).ravel()
        short = level == _RUN_LEVEL
        runs.append(rank[short] * _RUN)
        level, rank = level[~short], rank[~short]
    if not doubt <= _MAX_DOUBT:
        raise TooRough(f"its terms are too irregular to sum: {doubt:.1g} is left in doubt")
    return Panels(*map(np.concatenate, zip(*kept, strict=True))), np.concatenate(runs)


def _continued(panels: Panels, last: int) -> Panels:
    """Go on past the end of float64, up to ``2**last``, with the power law that holds there."""
    level, rank, series = panels
    final, before = (np.flatnonzero((level == _LAST_LEVEL - j) & (rank == 1)) for j in (1, 2))
    if last <= _LAST_LEVEL or not (final.size and before.size):
        return panels
    steps = np.arange(1, last - _LAST_LEVEL + 1)
    more = series[final] * (series[final, 0] / series[before, 0]) ** steps[:, None]
    return Panels(
        np.append(level, level[final] + steps),
        np.append(rank, np.ones(steps.size)),
        np.vstack([series, more]),
    )


def power_series(log_term: Callable[[Floats], Floats], z: Any) -> Any:
    """Return the sum of ``exp(log_term(k) - z k)`` over k >= 0, to about 1e-13 absolutely.

    The terms add up to 1 at most. z is finite and not 0, with Re z >= 0 and |Im z| <= pi.
    """
    reach = np.minimum(_CANCELLED - np.log2(abs(z)), _DAMPED - np.log2(z.real))
    last = int(np.ceil(reach.max()))
    panels, starts = _cover(log_term, min(last, _LAST_LEVEL))
    terms = np.exp(log_term((starts[:, None] + np.arange(_RUN)).ravel())).reshape(-1, _RUN)
    return exponential_sum(_continued(panels, last), starts, terms, z)
