import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from scipy_discrete_extras import positive_stable, tilted_stable


def test_gamma_one_half_is_levys_law():
    x = np.geomspace(1e-300, 1e300, 61)
    expected = -1 / (4 * x) - 1.5 * np.log(x) - np.log(4 * np.pi) / 2
    assert_allclose(positive_stable.logpdf(x, 0.5), expected, rtol=1e-12)
    assert_allclose(positive_stable.sf(x, 0.5), special.erf(0.5 / np.sqrt(x)), rtol=1e-12)
    lower = np.log(2) + special.log_ndtr(-1 / np.sqrt(2 * x[:31]))
    assert_allclose(positive_stable.logcdf(x[:31], 0.5), lower, rtol=1e-12)


@pytest.mark.parametrize("theta", [1e-30, 1, 1e4, 1e24])
def test_gamma_one_half_is_the_inverse_gaussian_law(theta):
    mean, spread = 0.5 / np.sqrt(theta), min(theta**-0.25, 1)
    for x in mean * np.exp(spread * np.array([-9, -1, 0, 0.5, 7])):
        with mpmath.workdps(80):
            x, root = mpmath.mpf(x), mpmath.sqrt(theta)
            density = root - theta * x - 1 / (4 * x) - mpmath.log(4 * mpmath.pi * x**3) / 2
            low, high = ((2 * root * x + sign) / mpmath.sqrt(2 * x) for sign in (-1, 1))
            cdf = mpmath.ncdf(low) + mpmath.exp(2 * root) * mpmath.ncdf(-high)
            sf = mpmath.ncdf(-low) - mpmath.exp(2 * root) * mpmath.ncdf(-high)
            expected = np.array([density, mpmath.log(cdf), mpmath.log(sf)], float)
        law, x = tilted_stable(0.5, theta), float(x)
        assert_allclose([law.logpdf(x), law.logcdf(x), law.logsf(x)], expected, 1e-12, 1e-12)


@pytest.mark.parametrize(("gamma", "x"), [(1e-300, 5), (1e-6, 1e-9), (0.3, 1), (1 - 1e-12, 2)])
def test_density_and_tail_match_the_power_series(gamma, x):
    with mpmath.workdps(50):
        g = mpmath.mpf(gamma)
        terms = {
            k: -((-(x**-g)) ** k) * mpmath.gamma(k * g) * mpmath.sinpi(k * g) / mpmath.fac(k)
            for k in range(1, 80)
        }
        expected = sum(k * g / x * term for k, term in terms.items()), sum(terms.values())
    got = positive_stable.pdf(x, gamma), positive_stable.sf(x, gamma)
    assert_allclose(got, np.array(expected, float) / np.pi, rtol=1e-12)


@pytest.mark.parametrize("kind", ["pdf", "cdf", "sf"])
def test_mp_matches_the_inverse_gaussian_law(kind):
    expected = getattr(stats.invgauss(1, scale=0.5), kind)(0.8)
    assert_allclose(float(getattr(tilted_stable(0.5, 1).mp, kind)(0.8, dps=14)), expected, 1e-13)


@pytest.mark.parametrize(("gamma", "theta"), [(0.05, 3), (0.9, 0), (0.7, 1e4)])
def test_the_density_has_the_stated_laplace_transform(gamma, theta):
    got = tilted_stable.expect(lambda x: np.exp(-2 * x), (gamma, theta))
    assert_allclose(got, np.exp(theta**gamma - (theta + 2) ** gamma), rtol=1e-10)


@pytest.mark.parametrize("method", [None, "rejection", "gamma"])
@pytest.mark.parametrize(("gamma", "theta"), [(0.1, 1e4), (0.8, 2)])
def test_draws_follow_the_law_and_not_a_nearby_one(method, gamma, theta):
    law = tilted_stable(gamma, theta)
    draws = law.rvs(size=50_000, rng=4, method=method)
    assert stats.kstest(draws, law.cdf).pvalue > 1e-3
    assert stats.kstest(draws, tilted_stable(gamma, 1.25 * theta).cdf).pvalue < 1e-6


def test_the_default_needs_few_trials_for_every_shape():
    gamma, theta = np.linspace(1e-4, 1 - 1e-4, 40)[:, None], np.geomspace(1e-3, 1e300, 2000)
    assert tilted_stable.iterations(gamma, theta).max() < 7
