"""`law.fit`: SciPy's calling convention over the engine."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any


def fit_tuple(
    law: Any, data: Any, guesses: Sequence[float], fixed: Mapping[str, Any]
) -> tuple[float, ...]:
    """Return the maximum-likelihood parameters as `rv_continuous.fit` does."""
    raise NotImplementedError
