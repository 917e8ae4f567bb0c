"""Kinds of fault that other libraries have shipped. Expected values come from mpmath."""

import pickle

import mpmath
import numpy as np
import pytest

import scipy_discrete_extras as sde

N = 200_000


def assert_share(hits, chance):
    chance = float(chance)
    error = (chance * (1 - chance) / hits.size) ** 0.5
    assert abs(hits.mean() - chance) < 4 * error < 0.1 * chance


def test_zipf_with_a_huge_exponent_draws_one():
    assert sde.zipf.rvs(1e4, random_state=1) == 1


@pytest.mark.parametrize("method", [None, "rejection"])
def test_zipf_does_not_redraw_values_beyond_int64(method):
    draws = sde.zipf.rvs(1.05, size=N, rng=1, method=method)
    assert_share(draws == 1, 1 / mpmath.zeta(1.05))
    assert_share(draws > 2.0**63, mpmath.zeta(1.05, 2**63) / mpmath.zeta(1.05))


def test_heavy_draws_are_never_negative_or_clipped():
    assert sde.yule.rvs(0.05, size=N, rng=1, method="geometric_mixture").min() == 0
    assert_share(sde.discrete_stable.rvs(1, 0.05, size=N, rng=1) > 2.0**63, 0.10349131)


@pytest.mark.parametrize("law", [sde.ztpoisson(1e16), sde.discrete_stable(1e16, 1)], ids=str)
def test_a_huge_poisson_mean_keeps_its_variance_and_parity(law):
    draws = law.rvs(N, rng=1)
    assert (draws - 10**16).var() == pytest.approx(1e16, rel=0.015)
    assert_share(draws % 2 == 1, 0.5)


def test_an_infinite_mean_is_refused():
    with pytest.raises(ValueError, match="mu"):
        sde.ztpoisson.rvs(np.inf)


def test_two_loads_of_a_pickle_do_not_repeat_each_others_draws():
    stored = pickle.dumps(sde.sibuya(0.5))
    assert (pickle.loads(stored).rvs(60) != pickle.loads(stored).rvs(60)).any()


def test_logser_is_right_at_both_ends():
    assert sde.logser.pmf(1, 1 - 2**-53) == pytest.approx(1 / (53 * np.log(2)), rel=1e-13)
    tail = mpmath.fsum(mpmath.mpf(2) ** -k / k for k in range(101, 200)) / mpmath.log(2)
    assert sde.logser.sf(100, 0.5) == pytest.approx(float(tail), rel=1e-12, abs=0)


def test_quantile_searches_end_where_the_cdf_rounds_to_one():
    assert sde.logser.ppf(1 - 2**-53, 0.25739239425774363) == 25
    assert sde.logser.isf(1e-20, 0.5) == 61


def test_an_integer_power_does_not_wrap():
    assert sde.zipf.pmf(np.int32(11), 9) == pytest.approx(
        float(11**-9 / mpmath.zeta(9)), rel=1e-13, abs=0
    )


def test_a_huge_poisson_log_pmf_does_not_cancel():
    assert sde.ztpoisson.logpmf(5e15, 5e15) == pytest.approx(-np.log(1e16 * np.pi) / 2, rel=1e-13)


def test_a_recurrence_survives_an_underflowing_first_term():
    law = sde.poisson_tweedie(0.5, 2000, 0.5)
    assert law.logpmf(0) == pytest.approx(4000 * (0.5**0.5 - 1), rel=1e-13)
    assert law.pmf(np.arange(1000, 1900)).sum() == pytest.approx(1, rel=1e-11)


def test_stable_tails_are_not_zero_and_alpha_is_not_rounded_to_one():
    leading = mpmath.gamma(1.5) * mpmath.sinpi(0.75) / mpmath.pi * 1e-9
    assert sde.symmetric_stable.sf(1e6, 1.5) == pytest.approx(float(leading), rel=1e-8, abs=0)
    density = mpmath.quad(
        lambda t: mpmath.exp(-(t**1.004)) * mpmath.cos(t), mpmath.linspace(0, 40, 21)
    )
    assert sde.symmetric_stable.pdf(1, 1.004) == pytest.approx(
        float(density / mpmath.pi), rel=1e-11
    )


def test_slow_series_are_summed_to_the_end():
    zeta, slope = mpmath.zeta(1.5), mpmath.zeta(1.5, derivative=1)
    assert sde.zipf.mean(1.1) == np.inf
    assert sde.zipf.entropy(1.5) == pytest.approx(float(mpmath.log(zeta) - 1.5 * slope / zeta))


def test_fit_finds_the_root_of_the_score_and_the_boundary():
    data = np.repeat([1, 2, 3, 5, 20], [80, 12, 5, 2, 1])
    a, loc = sde.zipf.fit(data)
    assert float(-mpmath.zeta(a, derivative=1) / mpmath.zeta(a)) == pytest.approx(
        np.log(data).mean(), rel=1e-5
    )
    assert loc == 0
    assert sde.sibuya.fit([1] * 5) == pytest.approx((1, 0))


@pytest.mark.parametrize(("data", "cause"), [([0, 1, 2, 7], "support"), ([1, 2.5, 3], "integer")])
def test_fit_refuses_impossible_data(data, cause):
    with pytest.raises(ValueError, match=cause):
        sde.sibuya.fit(data)


def test_fit_finds_a_far_and_wide_sample():
    draws = sde.fvp.rvs(loc=1e8, scale=1e6, size=500, rng=1)
    loc, scale = sde.fvp.fit(draws)
    assert ((loc - 1e8) / 1e6, scale / 1e6) == pytest.approx((0, 1), abs=0.3)
