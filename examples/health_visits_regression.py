"""Model a year's visits to a doctor by four count regressions. Needs the ``regression`` extra.

The data are 20,190 rows from the RAND Health Insurance Experiment, as statsmodels ships them.
"""

import numpy as np
import pandas as pd
from statsmodels.datasets import randhie
from statsmodels.discrete.discrete_model import NegativeBinomialP, Poisson

from scipy_discrete_extras.regression import GeneralizedWaring, PoissonTweedie

FORMULA = "mdvis ~ lncoins + idp + lpi + fmde + physlm + disea + hlthg + hlthf + hlthp"
MANY_VISITS = 40


def main() -> None:
    data = randhie.load_pandas().data
    models = {
        "Poisson": Poisson,
        "negative binomial": NegativeBinomialP,  # NB2 by default
        "Poisson-Tweedie": PoissonTweedie,
        "generalized Waring": GeneralizedWaring,
    }
    fits = {
        name: model.from_formula(FORMULA, data).fit(maxiter=200, disp=False)
        for name, model in models.items()
    }

    print(f"{'model':<20}{'log-likelihood':>15}{'AIC':>9}{'no visit':>10}{MANY_VISITS:>7}+ visits")
    for name, fit in fits.items():
        expected = fit.predict(which="prob", y_values=np.arange(MANY_VISITS)).sum(axis=0)
        none, many = expected[0], len(data) - expected.sum()
        print(f"{name:<20}{fit.llf:15.1f}{fit.aic:9.0f}{none:10.0f}{many:15.1f}")
    print(f"{'observed':<44}{sum(data.mdvis == 0):10}{sum(data.mdvis >= MANY_VISITS):15}")

    waring = fits["generalized Waring"]
    coefficients = pd.DataFrame({name: fit.params for name, fit in fits.items()})
    print("", coefficients.loc[fits["Poisson"].params.index].round(3).to_string(), sep="\n")
    print("", waring.summary(), "", "Shares of the variance within rows:", sep="\n")
    parts = waring.variance_components().sum()
    for source, share in (parts / parts.sum()).items():
        print(f"  {source:<12}{share:5.0%}")

    residuals = waring.resid_quantile(rng=0)
    print(f"\nQuantile residuals: mean {np.mean(residuals):.3f}, sd {np.std(residuals):.3f}")


if __name__ == "__main__":
    main()
