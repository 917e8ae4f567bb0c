import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from scipy_discrete_extras import genwaring, ghgb3, marlow, mizutani, waring, yule
from sweeps.values import compare

K = np.array([0, 1, 5, 40, 900])


def test_ghgb3_is_scipys_beta_negative_binomial():
    assert genwaring is ghgb3
    assert_allclose(ghgb3.pmf(K, 3, 2.5, 4.5), stats.betanbinom.pmf(K, 3, 4.5, 2.5), rtol=1e-11)
    assert_allclose(
        ghgb3.stats(3, 2.5, 4.5, moments="mvsk"),
        stats.betanbinom.stats(3, 4.5, 2.5, moments="mvsk"),
    )


def test_yule_is_scipys_yule_simon():
    assert_allclose(yule.pmf(K + 1, 1.7, loc=1), stats.yulesimon.pmf(K + 1, 1.7), rtol=1e-11)
    assert yule.cdf(1.5, 1) == pytest.approx(2 / 3, rel=1e-15)
    assert yule.pmf(9999990, 10) == pytest.approx(3.62881596676032e-70, rel=1e-12)


@pytest.mark.parametrize(
    ("special", "general"),
    [(waring(2.5, 0.3), (1, 2.5, 0.3)), (mizutani(7), (7, 1, 1)), (marlow(9, 7), (1, 3, 6))],
)
def test_closed_tails_of_special_cases_match_the_summed_tail(special, general):
    for k in (*K, 1e12, 1e250):
        assert special.logsf(k) == pytest.approx(ghgb3.logsf(k, *general), rel=1e-12)


@pytest.mark.parametrize(
    ("shapes", "k"),
    [
        ((49, 300, 50.9), 250),  # either side of the switch to deviances
        ((49, 300, 51.1), 250),
        ((2, 3, 1), 560),  # either side of the switch to Thomae's series
        ((2, 3, 1), 561),
        ((1e8, 1e8, 1e8), 10**8 + 20_000),
    ],
)
def test_both_sides_of_each_regime_agree_with_mp(shapes, k):
    assert max(compare(ghgb3, shapes, k)).error < 1e-12


def test_huge_shapes_tend_to_the_negative_binomial():
    assert_allclose(ghgb3.logpmf(K, 2.5, 3e15, 1e15), stats.nbinom.logpmf(K, 2.5, 0.25), rtol=1e-10)


def test_a_peak_is_found_where_the_first_terms_are_all_rounding_error():
    assert ghgb3.median(1e20, 1e20, 1e20) == pytest.approx(1e20, rel=1e-12)


def test_variance_is_as_first_printed():
    a, b, c = 2, 3, 4.5
    mean = a * b / (c - 1)
    assert ghgb3.var(a, b, c) == pytest.approx(mean * (1 + (mean + a + b + 1) / (c - 2)))


def test_mp_tail_matches_a_closed_form_to_sixty_digits():
    with mpmath.workdps(70):
        assert abs(ghgb3.mp.sf(10**6, 3, 1, 1, dps=60) * (10**6 + 4) / 3 - 1) < 1e-59


def test_tiny_shapes_draw_without_underflow():
    with pytest.warns(RuntimeWarning, match="beyond float64"):
        draws = waring.rvs(0.001, 0.001, size=20_000, rng=1, method="mixture")
    assert (draws == 0).mean() == pytest.approx(0.5, abs=0.015)
    assert np.isinf(draws).mean() == pytest.approx(waring.sf(1.79e308, 0.001, 0.001), abs=0.015)
