import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from scipy_discrete_extras import downweighted_sibuya, sibuya

K = np.array([1, 2, 63, 64, 255, 256, 3000])


def test_it_is_sibuya_weighted_by_powers_of_c():
    expected = sibuya.pmf(K, 0.3) * 0.99**K / (1 - 0.01**0.3)
    assert_allclose(downweighted_sibuya.pmf(K, 0.3, 0.99), expected, rtol=1e-12)
    assert_allclose(downweighted_sibuya.sf(K, 0.3, 1), sibuya.sf(K, 0.3), rtol=1e-14)


def test_a_tiny_a_is_the_logarithmic_series():
    pmf = stats.logser.pmf(np.arange(1, 9000), 0.99)
    assert_allclose(downweighted_sibuya.pmf(K, 1e-200, 0.99), pmf[K - 1], rtol=1e-12)
    assert_allclose(downweighted_sibuya.sf(K, 1e-200, 0.99), [pmf[k:].sum() for k in K], rtol=1e-12)


@pytest.mark.parametrize(("a", "c"), [(0.3, 0.999), (1 - 1e-12, 0.9), (0.6, 1e-200)])
def test_sf_is_a_hypergeometric_multiple_of_the_pmf(a, c):
    with mpmath.workdps(30):
        ratios = [float(mpmath.hyp2f1(1, int(k) + 1 - mpmath.mpf(a), int(k) + 2, c)) for k in K]
    expected = downweighted_sibuya.logpmf(K + 1, a, c) + np.log(ratios)
    assert_allclose(downweighted_sibuya.logsf(K, a, c), expected, rtol=1e-12)


def test_a_one_is_an_atom_at_one():
    assert_array_equal(downweighted_sibuya.sf([0, 1, 1e9], 1, 0.4), [1, 0, 0])
    assert downweighted_sibuya.stats(1, 0.4) == (1, 0)
    assert set(downweighted_sibuya.rvs(1, 0.4, size=100, rng=1)) == {1}


def test_the_better_generator_needs_under_1_6_trials():
    a, c = np.geomspace(1e-6, 1, 40)[:, None], 1 - np.geomspace(1e-16, 0.999, 80)
    trials = [downweighted_sibuya.iterations(a, c, method=m) for m in ("sibuya", "logser")]
    assert 1.5 < np.minimum(*trials).max() < 1.6
    assert downweighted_sibuya.iterations(0.5, 1, method="logser") == np.inf
