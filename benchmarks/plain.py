"""What a user would write in NumPy. These clip huge means, and skip large integers."""

import numpy as np

from scipy_discrete_extras._typing import Draws, Floats, Param

from .timing import rng

N = 1_000_000


def gamma(shape: Param) -> Floats:
    return rng.standard_gamma(shape, N)


def poisson(mean: Floats) -> Draws:
    return rng.poisson(np.minimum(mean, 9e18))


def ghgb3(a: Param, b: Param, c: Param) -> Draws:
    return poisson(gamma(a) * gamma(b) / gamma(c))


def sibuya(g: Param) -> Draws:
    return 1 + ghgb3(1, 1 - g, g)


def yule(c: float) -> Draws:
    rate = -np.log1p(-(rng.random(N) ** (1 / c)))
    return np.floor(rng.standard_exponential(N) / rate)


def digamma(a: float, c: float) -> Draws:
    """One trial of the best of Devroye's generators at these shapes."""
    return 1 + ghgb3(a, 1, c)


def positive_stable(g: Param) -> Floats:
    angle, power = np.pi * rng.random(N), (1 - g) / g
    scale = (np.sin((1 - g) * angle) / rng.standard_exponential(N)) ** power
    return scale * np.sin(g * angle) / np.sin(angle) ** (1 / g)


def symmetric_stable(alpha: Param) -> Floats:
    angle, power = np.pi * (rng.random(N) - 0.5), (1 - alpha) / alpha
    scale = (np.cos((1 - alpha) * angle) / rng.standard_exponential(N)) ** power
    return scale * np.sin(alpha * angle) / np.cos(angle) ** (1 / alpha)


def linnik(alpha: float) -> Floats:
    return rng.standard_exponential(N) ** (1 / alpha) * symmetric_stable(alpha)


def fvp() -> Floats:
    inner = rng.uniform(-1, 1, round(N * 4 / np.pi))
    flip = rng.random(inner.size) < 0.5
    half, bound = np.where(flip, 1 / inner, inner), np.where(flip, 1, inner**2)
    return 2 * half[bound * rng.random(half.size) < np.sin(half) ** 2]


def discrete_stable(lam: Param, g: float) -> Draws:
    return poisson(lam ** (1 / g) * positive_stable(g))


def discrete_linnik(beta: float, g: float) -> Draws:
    return discrete_stable(gamma(beta), g)


def poisson_tweedie(a: float, b: Param, c: float) -> Draws:
    """The mixture for a < 0, and the Poisson-inverse Gaussian for a = 1/2."""
    if a < 0:
        return poisson(gamma(-a * rng.poisson(b * (1 - c) ** a / -a, N)) * c / (1 - c))
    return poisson(rng.wald(b * c / (1 - c) ** 0.5, 2 * b * b * c, N))


def ztpoisson(mu: Param) -> Draws:
    return 1 + rng.poisson(mu + np.log1p(rng.random(N) * np.expm1(-mu)))


def zipf(a: float) -> Draws:
    return rng.zipf(a, N)


def logser(p: float) -> Draws:
    return rng.logseries(p, N)
