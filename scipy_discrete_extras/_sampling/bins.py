"""Cover a pmf with bins, each with a floor and a ceiling on the pmf inside it."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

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


class Bins(NamedTuple):
    """Bin i holds the ``width[i]`` integers from ``origin + left[i]`` on."""

    origin: float
    left: Floats
    width: Floats
    floor: Floats
    ceiling: Floats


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
    return [
        np.concatenate([np.arange(128), near, octaves[16:32]]),
        *np.split(octaves, [32, 96, 288])[1:],
    ]


def _first_edges(law: CountedLaw, size: int) -> tuple[Floats, Floats]:
    """Return edges out to a rare tail, and the log pmf there."""
    edges = logs = np.empty(0)
    for stage in _stages():
        edges = np.concatenate([edges, stage])
        logs = np.concatenate([logs, law.log_pmf(law.low + stage)])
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
    edges, logs = _first_edges(law, size)
    for _ in range(_MAX_ROUNDS):
        width = edges[1:] - edges[:-1]
        high, low = np.maximum(logs[:-1], logs[1:]), np.minimum(logs[:-1], logs[1:])
        doubt = np.exp(high + np.log(width)) * -np.expm1(low - high)
        doubt = np.where(width > 1, np.fmax(doubt, 0), 0) * min(max(size, 2**12), _FINEST_FOR)
        peak = logs.argmax()
        beside = slice(max(peak - 1, 0), peak + 1)
        resolved = ((high - low)[beside] <= _FLAT) | (width[beside] == 1)
        if resolved.all() and doubt.sum() < _DRAWS_WORTH_A_ROUND:
            break
        pieces = np.sqrt(doubt * _DRAW_TO_SETUP_COST)
        if not resolved.all():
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
        logs[new] = law.log_pmf(law.low + edges[new])
    else:
        raise CannotServe("its mode cannot be located")
    single = width == 1
    floor = np.exp(np.where(single, logs[:-1], low - _FLAT))
    ceiling = np.exp(np.where(single, logs[:-1], high + _FLAT))
    # Beyond 2^53 the pmf is known at floats only, so it must be flat from one to the next.
    if edges[-1] > 2.0**53:
        coarse = (edges[:-1] >= 2.0**53) & (edges[:-1] < 2.0**63) & (ceiling * width > 1e-6)
        if (((high - low) / width * np.spacing(edges[:-1]))[coarse] > _FLAT).any():
            raise CannotServe("its peak is too narrow for float64 to resolve")
    return Bins(law.low, edges[:-1], width, floor, ceiling)
