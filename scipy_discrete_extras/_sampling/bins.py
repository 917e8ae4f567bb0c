"""Cover a pmf with bins, each with a floor and a ceiling on the pmf inside it."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from .._numerics.special import FLOAT_MAX
from .._typing import Floats
from .counted_law import CountedLaw
from .method import CannotServe

# A tail is left to inversion, which is slow, once a call expects this many draws from it.
_RARE = 2.0**-9
# What a pmf value costs in a draw, relative to its cost in the set-up; set by benchmark.
_DRAW_TO_SETUP_COST = 0.25
_DRAWS_WORTH_A_ROUND = 1000
# Each bin wastes half a cell of the table, so more draws than this earn no finer bins.
_FINEST_FOR = 2**20
_MAX_SPLIT = 128
_MAX_ROUNDS = 200
_MAX_BINS = 2**18
# A peak is resolved once the log pmf on either side of it is this close to its top.
_FLAT = 1e-10
# The log pmf is linear between floats to about the square of its change from one to the next.
_LINEAR = 1e-5
# The first bins hold one value each, up to here.
_SINGLES = 128
# A bin that expects this many draws for each of its values is quicker as single values.
_DRAWS_A_SINGLE = 64


class Bins(NamedTuple):
    """Bin i holds the ``width[i]`` integers from ``origin + left[i]`` on.

    `floor` and `ceiling` are masses: the bounds on the pmf, times the width. A last bin
    that starts at inf holds all that is beyond float64.
    """

    origin: float
    left: Floats
    width: Floats
    floor: Floats
    ceiling: Floats

    def ends(self) -> Floats:
        """Return the last integer before the bins, and the last in them."""
        return self.origin + np.array([self.left[0] - 1, self.left[-1] + (self.width[-1] - 1)])


def single_values(law: CountedLaw, size: int) -> Bins:
    """Give each likely value a bin of its own, which suits a pmf of any shape."""
    first, last = law.quantile(np.full(2, _RARE / size), np.array([False, True]))
    count = min(last - first + 1, max(4 * size, 2**10), _MAX_BINS)
    if count < last - first + 1:
        median = law.quantile(np.array([0.5]), np.array([False]))[0]
        first = max(first, median - count // 2)
    if not abs(first) + count < 2.0**53:
        raise CannotServe("its likely values lie beyond 2^53")
    left = np.arange(count)
    pmf = np.exp(law.log_pmf(first + left))
    return Bins(first, left, np.ones(left.size), pmf, pmf)


@cache
def _stages() -> list[Floats]:
    """Return the first edges, in stages. The first is fine enough to serve a light tail."""
    octaves = 2.0 ** np.arange(1024)
    near = np.outer(octaves[7:16], 1 + np.arange(16) / 16).ravel()
    to_float_max = octaves[-1] * (2 - 1 / octaves[1:53])
    return [
        np.concatenate([np.arange(_SINGLES), near, octaves[16:32]]),
        *np.split(np.append(octaves, to_float_max), [32, 96, 288])[1:],
    ]


def _first_edges(law: CountedLaw, origin: float, size: int) -> tuple[Floats, Floats]:
    """Return edges out to a rare tail, and the log pmf there."""
    edges = logs = np.empty(0)
    for stage in _stages():
        stage = stage if edges.size else stage[int(law.low - origin) :]
        edges = np.concatenate([edges, stage])
        logs = np.concatenate([logs, law.log_pmf(origin + stage)])
        mass = logs + np.log1p(edges)
        rare = mass < math.log(_RARE / size / 16)
        rare[: max(mass.argmax(), logs.argmax()) + 1] = False
        if last := rare.argmax():
            return edges[: last + 1], logs[: last + 1]
    return edges, logs


def unimodal(law: CountedLaw, size: int) -> Bins:
    """Cover a pmf that rises from the start of its support to one mode, and then falls.

    Away from the mode, the values at a bin's edges bound the pmf inside. Draws that land
    between the bounds cost a pmf value each, as does each new edge, so a bin is split into
    about the square root of their expected number. Widths are powers of two.
    """
    # From an origin of 0, the edges beyond 2^53 are floats themselves.
    origin = 0 if 0 <= law.low < _SINGLES else law.low
    edges, logs = _first_edges(law, origin, size)
    draws = min(max(size, 2**12), _FINEST_FOR)
    for _ in range(_MAX_ROUNDS):
        width = edges[1:] - edges[:-1]
        high, low = np.maximum(logs[:-1], logs[1:]), np.minimum(logs[:-1], logs[1:])
        log_width, ranged = np.log(width), width > 1
        floor = np.exp(np.where(ranged, low - _FLAT, logs[:-1]) + log_width)
        ceiling = np.exp(np.where(ranged, high + _FLAT, logs[:-1]) + log_width)
        doubt = (ceiling - floor) * draws
        peak = logs.argmax()
        beside = slice(max(peak - 1, 0), peak + 1)
        resolved = ((high[beside] - low[beside] <= _FLAT) | ~ranged[beside]).all()
        if resolved and doubt.sum() < _DRAWS_WORTH_A_ROUND:
            break
        pieces = np.sqrt(doubt * _DRAW_TO_SETUP_COST)
        pieces = np.where(floor * draws > _DRAWS_A_SINGLE * width, width, pieces)
        if not resolved:
            pieces[beside] = np.maximum(pieces[beside], _MAX_SPLIT // 4)
        pieces = np.minimum(np.clip(pieces, 1, _MAX_SPLIT), width)
        pieces = 2 ** (np.frexp(pieces)[1].astype(np.int64) - 1)
        if pieces.max() == 1:
            break
        if (width / pieces < np.spacing(edges[:-1])).any() or pieces.sum() > _MAX_BINS:
            raise CannotServe("its peak is too narrow for float64 to resolve")
        parent = np.repeat(np.arange(width.size), pieces)
        rank = np.arange(parent.size) - (np.cumsum(pieces) - pieces)[parent]
        edges = np.append(edges[parent] + rank * (width / pieces)[parent], edges[-1])
        logs = np.append(logs[parent], logs[-1])
        new = np.flatnonzero(rank)
        logs[new] = law.log_pmf(origin + edges[new])
    else:
        raise CannotServe("its mode cannot be located")
    left = edges[:-1]
    if edges[-1] > 2.0**53:
        coarse = (left >= 2.0**53) & (left < 2.0**63) & (ceiling > 1e-6)
        if (
            ((high - low) / width * np.spacing(left))[coarse] > (_FLAT if origin else _LINEAR)
        ).any():
            raise CannotServe("its peak is too narrow for float64 to resolve")
    columns = left, width, floor, ceiling
    if edges[-1] == FLOAT_MAX:
        beyond = np.exp(law.log_tails(edges[-1:])[1])
        columns = tuple(map(np.append, columns, (np.inf, 1, beyond, beyond)))
    # The least likely bins go to the tails, which are exact however small they are.
    likely = (
        np.minimum(columns[3].cumsum(), columns[3][::-1].cumsum()[::-1]) > _RARE / size / 16
    ).nonzero()[0]
    if not likely.size:
        raise CannotServe("its mode cannot be located")
    return Bins(origin, *(column[likely[0] : likely[-1] + 1] for column in columns))
