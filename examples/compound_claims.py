"""A year's claims on a fleet, from the pgf alone: a reserve, simulated years and a fit.

Accidents are Poisson with mean `rate`. Each brings one claim, and a further negative binomial
number with mean `extra`. The pgf of the total is that of the Poisson law, applied to that of
the claims from one accident.
"""

import numpy as np
from scipy import stats

import scipy_discrete_extras as sde

RATE, EXTRA = 12.0, 1.5


def total_claims(s: np.ndarray, rate: float, extra: float) -> np.ndarray:
    one_accident = s * (1 + 2 * extra * (1 - s)) ** -0.5
    return np.exp(rate * (one_accident - 1))


claims = sde.from_pgf(
    total_claims, shapes={"rate": (0, np.inf), "extra": (0, np.inf)}, name="claims"
)


def main() -> None:
    year = claims(RATE, EXTRA)
    reserve = year.ppf(0.995)
    normal = stats.norm(year.mean(), year.std())
    print(f"mean {year.mean():.2f}, standard deviation {year.std():.2f}")
    print(f"99.5% quantile: {reserve:.0f} claims (a normal curve gives {normal.ppf(0.995):.0f})")
    print(f"P(over 300 claims) = {year.sf(300):.6e}")

    years = year.rvs(size=1_000_000, rng=1)
    print(f"\nOf {years.size:,} simulated years, {(years > reserve).mean():.3%} pass the quantile;")
    print(f"the law says {year.sf(reserve):.3%}.\n")

    fit = sde.fit(claims, years[:500])
    print(fit.summary())
    print(f"\n99.5% quantile as fitted to 500 years: {fit.dist.ppf(0.995):.0f} claims")


if __name__ == "__main__":
    main()
