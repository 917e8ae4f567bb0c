import numpy as np
import pytest

import scipy_discrete_extras as sde

SHAPES = {"GeneralizedWaring": (3.0, 4.5), "PoissonTweedie": (0.8, 0.5)}


@pytest.fixture(scope="session", params=SHAPES)
def model_class(request):
    pytest.importorskip("statsmodels")
    from scipy_discrete_extras import regression

    return getattr(regression, request.param)


@pytest.fixture(scope="session")
def law_of(model_class):
    """The law of rows with these means, stated apart from the models' code."""

    def waring(mean, b, c):
        return sde.ghgb3(mean * (c - 1) / b, b, c)

    def tweedie(mean, phi, a):
        return sde.poisson_tweedie.from_mean(mean, 1 + phi * mean, a)

    return waring if model_class.__name__ == "GeneralizedWaring" else tweedie


@pytest.fixture(scope="session")
def truth(model_class):
    """The intercept, the effects of group v and of x, and the shapes."""
    return np.array([1.0, -0.4, 0.6, *SHAPES[model_class.__name__]])


@pytest.fixture(scope="session")
def simulate(law_of, truth):
    def simulate(n):
        import pandas as pd

        rng = np.random.default_rng(7)
        x, group, time = rng.normal(size=n), rng.choice(["u", "v"], n), rng.uniform(0.5, 2, n)
        mean = time * np.exp(truth[0] + truth[1] * (group == "v") + truth[2] * x)
        y = law_of(mean, *truth[3:]).rvs(rng=rng)
        return pd.DataFrame({"y": y, "x": x, "group": group, "time": time}, 3 * np.arange(n))

    return simulate


@pytest.fixture(scope="session")
def data(simulate):
    return simulate(400)


@pytest.fixture(scope="session")
def result(model_class, data):
    return model_class.from_formula("y ~ group + x", data, exposure=data.time).fit(disp=False)
