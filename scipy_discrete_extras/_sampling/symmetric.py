"""Symmetric variates: the Fejér-de la Vallée Poussin law and the stable laws.

Each shape is a scalar or has a value per draw. Callers silence floating-point warnings.
"""

import numpy as np

from .._numerics.zolotarev import half_sine
from .._typing import Floats, Param, Rng
from .rejection import reject
from .variates import fine_exponential, signed_uniform


def fvp_trial(rng: Rng, n: int) -> tuple[Floats, Floats]:
    """Propose twice H, under the bound min(1, 1/H^2) on (sin(H)/H)^2."""
    # Half of a uniform's range stands for 1/W, and the other half for W.
    uniform = 2 * signed_uniform(rng, n)
    size = abs(uniform)
    half = np.copysign(np.where(size < 1, 1 / size, size - 1), uniform)
    tangent = np.tan(half)
    square = tangent * tangent
    return 2 * half, square / ((1 + square) * np.minimum(half * half, 1))


def over_exp(rng: Rng, log_z: Floats) -> Floats:
    """Return Y/Z for fresh Fejér-de la Vallée Poussin variates Y: Pólya's representation."""
    draws = reject(rng, log_z.size, fvp_trial)
    return np.copysign(np.exp(np.log(abs(draws)) - log_z), draws)


def symmetric_stable_draws(rng: Rng, n: int, alpha: Param, log_time: Param = 0.0) -> Floats:
    """Draw from the cf exp(-time |t|^alpha), by Chambers, Mallows and Stuck's formula."""
    # The angle is pi/2 less pi `gap`, so that both tails come from small numbers.
    uniform = signed_uniform(rng, n)
    gap = abs(uniform) / 2
    angle, skew = 0.5 - gap, abs(1 - alpha)
    cosine = half_sine(gap, 1.0)
    first = half_sine(alpha * angle, (1 - alpha / 2) + alpha * gap)
    second = half_sine((1 - skew) / 2 + skew * gap, 1.0) / (cosine * fine_exponential(rng, n))
    logs = np.log(first / cosine) + ((1 - alpha) * np.log(second) + log_time) / alpha
    return np.copysign(np.exp(logs), uniform)
