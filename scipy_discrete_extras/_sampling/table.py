"""The table generator: sixteen random bits and one lookup for most draws, and exact.

The mass under each bin's floor fills whole cells of a table, as far as it goes. A cell
stands for one value, or for a bin from which any value will do. The remaining cells stand
for the rest: the masses too small for a cell, the strip between each floor and its ceiling,
which is sampled by rejection, and the tails beyond the bins, which are inverted.
"""

import numpy as np

from .._typing import Draws, Floats, Ints, Rng
from .bins import Bins
from .counted_law import CountedLaw
from .counts import INT64_END, put
from .inversion import from_tail
from .method import Sampler
from .variates import fine_uniform

_CELLS = 2**16
# The rest has a fixed cost, which a long block spreads; lookups run in cache-sized pieces.
_BLOCK = 2**20
_LOOKUPS_AT_ONCE = 2**15
_FLOOR, _STRIP, _TAIL = range(3)


def _random_words(rng: Rng, n: int) -> np.ndarray:
    return rng.integers(2**64, size=n, dtype=np.uint64)


class Table:
    """A table for one law, over the given bins."""

    def __init__(self, law: CountedLaw, bins: Bins) -> None:
        self.law, self.bins = law, bins
        ends = bins.origin + np.array([-1, bins.left[-1] + bins.width[-1] - 1])
        log_cdf, log_sf = law.log_tails(ends)
        self.tails = np.exp([log_cdf[0], log_sf[1]])
        floors, strips = bins.floor * bins.width, (bins.ceiling - bins.floor) * bins.width
        #: The mass under the ceilings, which is the expected number of trials.
        self.trials = float(floors.sum() + strips.sum() + self.tails.sum())

        self.small_bins = int(np.searchsorted(bins.origin + bins.left + bins.width, INT64_END))
        self.starts = bins.left[: self.small_bins].astype(np.int64) + int(bins.origin)
        self.masks = bins.width[: self.small_bins].astype(np.int64) - 1

        cell = self.trials / _CELLS
        counts = (floors / cell).astype(np.intp)
        single = (bins.width == 1)[: self.small_bins]
        ranged = np.append(np.flatnonzero(~single), np.arange(self.small_bins, counts.size))
        values = np.repeat(self.starts[single], counts[: self.small_bins][single])
        ranges = np.repeat(ranged, counts[ranged])
        #: Cells hold a value below `value_cells`, and a bin's number from there to `bin_cells`.
        self.value_cells, self.bin_cells = values.size, values.size + ranges.size
        self.cells = np.concatenate([values, ranges, np.zeros(_CELLS - self.bin_cells, np.int64)])

        # In ascending order, the running sum keeps the relative accuracy of each mass.
        rest = np.concatenate([np.maximum(floors - counts * cell, 0), strips, self.tails])
        order = np.argsort(rest, kind="stable")
        self.rest_kind, self.rest_bin = np.divmod(order, counts.size)
        self.rest_kind, self.rest_bin = (
            np.minimum(self.rest_kind, _TAIL),
            np.where(self.rest_kind < _TAIL, self.rest_bin, order - 2 * counts.size),
        )
        self.rest_sums = np.cumsum(rest[order])

    def sampler(self) -> Sampler:
        return Sampler(self.draw, self.trials, _BLOCK)

    def draw(self, rng: Rng, n: int) -> Draws:
        draws = np.empty(n, np.int64)
        rest, huge = [], []
        for start in range(0, n, _LOOKUPS_AT_ONCE):
            piece = draws[start : start + _LOOKUPS_AT_ONCE]
            bits = _random_words(rng, (piece.size + 3) // 4).view(np.uint16)[: piece.size]
            self.cells.take(bits, out=piece, mode="wrap")
            if self.value_cells == _CELLS:
                continue
            others = np.flatnonzero(bits >= self.value_cells)
            if self.bin_cells == self.value_cells:
                rest.append(others + start)
                continue
            chosen = piece[others]
            rest.append(others[bits[others] >= self.bin_cells] + start)
            if self.small_bins < self.bins.left.size:
                beyond = chosen >= self.small_bins
                huge.append((others[beyond] + start, chosen[beyond]))
            piece[others] = self._within_small(rng, chosen)
        late = []
        if huge:
            positions, chosen = map(np.concatenate, zip(*huge, strict=True))
            late.append((positions, self._within(rng, chosen)))
        if rest and (positions := np.concatenate(rest)).size:
            late.append((positions, self._rest(rng, positions.size)))
        for positions, values in late:
            draws = put(draws, positions, values)
        return draws

    def _within_small(self, rng: Rng, chosen: Ints) -> Ints:
        offsets = _random_words(rng, chosen.size).view(np.int64)
        offsets &= self.masks.take(chosen, mode="clip")
        offsets += self.starts.take(chosen, mode="clip")
        return offsets

    def _within(self, rng: Rng, chosen: Ints) -> Draws:
        """Draw a value uniformly from each chosen bin."""
        draws = self._within_small(rng, chosen)
        beyond = np.flatnonzero(chosen >= self.small_bins)
        if not beyond.size:
            return draws
        left, width = self.bins.left[chosen[beyond]], self.bins.width[chosen[beyond]]
        offsets = np.floor(width * rng.random(beyond.size))
        return put(draws, beyond, self.bins.origin + left + offsets)

    def _rest(self, rng: Rng, n: int) -> Draws:
        item = np.searchsorted(self.rest_sums, fine_uniform(rng, n) * self.rest_sums[-1])
        kind, chosen = self.rest_kind[item], self.rest_bin[item]
        in_tail = np.flatnonzero(kind == _TAIL)
        side = chosen[in_tail]
        chosen[in_tail] = 0
        draws = self._within(rng, chosen)
        in_strip = np.flatnonzero(kind == _STRIP)
        if in_strip.size:
            rejected = in_strip[~self._under_pmf(rng, draws[in_strip], chosen[in_strip])]
            if rejected.size:
                draws = put(draws, rejected, self.draw(rng, rejected.size))
        if in_tail.size:
            tail = self.tails[side] * fine_uniform(rng, side.size)
            draws = put(draws, in_tail, from_tail(rng, self.law, tail, side == 1))
        return draws

    def _under_pmf(self, rng: Rng, values: Draws, chosen: Ints) -> np.ndarray:
        floor, ceiling = self.bins.floor[chosen], self.bins.ceiling[chosen]
        height: Floats = floor + (ceiling - floor) * rng.random(values.size)
        return np.log(height) <= self.law.log_pmf(values.astype(float))
