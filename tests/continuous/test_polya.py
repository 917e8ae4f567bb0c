import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from scipy_discrete_extras import fvp, polya_cusp, polya_power

POINTS = [0, 1e-200, 3.9, 4.1, 2 * np.pi, 8.9, 9.1, 200 * np.pi, 1e15, 1e300]


@pytest.mark.parametrize("law", [fvp(), polya_power(1), polya_cusp(1)], ids=repr)
def test_alpha_one_is_fvp_even_at_its_zeros(law):
    with mpmath.workdps(30):
        expected = [mpmath.log(mpmath.sinc(mpmath.mpf(x) / 2) ** 2 / 2 / mpmath.pi) for x in POINTS]
    assert_allclose(law.logpdf(POINTS), np.array(expected, float), rtol=1e-13)
    expected = [float(fvp.mp.sf(x, dps=16)) for x in POINTS]
    assert_allclose(law.sf(POINTS), expected, rtol=1e-12)


@pytest.mark.parametrize("alpha", [1 + 1e-12, 1.3, 3.5, 300])
def test_power_density_is_kummers_function(alpha):
    with mpmath.workdps(60):
        a = mpmath.mpf(alpha)
        expected = [mpmath.hyp1f1(1, a + 2, 1j * x).real / (a + 1) for x in POINTS[:-1]]
    assert_allclose(np.pi * polya_power.pdf(POINTS[:-1], alpha), np.array(expected, float), 1e-12)


@pytest.mark.parametrize("alpha", [1e-9, 0.4, 1 - 1e-12])
def test_cusp_density_is_kummers_function(alpha):
    with mpmath.workdps(60):
        a = mpmath.mpf(alpha)
        expected = [
            mpmath.sinc(x) - mpmath.hyp1f1(a + 1, a + 2, 1j * x).real / (a + 1) for x in POINTS[:-1]
        ]
    assert_allclose(np.pi * polya_cusp.pdf(POINTS[:-1], alpha), np.array(expected, float), 1e-12)


@pytest.mark.parametrize("law", [polya_power(2.5), polya_cusp(0.4)], ids=repr)
@pytest.mark.parametrize("x", [3, 20])
def test_tails_match_mp(law, x):
    assert_allclose(law.sf(x), float(law.mp.sf(x, dps=14)), rtol=1e-12)


@pytest.mark.parametrize("alpha", [1e15, 1e200])
def test_a_huge_power_gives_cauchys_law(alpha):
    x = np.array([0.1, 1.9, 2.1, 1e40])
    assert_allclose(polya_power.sf(x * alpha, alpha), np.arctan(1 / x) / np.pi, rtol=1e-12)


def test_fvp_entropy_counts_the_ripple_of_the_whole_tail():
    assert_allclose(fvp.entropy(), np.log(2 * np.pi) + 2 * (1 - np.euler_gamma), rtol=1e-10)


def test_expect_sees_the_ripple_at_a_far_jump_or_bound():
    assert_allclose(fvp.expect(lambda x: x > 1000), fvp.sf(1000), rtol=1e-9)
    assert_allclose(fvp.expect(lambda x: 1, lb=700, ub=1e5), fvp.sf(700) - fvp.sf(1e5), rtol=1e-9)


def test_fvp_takes_the_papers_trials():
    assert fvp.iterations() == 4 / np.pi


@pytest.mark.parametrize(
    ("law", "nearby"),
    [
        (fvp(), fvp(scale=1.08)),
        (polya_power(2), polya_power(2.2)),
        (polya_cusp(0.5), polya_cusp(0.55)),
    ],
    ids=repr,
)
def test_draws_follow_the_law_and_not_a_nearby_one(law, nearby):
    draws = law.rvs(size=50_000, rng=3)
    assert stats.kstest(draws, law.cdf).pvalue > 1e-3
    assert stats.kstest(draws, nearby.cdf).pvalue < 1e-5
