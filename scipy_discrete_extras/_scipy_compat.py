"""The only module that touches SciPy's private API."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.stats import rv_discrete
from scipy.stats._distn_infrastructure import (
    _ShapeInfo,
    rv_continuous_frozen,
    rv_discrete_frozen,
)

from ._shapes import Formula

__all__ = [
    "ScipyProtocol",
    "censored_parts",
    "rv_continuous_frozen",
    "rv_discrete_frozen",
    "shape_infos",
    "sums_its_cdf",
]


def shape_infos(law: Any) -> list[Any]:
    """Return a SciPy law's records of its shapes: name, integrality, endpoints, inclusive."""
    infos = law._shape_info()
    for info, name in zip(infos, (law.shapes or "").replace(",", " ").split(), strict=False):
        info.name = name  # SciPy 1.13 records planck's lambda_ as lambda
        if not hasattr(info, "endpoints"):
            # SciPy 1.13 keeps only the range, with each open end moved inward by one float.
            info.endpoints = [round(float(end), 12) for end in info.domain]
            info.inclusive = np.equal(info.endpoints, info.domain)
    return infos


def sums_its_cdf(law: Any) -> bool:
    """Tell whether a discrete law leaves both tails to SciPy's term-by-term sum."""
    return type(law)._cdf is rv_discrete._cdf and type(law)._sf is rv_discrete._sf


def censored_parts(data: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the exact values of a `CensoredData`, and its intervals as rows of two ends."""
    left = np.column_stack([np.full(len(data._left), -np.inf), data._left])
    right = np.column_stack([data._right, np.full(len(data._right), np.inf)])
    return data._uncensored, np.concatenate([left, right, data._interval])


def _forward(public: str) -> Any:
    def private(self: Any, *args: Any, **kwargs: Any) -> Any:
        return getattr(self, public)(*args, **kwargs)

    return private


class ScipyProtocol:
    """The private methods that SciPy's functions call on a law, in terms of the public ones.

    `scipy.stats.fit` and `make_distribution` skip the public methods, and pass shapes by
    position or by name, in any dtype.
    """

    _logcdf, _cdf = _forward("logcdf"), _forward("cdf")
    _logsf, _sf = _forward("logsf"), _forward("sf")
    _ppf, _isf = _forward("ppf"), _forward("isf")
    _logpmf, _pmf = _forward("logpmf"), _forward("pmf")
    _logpdf, _pdf = _forward("logpdf"), _forward("pdf")
    _rvs, _munp, _entropy = _forward("rvs"), _forward("moment"), _forward("entropy")
    _argcheck, _get_support = _forward("_shapes_are_valid"), _forward("_support_of")

    def _stats(self: Any, *args: Any, moments: str = "mvsk", **kwargs: Any) -> tuple[Any, ...]:
        return tuple(
            self.stats(*args, moments=letter, **kwargs) if letter in moments else None
            for letter in "mvsk"
        )

    def _shape_info(self: Any) -> list[Any]:
        def number(end: float | Formula, loosest: float) -> float:
            return loosest if isinstance(end, Formula) else end

        return [
            _ShapeInfo(
                shape.name,
                shape.integer,
                (number(shape.low, -np.inf), number(shape.high, np.inf)),
                (shape.includes_low, shape.includes_high),
            )
            for shape in self.domain
        ]

    def _construct_argparser(self, meths_to_inspect: Any, *args: Any, **kwargs: Any) -> None:
        # The shapes are declared, so none is to be read from a signature.
        super()._construct_argparser([], *args, **kwargs)  # type: ignore[misc]

    def _construct_doc(self, *args: Any, **kwargs: Any) -> None:
        """Keep docstrings away from SciPy's % formatting."""

    _construct_docstrings = _construct_default_doc = _construct_doc

    def _split_arguments(self: Any, args: Any, kwargs: Any) -> tuple[tuple[Any, ...], Any, Any]:
        """Return the shapes, `loc` and `scale` of a call, as they were passed."""
        try:
            return self._parse_args(*args, **kwargs)
        except TypeError as error:
            cause = str(error).partition("() ")[2]
            if "positional arguments but" in cause:
                cause = f"got too many positional arguments; its shapes are ({self.shapes or ''})"
            raise TypeError(f"{self.name}: {cause}") from None

    def _own_random_state(self: Any) -> Any:
        """Return the law's random state, or None if that is NumPy's global one."""
        return None if self.random_state is np.random.mtrand._rand else self.random_state
