"""Build a law from a series in three lines, and fit it.

The series is a power law with an exponential cut-off, whose sum is a polylogarithm. The data
are simulated, so the estimates can be held against the truth.
"""

import numpy as np

import scipy_discrete_extras as sde

if __name__ == "__main__":
    shapes = {"a": (0, np.inf), "p": (0, 1)}
    law = sde.from_series(lambda k, a, p: p**k / k**a, shapes=shapes, name="polylog")
    data = law.rvs(1.5, 0.99, size=5000, rng=0)

    fit = sde.fit(law, data)
    print("Drawn with a = 1.5 and p = 0.99\n", fit.summary(), sep="\n", end="\n\n")
    print(f"Sum of the fitted series: {law.series_sum(**fit.params):.6f}")
    print(f"P(X > 2000) = {fit.dist.sf(2000):.3g}")
    print(f"AIC gained over a pure power law: {sde.fit(sde.zipf, data).aic - fit.aic:.1f}")
