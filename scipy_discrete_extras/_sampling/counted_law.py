"""What the universal generators need to know about an integer law."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._typing import Bools, Draws, Floats


class CountedLaw(NamedTuple):
    """An integer law with its shapes filled in."""

    low: float
    high: float
    log_pmf: Callable[[Floats], Floats]
    #: Returns log cdf and log sf.
    log_tails: Callable[[Floats], tuple[Floats, Floats]]
    #: log sf alone, inside the support. It is quicker where the sf is near 1.
    log_sf: Callable[[Floats], Floats]
    #: ``quantile(q, upper)`` is isf(q) where `upper` holds and ppf(q) elsewhere.
    quantile: Callable[[Floats, Bools], Floats]
    #: Whether pmf values beyond the first few hundred may take microseconds each.
    costly: bool = False

    def log_pmf_of_counts(self, counts: Draws) -> Floats:
        """Return the log pmf, which for integers beyond 2^53 is linear between two floats."""
        points = counts.astype(float)
        if counts.dtype.kind == "f" or not points.max(initial=0) >= 2.0**53:
            return self.log_pmf(points)
        points = np.minimum(points, np.nextafter(2.0**63, 0))
        excess = counts - points.astype(np.int64)
        rows = np.flatnonzero(excess)
        beside = np.nextafter(points[rows], excess[rows] * np.inf)
        logs, others = np.split(self.log_pmf(np.append(points, beside)), [points.size])
        change = (others - logs[rows]) * (excess[rows] / (beside - points[rows]))
        logs[rows] += np.where(np.isfinite(change), change, 0)
        return logs
