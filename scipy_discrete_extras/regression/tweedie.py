"""Poisson-Tweedie regression."""

from ._model import CountRegression
from ._tweedie_family import TweedieFamily


class PoissonTweedie(CountRegression):
    r"""Poisson-Tweedie regression: the negative binomial's variance, with a free tail weight.

    Parameters
    ----------
    endog, exog, offset, exposure, missing, check_rank
        As in `GeneralizedWaring`, and in statsmodels' count models.

    Notes
    -----
    Row i has the law ``poisson_tweedie.from_mean(mu_i, 1 + phi * mu_i, a)``, with

    .. math:: \log\mu_i = x_i^T\beta + \text{offset}_i + \log\text{exposure}_i,
              \qquad \operatorname{Var} Y_i = \mu_i + \phi\,\mu_i^2

    `params` holds the coefficients, then phi > 0 and a < 1. At a = 0 it is statsmodels'
    ``NegativeBinomial`` (NB2) with alpha = phi, so the z test of a in the summary tests that
    model. a = 1/2 is the Poisson-inverse Gaussian, and a negative a adds zeros.

    Examples
    --------
    >>> from statsmodels.datasets import randhie
    >>> from scipy_discrete_extras.regression import PoissonTweedie
    >>> data = randhie.load_pandas().data
    >>> result = PoissonTweedie.from_formula("mdvis ~ disea", data).fit(disp=False)
    >>> result.params.round(2).to_dict()
    {'Intercept': 0.5, 'disea': 0.05, 'phi': 1.66, 'a': 0.37}
    """

    _family = TweedieFamily()
