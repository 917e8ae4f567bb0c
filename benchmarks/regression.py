"""The two regressions against statsmodels' negative binomial, on the RAND data."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from statsmodels.datasets import randhie
from statsmodels.discrete.discrete_model import NegativeBinomial
from statsmodels.tools import add_constant

from scipy_discrete_extras.regression import GeneralizedWaring, PoissonTweedie


def races() -> Iterator[tuple[str, Callable[[], Any], Callable[[], Any]]]:
    """Yield a label, our fit and statsmodels' fit. Each builds its model and takes defaults."""
    data = randhie.load_pandas()
    visits, design = data.endog, add_constant(data.exog)

    def fit(model: Any) -> Any:
        # statsmodels' fit stops at its default of 35 iterations, just short of its tolerance.
        return model(visits, design).fit(disp=False, warn_convergence=False)

    for model in (GeneralizedWaring, PoissonTweedie):
        label = f"{model.__name__} on {len(visits):,} rows"
        yield label, partial(fit, model), partial(fit, NegativeBinomial)
