import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from scipy_discrete_extras import discrete_genlinnik, discrete_linnik, discrete_stable
from sweeps.judge import faults


def log_bessel_pmf(k, lam):
    """The pmf at gamma = 1/2, a Bessel function of half-integer order and so a finite sum."""
    term = total = mpmath.mpf(1)
    for j in range(1, k):
        term = term * (k - 1 + j) * (k - j) / (2 * j) / lam
        total += term
    return mpmath.log(total * (mpmath.mpf(lam) / 2) ** k / mpmath.factorial(k)) - lam


@pytest.mark.parametrize("lam", [1e-5, 2, 40, 700])
def test_gamma_one_half_has_a_bessel_pmf(lam):
    k = [0, 1, 63, 64, 255, 256, 1000, 2500]
    with mpmath.workdps(30):
        expected = [float(log_bessel_pmf(n, lam)) for n in k]
    assert_allclose(discrete_stable.logpmf(k, lam, 0.5), expected, rtol=1e-12, atol=1e-12)


def test_gamma_one_is_poisson_and_negative_binomial():
    k = np.array([0, 5, 200, 290, 330, 600])
    for ours, theirs in [
        (discrete_stable(300, 1), stats.poisson(300)),
        (discrete_genlinnik(4, 70, 1), stats.nbinom(70, 0.2)),
        (discrete_linnik(0.01, 1), stats.nbinom(0.01, 0.5)),
    ]:
        for method in ("pmf", "cdf", "sf"):
            assert_allclose(getattr(ours, method)(k), getattr(theirs, method)(k), rtol=1e-11)
        assert_allclose(ours.stats("mvsk"), theirs.stats("mvsk"), rtol=1e-13)
        assert ours.moment(5) == pytest.approx(theirs.pmf(np.arange(2000)) @ np.arange(2000.0) ** 5)


def test_a_sum_of_stable_counts_is_stable():
    k = np.arange(1500)
    total = np.convolve(discrete_stable.pmf(k, 30, 0.8), discrete_stable.pmf(k, 170, 0.8))
    assert_allclose(discrete_stable.pmf(k, 200, 0.8), total[: k.size], rtol=1e-11)


def test_linnik_with_a_huge_beta_is_stable():
    k = [0, 50, 300, 1e4, 1e80]
    expected = discrete_stable.logsf(k, 60, 0.7)
    assert_allclose(discrete_genlinnik.logsf(k, 6e-19, 1e20, 0.7), expected, rtol=1e-12)


@pytest.mark.parametrize("gamma", [0.1, 0.5, 1 - 2.0**-50])
def test_far_tail_is_the_power_law(gamma):
    log_power = -gamma * np.log(1e300) - special.gammaln(1 - gamma)
    assert discrete_stable.logsf(1e300, 3, gamma) == pytest.approx(np.log(3) + log_power, rel=1e-14)
    assert discrete_genlinnik.logpmf(1e300, 3, 2, gamma) == pytest.approx(
        np.log(6 * gamma / 1e300) + log_power, rel=1e-14
    )


def test_a_tiny_gamma_leaves_an_atom_at_zero_and_the_rest_at_infinity():
    assert_allclose(discrete_genlinnik.sf([0, 1e3, 1e200], 3, 0.5, 1e-260), 0.5, rtol=1e-12)


def test_a_huge_poisson_mean_keeps_its_digits():
    k, mean = 1e22 + 2.0**38, 1e22
    with mpmath.workdps(60):
        expected = k * mpmath.log(mean) - mean - mpmath.loggamma(mpmath.mpf(k) + 1)
    assert discrete_stable.logpmf(k, mean, 1) == pytest.approx(float(expected), rel=1e-13)
    assert discrete_stable.entropy(1e40, 1) == pytest.approx(np.log(2 * np.pi * np.e * 1e40) / 2)


def test_entropy_counts_the_mass_beyond_float64():
    gain = discrete_stable.entropy(1e4, 0.01) - discrete_stable.entropy(100, 0.01)
    assert gain == pytest.approx(np.log(100) / 0.01, rel=1e-11)


def test_mp_agrees_with_the_bessel_pmf_to_forty_digits():
    with mpmath.workdps(60):
        exact = mpmath.exp(log_bessel_pmf(500, 30))
        tails = [discrete_stable.mp.sf(k, 30, 0.5, dps=45) for k in (499, 500)]
        assert abs(discrete_stable.mp.pmf(500, 30, 0.5, dps=40) / exact - 1) < 1e-40
        assert abs((tails[0] - tails[1]) / exact - 1) < 1e-40


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        (discrete_stable(5, 0.3), discrete_stable(5, 0.32)),
        (discrete_genlinnik(4, 0.6, 0.7), discrete_genlinnik(4, 0.68, 0.7)),
    ],
)
def test_single_draws_follow_the_law(right, wrong):
    rng = np.random.default_rng(1)
    draws = np.array([right.rvs(rng=rng, dtype=np.float64) for _ in range(12_000)])
    assert not faults(draws, right)
    assert faults(draws, wrong)
