"""Inversion: the quantile of a uniform, with a guide table over the likeliest values."""

import numpy as np

from .._typing import Bools, Draws, Floats, Rng
from .counted_law import CountedLaw
from .counts import INT64_END, narrow, put, with_fresh_low_bits
from .guide import Guide
from .method import Sampler
from .variates import REDRAW_BELOW, refine_small

_LARGEST_TABLE = 2**16
# A tail probability has some 45 good bits, which cannot resolve a share of it below this.
_RESOLVED_BITS = 30
#: Typical evaluations of the cdf in a search outside the table.
SEARCH_STEPS = 14.0


def from_tail(rng: Rng, law: CountedLaw, tail: Floats, upper: Bools) -> Draws:
    """Return the quantiles of small tail probabilities, with sound low bits.

    Where the cdf cannot tell neighbours apart, it picks a run of them, over which the
    pmf is flat to 1e-9 or so, and fresh bits pick within the run.
    """
    counts = law.quantile(tail, upper)
    # Beyond int64 a float has no low bits to mend, and may lie wide of a narrow peak.
    large = (abs(counts) > 2.0**_RESOLVED_BITS) & (abs(counts) < INT64_END)
    if not large.any():
        return narrow(counts)
    scale = np.minimum(np.exp(np.log(tail) - law.log_pmf(counts)), abs(counts))
    bits = np.maximum(np.frexp(scale)[1] - _RESOLVED_BITS, np.frexp(counts)[1] - 53)
    return with_fresh_low_bits(rng, counts, np.where(large, bits, 0))


def invert(rng: Rng, law: CountedLaw, uniforms: Floats) -> Draws:
    """Return the quantile of each uniform, by searching the nearer tail."""
    upper = uniforms > 0.5
    # 1 - U is the top of the interval that U stands for, and refining it needs the bottom.
    tail = refine_small(rng, np.where(upper, (1 - uniforms) - 2.0**-53, uniforms))
    return from_tail(rng, law, tail, upper)


def prepare_inversion(law: CountedLaw, size: int) -> Sampler:
    """Set up inversion for about `size` draws."""
    first, last = law.quantile(np.full(2, REDRAW_BELOW), np.array([False, True]))
    count = int(min(last - first + 1, max(size, 256), _LARGEST_TABLE)) if last < np.inf else 256
    if not abs(first) + count < 2.0**_RESOLVED_BITS:
        return Sampler(lambda rng, n: invert(rng, law, rng.random(n)), SEARCH_STEPS, 2**17)
    # Entry i is the cdf at first - 1 + i. The closing 1 catches what lies past the table.
    cdf = np.append(np.exp(law.log_tails(first - 1 + np.arange(count + 1))[0]), 1.0)
    guide = Guide(np.maximum.accumulate(cdf))

    def draw(rng: Rng, n: int) -> Draws:
        uniforms = rng.random(n)
        entry = guide.find(uniforms)
        extreme = (uniforms < REDRAW_BELOW) | (uniforms >= 1 - REDRAW_BELOW)
        outside = np.flatnonzero((entry > count) | extreme)
        draws = entry + (int(first) - 1)
        return put(draws, outside, invert(rng, law, uniforms[outside])) if outside.size else draws

    searched = cdf[0] + 1 - cdf[-2]
    return Sampler(draw, guide.steps() + searched * SEARCH_STEPS, 2**17)
