import pickle

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import scipy_discrete_extras as sde
from sweeps.judge import faults


def poisson_cf(t, lam):
    return np.exp(lam * np.expm1(1j * t))


def skellam_cf(t, up, down):
    return poisson_cf(t, up) * poisson_cf(-t, down)


def on_arrays_only(cf):
    return lambda t: cf(np.asarray(t, float))


def chi_square(draws, k, pmf):
    """Return the p-value over the likely values among k, and all the others as one class."""
    likely = pmf * draws.size > 10
    counts = (draws[:, None] == k[likely]).sum(axis=0)
    expected = draws.size * np.append(pmf[likely], 1 - pmf[likely].sum())
    return stats.chisquare(np.append(counts, draws.size - counts.sum()), expected).pvalue


POISSON = sde.from_cf(poisson_cf, shapes={"lam": (0, np.inf)}, support=(0, np.inf))
SKELLAM = sde.from_cf(skellam_cf, shapes={"up": (0, np.inf), "down": (0, np.inf)})
SIBUYA = sde.from_cf(lambda t: 1 - (1 - np.exp(1j * t)) ** 0.5)
FAR = np.r_[-3:40, 1e3, 1e6, 1e7, 1e12, 1e100]
MILLION = 1e6 + 1e3 * np.arange(-15, 16)


@pytest.mark.parametrize(
    ("built", "shapes", "named", "k"),
    [
        (SKELLAM, (3, 7), stats.skellam(3, 7), np.arange(-70, 60)),
        (POISSON, (1e6,), sde.ztpoisson(1e6), MILLION),
        (
            sde.from_cf(on_arrays_only(lambda t: poisson_cf(t, 1e6))),
            (),
            sde.ztpoisson(1e6),
            MILLION,
        ),
        (
            sde.from_cf(lambda t: np.sin(5.5 * t) / np.sin(t / 2) / 11),
            (),
            stats.randint(-5, 6),
            FAR,
        ),
        (
            sde.from_cf(lambda t: 1 / (1 - 1e6 * np.expm1(1j * t))),
            (),
            stats.geom(1 / (1e6 + 1), -1),
            FAR,
        ),
        (SIBUYA, (), sde.sibuya(0.5), FAR),
    ],
)
def test_the_stated_error_holds_and_no_value_is_noise(built, shapes, named, k):
    of_pmf, of_tails = built.absolute_error(*shapes)
    assert of_pmf < 1e-13
    assert of_tails < 1e-11
    for function, error in (("pmf", of_pmf), ("cdf", of_tails), ("sf", of_tails)):
        found, expected = getattr(built, function)(k, *shapes), getattr(named, function)(k)
        assert_allclose(found, expected, atol=error, rtol=1e-14)
        assert_allclose(found[found != 0], expected[found != 0], rtol=0.1)


def test_a_faint_distant_mode_is_not_aliased():
    # 4096 is a multiple of the width of every narrow window.
    law = sde.from_cf(lambda t: poisson_cf(t, 2) * (1 + 1e-9 * np.expm1(4096j * t)))
    assert_allclose(
        law.pmf([2, 4098]), 2 * np.exp(-2) * np.array([1 - 1e-9, 1e-9]), atol=1e-14, rtol=0
    )
    assert law.sf(100) == pytest.approx(1e-9, abs=1e-13)


@pytest.mark.parametrize("method", ["cf", "table", "inversion"])
def test_each_generator_keeps_to_a_two_sided_sublattice(method):
    law = sde.from_cf(lambda t: np.exp(-5j * t) * skellam_cf(6 * t, 3, 7))
    steps, rest = np.divmod(law.rvs(size=100_000, rng=1, method=method) + 5, 6)
    assert not rest.any()
    k = np.arange(-30, 20)
    assert chi_square(steps, k, stats.skellam.pmf(k, 3, 7)) > 1e-3
    assert chi_square(steps, k, stats.skellam.pmf(k, 3.15, 7)) < 1e-9


def test_a_sublattice_costs_no_trials_and_no_entropy():
    spread = sde.from_cf(lambda t: poisson_cf(1000 * t, 10))
    assert spread.iterations(method="cf") == pytest.approx(1.6146, abs=1e-3)
    assert spread.entropy() == pytest.approx(stats.poisson.entropy(10), rel=1e-11)
    assert spread.expect(lambda k: k, lb=1, ub=1999) == pytest.approx(1e4 * np.exp(-10))


def test_several_modes_are_drawn_by_rejection():
    law = sde.from_cf(lambda t: 0.3 * poisson_cf(t, 3) + 0.7 * poisson_cf(t, 60))
    k = np.arange(200)
    pmf = 0.3 * stats.poisson.pmf(k, 3) + 0.7 * stats.poisson.pmf(k, 60)
    draws = law.rvs(size=50_000, rng=1, method="cf")
    assert chi_square(draws, k, pmf) > 1e-3
    assert chi_square(draws, k, np.roll(pmf, 1)) < 1e-9


def test_a_heavy_tail_is_inverted_but_not_drawn_by_rejection():
    assert (SIBUYA.tail_index(), SIBUYA.mean()) == (0.5, np.inf)
    assert faults(SIBUYA.rvs(size=20_000, rng=1), sde.sibuya(0.5)) == []
    law = sde.from_cf(lambda t: np.exp(1j * t) + (1 - np.exp(1j * t)) ** 1.25 / 1.25)
    with pytest.raises(ValueError, match="does not give the pmf far enough out"):
        law.rvs(method="cf")


def test_moments_need_no_derivatives():
    assert_allclose(SKELLAM.stats(3, 7, moments="mvsk"), [-4, 10, -4 / 10**1.5, 0.1], rtol=1e-14)


def test_derivatives_are_checked_and_give_the_moments():
    cf = on_arrays_only(lambda t: poisson_cf(t, 4))

    def slope(t):
        return 4j * np.exp(1j * t) * cf(t)

    assert sde.from_cf(cf, derivatives=[slope]).mean() == 4
    with pytest.raises(ValueError, match=r"derivatives\[1\] is not the derivative"):
        sde.from_cf(cf, derivatives=[slope, slope])


@pytest.mark.parametrize("data", [[2, 3, 3, 4, 8], [999_000, 1_000_300, 1_001_000]])
def test_the_fitted_poisson_mean_is_the_samples(data):
    assert POISSON.fit(data)[0] == pytest.approx(np.mean(data), rel=1e-6)


def test_mp_reaches_beyond_the_floats():
    with mpmath.workdps(40):
        expected = mpmath.exp(-3) * 3**60 / mpmath.factorial(60)
        assert abs(POISSON.mp.pmf(60, 3, dps=30) / expected - 1) < 1e-30
        assert abs(SIBUYA.mp.sf(2, dps=20) - 0.375) < 1e-20
    with pytest.raises(TypeError, match="does not accept mpmath numbers"):
        sde.from_cf(on_arrays_only(np.cos)).mp.pmf(1)


@pytest.mark.parametrize(
    ("cf", "options", "cause"),
    [
        (lambda t: 2 * np.cos(t), {}, "must be 1 at t = 0, but is 2"),
        (lambda t: np.exp(-t * t), {}, "not periodic"),
        (lambda t: np.cos(t / 2), {}, "not periodic"),
        (lambda t: 1.5 * np.cos(t) - 0.5, {}, "negative"),
        (lambda t: 0.6 + 0.5 * np.cos(t) - 0.1 * np.cos(2 * t), {}, "negative mass -0.05"),
        (lambda t: np.cos(t) + 0.1j * np.sin(t) ** 2, {}, "complex mass"),
        (np.cos, {"support": (0, 5)}, "mass 0.5 outside the support"),
        (np.cos, {"support": (0.5, 5)}, "support must be"),
        (lambda t: poisson_cf(t, 1e20), {}, "cannot be inverted"),
    ],
)
def test_what_is_no_cf_is_refused_with_the_cause(cf, options, cause):
    with pytest.raises(ValueError, match=cause):
        sde.from_cf(cf, **options)


def test_a_fault_names_the_shapes_at_which_it_shows():
    law = sde.from_cf(lambda t, p: 1 + p * np.expm1(1j * t), shapes={"p": (0, 2)}, name="coin")
    assert law.pmf(1, 0.25) == pytest.approx(0.25)
    with pytest.raises(ValueError, match=r"coin: cf .*negative.* with p=1\.5"):
        law.pmf(1, 1.5)


def test_the_pgf_is_given_where_the_cf_fixes_it():
    assert_allclose(POISSON.pgf([0.5, -1], 2), np.exp([-1, -4]), atol=1e-13)
    assert_allclose(SKELLAM.pgf([0.5, -1], 1, 1), [np.nan, np.exp(-4)])


def test_a_pickle_draws_the_same_values():
    twin = pickle.loads(pickle.dumps(SKELLAM(3, down=7)))
    assert_array_equal(twin.rvs(size=50, rng=3), SKELLAM.rvs(3, 7, size=50, rng=3))
