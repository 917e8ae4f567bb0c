import math

import mpmath
import numpy as np
import pytest
from mpmath import factorial, mpf, rf
from numpy.testing import assert_allclose
from scipy import special, stats

import scipy_discrete_extras as sde
from sweeps.judge import faults

SERIES = [
    (sde.euler(), lambda k: 1 / k - mpmath.log(1 + 1 / k), mpmath.euler),
    (sde.logser(0.75), lambda k: 0.75**k / k, mpmath.log(4)),
    (sde.zipf(4), lambda k: k**-4, mpmath.pi**4 / 90),
    (sde.arithgeom(3), lambda k: k / 3**k, 0.75),
    (sde.telescoping(3), lambda k: 1 / (k * (k + 3)), mpf(11) / 18),
    (sde.ascending_run(), lambda k: k / factorial(k + 1), 1),
    (sde.odd_factorial(), lambda k: k / factorial(2 * k + 1), 0.5 / mpmath.e),
    (sde.inverse_factorial(3), lambda k: factorial(k) / factorial(k + 3), mpf(1) / 12),
    (sde.dobinski(0), lambda k: 1 / factorial(k), mpmath.e - 1),
    (sde.dobinski(2), lambda k: k**2 / factorial(k), 2 * mpmath.e),
    (sde.dobinski(3), lambda k: k**3 / factorial(k), 5 * mpmath.e),
    (sde.dobinski(10), lambda k: k**10 / factorial(k), 115975 * mpmath.e),
    (sde.pochhammer_ratio(1, 4.5), lambda k: rf(2, k) / rf(5.5, k), 0.8),
]


@pytest.mark.parametrize(("law", "term", "total"), SERIES, ids=[repr(row[0]) for row in SERIES])
def test_pmf_is_the_term_over_the_known_sum_and_the_tails_follow(law, term, total):
    k = np.arange(1, 60)
    with mpmath.workdps(30):
        expected = [float(term(mpf(int(j))) / total) for j in k]
    assert_allclose(law.pmf(k), expected, rtol=2e-13)
    assert_allclose(law.cdf(k), np.cumsum(expected), rtol=1e-13)
    assert_allclose(law.sf(k - 1) - law.sf(k), expected, rtol=2e-11)


def test_kemp_is_logser():
    assert sde.kemp is sde.logser


@pytest.mark.parametrize(("a", "k"), [(2, 1e10), (2, 1e300), (50, 1e7), (130, 98), (130, 160)])
def test_zipf_tail_holds_where_hurwitz_zeta_underflows(a, k):
    expected = float(mpmath.log(sde.zipf.mp.sf(k, a, dps=16)))
    assert sde.zipf.logsf(k, a) == pytest.approx(expected, rel=1e-14)


def test_zipf_cdf_near_a_of_1_is_a_harmonic_number():
    k, a = np.array([1, 18, 19, 20, 1e10]), 1 + 2.0**-50
    assert_allclose(sde.zipf.cdf(k, a) / (a - 1), special.psi(k + 1) + np.euler_gamma, rtol=1e-13)


@pytest.mark.parametrize("method", [None, "rejection"])
def test_zipf_keeps_the_draws_beyond_int64(method):
    draws = sde.zipf.rvs(1.05, size=200_000, rng=1, method=method)
    expected = np.array([1, 2.0 ** (63 * -0.05) / 0.05]) / special.zeta(1.05)
    assert_allclose([np.mean(draws == 1), np.mean(draws > 2.0**63)], expected, rtol=0.04)


@pytest.mark.parametrize("k", [1, 100, 5900, 6100, 1e5])
def test_logser_tail_holds_on_both_sides_of_its_exponential_integral(k):
    j = k + np.arange(1.0, 5000)
    expected = special.logsumexp(j * np.log(0.99) - np.log(j)) - np.log(-np.log1p(-0.99))
    assert sde.logser.logsf(k, 0.99) == pytest.approx(expected, rel=1e-13)


def test_arithgeom_cdf_keeps_its_digits_as_a_nears_1():
    a = 1 + 2.0**-40
    assert sde.arithgeom.cdf(2, a) == pytest.approx((a - 1) ** 2 * (a + 2) / a**3, rel=1e-13)


def test_pochhammer_ratio_keeps_a_tail_index_that_a_plus_1_would_round():
    assert sde.pochhammer_ratio.tail_index(1e-17, 1 + 2.0**-52) == 2.0**-52 - 1e-17


@pytest.mark.parametrize("r", [0.4, 300, 1e7, 1e19])
def test_dobinski_is_accurate_and_drawn_exactly_at_any_r(r):
    law = sde.dobinski(r)
    for k in law.ppf([1e-9, 0.5, 0.999]):
        assert law.logpmf(k) == pytest.approx(float(mpmath.log(law.mp.pmf(k, dps=16))), rel=1e-12)
    assert faults(law.rvs(10_000, rng=1, method="rejection"), law) == []


@pytest.mark.parametrize(
    ("law", "whole"),
    [
        (sde.ztpoisson(0.3), stats.poisson(0.3)),
        (sde.ztpoisson(25), stats.poisson(25)),
        (sde.ztbinom(45, 0.6), stats.binom(45, 0.6)),
        (sde.ztnbinom(0.999, 0.1), stats.nbinom(0.999, 0.1)),
        (sde.ztnbinom(1, 0.1), stats.nbinom(1, 0.1)),
        (sde.ztnbinom(12.5, 0.4), stats.nbinom(12.5, 0.4)),
    ],
    ids=lambda law: law.dist.name,
)
def test_truncated_laws_are_scipys_given_a_positive_count(law, whole):
    k = np.arange(1, 45)
    pmf = whole.pmf(k) / whole.sf(0)
    assert_allclose(law.pmf(k), pmf, rtol=1e-12)
    assert_allclose([law.cdf(j) for j in k], pmf.cumsum(), rtol=1e-12)
    assert_allclose([law.sf(j) for j in k], whole.sf(k) / whole.sf(0), rtol=1e-12)
    assert law.var() == pytest.approx(whole.moment(2) / whole.sf(0) - law.mean() ** 2, rel=1e-11)


@pytest.mark.parametrize(
    "law", [sde.ztpoisson(1e15), sde.ztbinom(3e15, 0.3), sde.ztnbinom(1e15, 0.3)], ids=repr
)
def test_tails_of_a_huge_mean_match_the_skewed_normal_limit(law):
    mean, variance, skewness = law.stats("mvs")
    k = np.round(mean + np.array([-3, 0, 2]) * variance**0.5)
    z = (k + 0.5 - mean) / variance**0.5
    expected = stats.norm.cdf(z) - skewness / 6 * (z * z - 1) * stats.norm.pdf(z)
    assert_allclose(law.cdf(k), expected, rtol=5e-8)
    assert_allclose(law.cdf(k) - law.cdf(k - 1000), 1000 * law.pmf(k - 500), rtol=1e-6)
    assert law.logsf(k[2]) == pytest.approx(float(mpmath.log(law.mp.sf(k[2], dps=16))), rel=1e-12)


def test_ztpoisson_draws_at_both_extremes():
    assert sde.ztpoisson.iterations([1e-12, 1e16]).tolist() == [1, 1]
    assert sde.ztpoisson.sf(1, 1e-12) == pytest.approx(5e-13, rel=1e-11)
    assert np.all(sde.ztpoisson.rvs(1e-12, size=1000, rng=1) == 1)
    draws = sde.ztpoisson.rvs(1e16, size=100_000, rng=1) - 10**16
    assert_allclose([draws.var() / 1e16, 2 * np.mean(draws % 2)], 1, atol=0.02)


def test_ztbinom_with_certain_success_is_constant():
    law = sde.ztbinom(5, 1)
    assert law.pmf([4, 5]).tolist() == [0, 1]
    assert law.cdf([4, 5]).tolist() == [0, 1]
    assert law.pgf(0.5) == pytest.approx(0.5**5)
    assert all(set(law.rvs(9, rng=1, method=m)) == {5} for m in ("conditional", "rejection"))


def test_ztnbinom_tends_to_the_logarithmic_law():
    k = np.array([1, 7, 500])
    assert_allclose(sde.ztnbinom.logsf(k, 1e-300, 0.25), sde.logser.logsf(k, 0.75), rtol=1e-11)


def test_ascending_run_is_the_length_of_a_run():
    rises = np.diff(np.random.default_rng(1).random((40_000, 12))) > 0
    assert faults(1 + rises.argmin(axis=1), sde.ascending_run()) == []
    assert sde.ascending_run.mean() == pytest.approx(math.e - 1)
