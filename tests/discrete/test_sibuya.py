from fractions import Fraction

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from scipy_discrete_extras import sibuya, waring


def test_pmf_is_that_of_the_first_success():
    gamma, alive, expected = Fraction(3, 10), Fraction(1), []
    for k in range(1, 40):
        expected.append(float(alive * gamma / k))
        alive *= 1 - gamma / k
    assert_allclose(sibuya.pmf(np.arange(1, 40), 0.3), expected, rtol=1e-14)


def test_sibuya_is_shifted_waring():
    k = np.array([1, 2, 13, 14, 15, 1e6, 1e300])
    assert_allclose(sibuya.logpmf(k, 0.25), waring.logpmf(k, 0.75, 0.25, loc=1), rtol=1e-13)


def test_gamma_one_is_an_atom_at_one():
    assert_array_equal(sibuya.pmf([1, 2], 1), [1, 0])
    assert (sibuya.mean(1), sibuya.var(1), sibuya.entropy(1), sibuya.isf(1e-300, 1)) == (1, 0, 0, 1)
    for method in sibuya.methods:
        assert set(sibuya.rvs(1, size=1000, rng=1, method=method)) == {1}


def test_a_tiny_gamma_is_not_rounded_off():
    harmonic = float(mpmath.harmonic(1000))
    assert sibuya.cdf(1000, 1e-30) == pytest.approx(1e-30 * harmonic, rel=1e-13)


def test_far_tail_is_the_power_law():
    assert sibuya.sf(10**30, 0.05) == pytest.approx(10**-1.5 / mpmath.gamma(0.95), rel=1e-13)
    assert sibuya.isf(1e-100, 0.5) == pytest.approx(1e200 / np.pi, rel=1e-11)
    assert sibuya.isf(1e-100, 0.05) == np.inf
    assert_allclose(sibuya.ppf([0.5, 0.9], 0.05), [564428, 5.3828027094295e19], rtol=1e-10)


def test_pgf_keeps_its_digits_near_zero_and_one():
    assert sibuya.pgf(1e-20, 0.5) == pytest.approx(5e-21, rel=1e-14)
    assert 1 - sibuya.cf(1e-20, 0.1) == pytest.approx((-1e-20j) ** 0.1, rel=1e-12)
    assert np.isnan(sibuya.pgf(1.5, 0.5))
