"""The base of the laws whose generating function is built on a power of 1 - cs."""

from typing import Any

import mpmath
import numpy as np

from .._core.discrete import DiscreteLaw
from .._numerics.panels import FEW_POINTS
from .._numerics.power_pgf import head_length, is_cheap, log_probability
from .._numerics.power_precise import probability
from .._numerics.regimes import either
from .._numerics.tilting import PowerPgf
from .._sampling.method import Sampler
from .._typing import Floats, Mpf, Param

# Interpolation costs about as much as this many cheap values.
_CHEAP_POINTS = 500


class PowerPgfLaw(DiscreteLaw):
    """A law that gets its probabilities from `_power_pgf`."""

    _costly_density = True
    _table_cost = 2e6

    def _power_pgf(self, *args: Any, **kwargs: Any) -> PowerPgf:
        """``(*shapes)``: the pgf, for floats and mpmath numbers alike."""
        raise NotImplementedError

    def _float_pgf(self, shapes: tuple[Param, ...]) -> PowerPgf:
        return PowerPgf(*(np.float64(p) if type(p) is int else p for p in self._power_pgf(*shapes)))

    def _mp_pgf(self, shapes: tuple[Mpf, ...]) -> PowerPgf:
        return PowerPgf(*(mpmath.mpf(p) if type(p) is int else p for p in self._power_pgf(*shapes)))

    def _bulk_sampler(self, size: int, cost: float, *shapes: Param) -> Sampler | None:
        # A power law needs bins over some 20/index octaves.
        if size * cost < self._table_cost / min(self._tail_index(*shapes), 1):
            return None
        return super()._bulk_sampler(size, cost, *shapes)

    def _log_density_inside(self, k: Floats, *shapes: Param) -> Floats:
        pgf = self._float_pgf(shapes)
        if k.size <= _CHEAP_POINTS and np.count_nonzero(~is_cheap(k, pgf)) <= FEW_POINTS:
            return self._true_log_density(k, *shapes)
        interpolated = super()._log_density_inside
        return either(k < head_length(pgf), self._true_log_density, interpolated, k, *shapes)

    def _log_density(self, k: Floats, *shapes: Param) -> Floats:
        return log_probability("density", k, self._float_pgf(shapes))

    def _log_upper(self, k: Floats, *shapes: Param) -> Floats:
        return log_probability("upper", k, self._float_pgf(shapes))

    def _log_lower(self, k: Floats, *shapes: Param) -> Floats:
        return log_probability("lower", k, self._float_pgf(shapes))

    def _mp_density(self, k: Mpf, *shapes: Mpf) -> Mpf:
        return probability("density", k, self._mp_pgf(shapes))

    def _mp_upper(self, k: Mpf, *shapes: Mpf) -> Mpf:
        return probability("upper", k, self._mp_pgf(shapes))

    def _mp_lower(self, k: Mpf, *shapes: Mpf) -> Mpf:
        return probability("lower", k, self._mp_pgf(shapes))

    def _mp_digits_lost(self, k: Mpf, *shapes: Mpf) -> int:
        return 0  # each route adds its own
