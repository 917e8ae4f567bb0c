"""The table generator: sixteen random bits and one lookup for most draws, and exact.

The mass under each bin's floor fills whole cells of a table, as far as it goes. A cell
stands for one value, or for a bin from which any value will do. The remaining cells stand
for the rest: the masses too small for a cell, the strip between each floor and its ceiling,
which is sampled by rejection, and the tails beyond the bins, which are inverted.
"""

import numpy as np

from .._numerics.regimes import runs
from .._typing import Draws, Floats, Ints, Rng
from .bins import Bins
from .counted_law import CountedLaw
from .counts import INT64_END, put
from .fill import allocate
from .guide import Guide
from .inversion import from_tail
from .method import Sampler
from .variates import fine_uniform

_CELLS = 2**16
# The rest has a fixed cost, which a long block spreads. Temporaries are kept small enough to
# stay in the cache and on the heap, since a fresh page costs as much as a thousand draws.
_BLOCK, _CELLS_AT_ONCE, _LOOKUPS_AT_ONCE = 2**22, 2**18, 2**15
# Cells that stand for a range are picked out. Once they are this share of the table, it is
# quicker to treat every cell as a range; below the other share, to leave them to the rest.
_MOSTLY_RANGES, _FEW_RANGES = 0.15, 0.002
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
        single = bins.width == 1
        if counts[~single].sum() < _FEW_RANGES * _CELLS:
            counts[~single] = 0
        order = np.argsort(~single, kind="stable")
        #: Cells stand for one value below `value_cells`, and for a range up to `bin_cells`.
        self.value_cells, self.bin_cells = int(counts[single].sum()), int(counts.sum())
        repeats = np.append(counts[order], _CELLS - self.bin_cells)

        def per_cell(values: np.ndarray) -> np.ndarray:
            return np.repeat(np.append(values[order], values[0]), repeats)

        ranged = self.bin_cells - self.value_cells
        self.all_ranges = ranged > _MOSTLY_RANGES * _CELLS or counts[self.small_bins :].any()
        if self.all_ranges:
            self.cells, self.widths = per_cell(bins.origin + bins.left), per_cell(bins.width)
        else:
            numbers = np.arange(counts.size)
            self.cells = per_cell(np.where(single, self.starts.take(numbers, mode="clip"), numbers))

        # In ascending order, the running sum keeps the relative accuracy of each mass.
        rest = np.concatenate([np.maximum(floors - counts * cell, 0), strips, self.tails])
        order = np.argsort(rest, kind="stable")
        self.rest_kind = np.minimum(order // counts.size, _TAIL)
        self.rest_bin = order - self.rest_kind * counts.size
        sums = np.cumsum(np.append(rest[order][:-1], rest.max() or 1))
        self.rest_guide = Guide(sums / sums[-1])

    def sampler(self) -> Sampler:
        return Sampler(self.draw, self.trials, _BLOCK, self.draw_in)

    def draw(self, rng: Rng, n: int) -> Draws:
        return self.draw_in(rng, allocate(n))

    def draw_in(self, rng: Rng, room: Draws) -> Draws:
        draws = room.view(np.float64) if self.all_ranges else room
        look_up = self._as_ranges if self.all_ranges else self._as_values
        left_over = [np.empty(0, np.intp)]
        for some in runs(room.size, _CELLS_AT_ONCE):
            part = draws[some]
            cells = _random_words(rng, (part.size + 3) // 4).view(np.uint16)[: part.size]
            left_over.append(some.start + look_up(rng, cells, part))
        rest = np.concatenate(left_over)
        return put(draws, rest, self._rest(rng, rest.size)) if rest.size else draws

    def _as_values(self, rng: Rng, cells: np.ndarray, out: Draws) -> Ints:
        """Look each cell up, into `out`. Return the positions that fell to the rest."""
        for some in runs(cells.size, _LOOKUPS_AT_ONCE):
            self.cells.take(cells[some], out=out[some], mode="wrap")
        others = np.flatnonzero(cells >= self.value_cells)
        if self.bin_cells == self.value_cells:
            return others
        out[others] = self._within_small(rng, out.take(others))
        return others[cells.take(others) >= self.bin_cells]

    def _as_ranges(self, rng: Rng, cells: np.ndarray, out: Draws) -> Ints:
        """Draw uniformly within each cell's bin. That is exact, as widths are powers of two."""
        for some in runs(cells.size, _LOOKUPS_AT_ONCE):
            index, part = cells[some].astype(np.intp), rng.random(out=out[some])
            part *= self.widths.take(index, mode="wrap")
            np.floor(part, out=part)
            part += self.cells.take(index, mode="wrap")
        return np.flatnonzero(cells >= self.bin_cells)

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
        item = self.rest_guide.find(fine_uniform(rng, n))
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
