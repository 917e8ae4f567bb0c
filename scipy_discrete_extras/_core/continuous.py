"""The base classes of the continuous laws."""

from __future__ import annotations

from typing import Any

import mpmath
import numpy as np
from scipy import stats

from .._numerics.regimes import either, is_array
from .._numerics.special import LOG_HALF, log1mexp
from .._typing import Draws, Floats, Mpf, Param
from .arguments import real
from .expectation import read_expect_arguments
from .frozen import FrozenContinuous
from .integration import Integration
from .law import Law


class ContinuousLaw(Law, Integration, stats.rv_continuous):
    """A law with a density.

    A subclass declares `domain` and `generators`, and writes `_log_density`, `_log_upper`,
    `_cf` and `_mp_density`. Its density is asked for at the ends of the support too.
    """

    _integer = False

    def _cusp_at_loc(self, *args: Any, **kwargs: Any) -> str | None:
        """``(*scalar shapes)``: "pole" or "cusp" if the density has one at 0, for `fit`."""
        return None

    def freeze(self, *args: Any, **kwargs: Any) -> FrozenContinuous:
        """Return the law with these shapes, `loc` and `scale` filled in."""
        return FrozenContinuous(self, *args, **kwargs)

    def __call__(self, *args: Any, **kwargs: Any) -> FrozenContinuous:
        """Return the law with these shapes, `loc` and `scale` filled in."""
        return FrozenContinuous(self, *args, **kwargs)

    def pdf(self, x: Any, *args: Any, **kwargs: Any) -> Any:
        """Return the density at x, given the shapes and any `loc` and `scale`."""
        return self._density(x, args, kwargs, log=False)

    def logpdf(self, x: Any, *args: Any, **kwargs: Any) -> Any:
        """Return the log density, also where the density underflows."""
        return self._density(x, args, kwargs, log=True)

    def cdf(self, x: Any, *args: Any, **kwargs: Any) -> Any:
        """Return P(X <= x), given the shapes and any `loc` and `scale`."""
        return self._tail(x, args, kwargs, 1, log=False)

    def logcdf(self, x: Any, *args: Any, **kwargs: Any) -> Any:
        """Return log P(X <= x), also where the probability underflows."""
        return self._tail(x, args, kwargs, 1, log=True)

    def sf(self, x: Any, *args: Any, **kwargs: Any) -> Any:
        """Return P(X > x), to full relative accuracy however small it is."""
        return self._tail(x, args, kwargs, -1, log=False)

    def logsf(self, x: Any, *args: Any, **kwargs: Any) -> Any:
        """Return log P(X > x), also where the probability underflows."""
        return self._tail(x, args, kwargs, -1, log=True)

    def expect(
        self,
        func: Any = None,
        args: Any = (),
        loc: Any = 0,
        scale: Any = 1,
        lb: Any = None,
        ub: Any = None,
        conditional: bool = False,
        **kwds: Any,
    ) -> float:
        """Return E func(X), with the whole tail counted; inf or nan if the integral diverges.

        Parameters
        ----------
        func : callable, optional
            Takes an array, or else one float at a time. By default, the identity.
        args : tuple
            The shapes, as scalars.
        loc, scale, lb, ub : float, optional
            The shift, the scale, and the bounds of the integral.
        conditional : bool
            Whether to condition on ``lb <= X <= ub``.
        **kwds
            Options of `scipy.integrate.quad`: accepted as in SciPy, and not needed.

        Warns
        -----
        RuntimeWarning
            If `func` keeps oscillating in a heavy tail, so that the result cannot be trusted.
        """
        if unknown := set(kwds) - {"epsabs", "epsrel", "limit", "points", "full_output"}:
            raise TypeError(f"{self.name}: expect got an unexpected keyword {min(unknown)!r}")
        with np.errstate(all="ignore"):
            func = _on_arrays(func) if callable(func) else func
            call = read_expect_arguments(self, func, args, loc, scale, lb, ub)
            if call is None:
                return np.float64(np.nan)
            low, high = sorted((call.low, call.high))
            total = np.float64(self._expectation(call.func, low, high, *call.shapes))
            if conditional:
                return total / self._mass_between(np.array([low]), high, *call.shapes)[0]
            return total if call.low <= call.high else -total

    def _place(self, draws: Draws, loc: Any, scale: Param, dtype: Any) -> Draws:
        def fitted(value: Any) -> Any:
            return value.reshape(value.shape[max(value.ndim - draws.ndim, 0) :])

        shift, draws = real(self.name, "loc", loc), draws.astype(np.float64, copy=False)
        if is_array(scale) or scale != 1:
            draws *= fitted(scale)
        if is_array(shift) or shift:
            draws += fitted(shift)
        return draws


def _on_arrays(func: Any) -> Any:
    """Let a function of one float, which is what SciPy asks for, take an array."""

    def one(x: float) -> Any:
        try:
            return func(x)
        except OverflowError:
            return np.inf

    def many(x: Floats) -> Any:
        try:
            return func(x.copy())
        except (TypeError, ValueError):
            return [one(point) for point in x]

    return many


class SymmetricLaw(ContinuousLaw):
    """A law that is symmetric about 0. Its own hooks, named ``_right``, see no negative x."""

    def _log_density_right(self, *args: Any, **kwargs: Any) -> Floats:
        """``(x, *shapes)``: the log density at x >= 0."""
        raise NotImplementedError

    def _log_upper_right(self, *args: Any, **kwargs: Any) -> Floats:
        """``(x, *shapes)``: log P(X > x) at x > 0."""
        raise NotImplementedError

    def _mp_density_right(self, *args: Any, **kwargs: Any) -> Mpf:
        """``(x, *shapes)``: the density at x >= 0."""
        raise NotImplementedError

    def _mp_upper_right(self, *args: Any, **kwargs: Any) -> Mpf:
        """``(x, *shapes)``: P(X > x) at x > 0."""
        raise NotImplementedError

    def _log_density(self, x: Floats, *shapes: Param) -> Floats:
        return self._log_density_right(abs(x), *shapes)

    def _log_upper(self, x: Floats, *shapes: Param) -> Floats:
        logs = either(x != 0, self._log_upper_right, lambda *_: LOG_HALF, abs(x), *shapes)
        logs = np.minimum(logs, LOG_HALF)
        return either(x < 0, log1mexp, lambda logs: logs, logs)

    def _log_lower(self, x: Floats, *shapes: Param) -> Floats:
        return self._log_upper(-x, *shapes)

    def _log_density_inside(self, x: Floats, *shapes: Param) -> Floats:
        return super()._log_density_inside(abs(x), *shapes)

    def _log_odds_inside(self, x: Floats, *shapes: Param) -> Floats:
        return np.sign(x) * np.maximum(super()._log_odds_inside(abs(x), *shapes), 0)

    def _quantile_at(self, odds: Floats, *shapes: Param) -> Floats:
        return np.sign(odds) * super()._quantile_at(abs(odds), *shapes)

    def _mp_density(self, x: Mpf, *shapes: Mpf) -> Mpf:
        return self._mp_density_right(abs(x), *shapes)

    def _mp_upper(self, x: Mpf, *shapes: Mpf) -> Mpf:
        tail = self._mp_upper_right(abs(x), *shapes) if x else mpmath.mpf(0.5)
        return 1 - tail if x < 0 else tail

    def _mp_lower(self, x: Mpf, *shapes: Mpf) -> Mpf:
        return self._mp_upper(-x, *shapes)

    def _standard_entropy(self, *shapes: Param) -> float:
        return 2 * self._average(lambda _, logs: -logs, 0.0, np.inf, shapes)

    def _cumulants(self, *shapes: Param) -> tuple[Param, ...]:
        return (0.0,)
