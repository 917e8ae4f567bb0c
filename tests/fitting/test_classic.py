"""`law.fit`, with SciPy's calling convention."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import scipy_discrete_extras as sde

VALUES, COUNTS = [0, 1, 2, 3, 5, 20], [60, 20, 9, 5, 2, 1]
DATA = np.repeat(VALUES, COUNTS)


def test_it_agrees_with_the_full_fit_and_ends_with_loc():
    assert sde.waring.fit(DATA) == (*sde.fit(sde.waring, DATA).params.values(), 0)


def test_counts_stand_for_repeats_and_floc_shifts():
    *shapes, loc = sde.waring.fit(np.add(VALUES, 3), counts=COUNTS, floc=3)
    assert (*shapes, loc - 3) == sde.waring.fit(DATA)


@pytest.mark.parametrize("key", ["f0", "fb", "fix_b"])
def test_a_shape_is_fixed_by_position_or_name(key):
    assert sde.waring.fit(DATA, **{key: 1}) == pytest.approx((1, *sde.yule.fit(DATA)), rel=1e-5)


@pytest.mark.parametrize("guesses", [(1e6,), (1e-9, 1e9), (-5, 0)])
def test_a_bad_guess_does_no_harm(guesses):
    assert sde.waring.fit(DATA, *guesses) == pytest.approx(sde.waring.fit(DATA), rel=1e-4)


def test_sibuya_on_ones_and_twos_has_its_closed_form():
    # The likelihood is gamma^(n1 + n2) (1 - gamma)^n2, up to a constant.
    assert sde.sibuya.fit([1, 2], counts=[7, 3])[0] == pytest.approx(10 / 13, rel=1e-5)


@pytest.mark.parametrize(
    ("guesses", "options", "error", "cause"),
    [
        ((), {"f0": 1, "fb": 1}, ValueError, "both fix b"),
        ((), {"fscale": 1}, TypeError, "unknown arguments: fscale"),
        ((), {"loc": 1}, TypeError, "give floc"),
        ((), {"floc": 0.5}, ValueError, "floc must be an integer"),
        ((), {"floc": 1}, ValueError, "outside the support"),
        ((), {"method": "MM"}, ValueError, "MLE"),
        ((1, 2, 3), {}, TypeError, "at most 2 guesses"),
        (("1",), {}, TypeError, "guess of b"),
    ],
)
def test_a_bad_argument_is_named(guesses, options, error, cause):
    with pytest.raises(error, match=cause):
        sde.waring.fit(DATA, *guesses, **options)


def test_a_continuous_fit_takes_censored_data_and_fixed_placement():
    # The stable law of index 1 is Cauchy's.
    data = stats.cauchy.rvs(2, 3, size=200, random_state=1)
    censored = stats.CensoredData.right_censored(np.minimum(data, 9), data > 9)
    found = sde.symmetric_stable.fit(censored, falpha=1, fscale=3, loc=0)
    assert found == pytest.approx((1, *stats.cauchy.fit(censored, fscale=3)), rel=1e-3)


def test_a_pole_with_a_free_loc_is_announced():
    data = sde.linnik.rvs(0.7, loc=2, size=200, rng=1)
    with pytest.warns(UserWarning, match="unbounded"):
        found = sde.linnik.fit(data)
    assert found[1] not in data
    assert found == pytest.approx((0.7, 2, 1), rel=0.35)


def test_threads_agree_and_leave_the_warning_filters_as_they_were():
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        found = set(pool.map(sde.waring.fit, [DATA] * 8))
    assert found == {sde.waring.fit(DATA)}
    assert warnings.filters == before


def test_draws_that_round_to_an_end_of_the_support_are_valid_data():
    data = sde.end_accented_beta.rvs(2, -0.9, size=400, rng=1)
    assert data.max() == 1
    found = sde.end_accented_beta.fit(data, floc=0, fscale=1)
    assert found == pytest.approx((2, -0.9, 0, 1), rel=0.2)
