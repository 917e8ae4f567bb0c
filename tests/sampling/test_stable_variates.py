import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from scipy_discrete_extras._sampling import stable

N = 40_000


@pytest.fixture
def rng():
    with np.errstate(all="ignore"):
        yield np.random.default_rng(5)


def test_gamma_one_is_a_constant(rng):
    assert_array_equal(stable.log_positive_stable(rng, 100, np.float64(1)), 0)
    assert_array_equal(stable.log_tilted_stable(rng, 100, np.float64(1), np.float64(3)), 3)


@pytest.mark.parametrize("gamma", [1e-3, 0.3, 0.6, 0.999])
@pytest.mark.parametrize("level", [1.01, 3, 200, 1e12])
def test_the_bound_holds_and_the_trials_are_as_stated(rng, gamma, level):
    gamma, log_level = np.float64(gamma), np.log(level)
    chance = stable.gamma_trial(rng, N, gamma, log_level)[1]
    assert chance.max() <= 1 + 1e-9
    assert_allclose(1 / chance.mean(), stable.gamma_trials(gamma, log_level), rtol=0.03)
    if (tabled := stable.tabled_gamma_trial(gamma, log_level)) is not None:
        assert tabled(rng, N)[1].max() <= 1 + 1e-9


def test_each_row_of_shapes_gets_its_own_mean_and_variance(rng):
    gamma, level = np.array([0.5, 0.2, 0.9, 0.3, 1e-20]), np.array([1, 30, 5, 1e14, 1e22])
    logs = stable.log_tilted_stable(rng, 5 * N, np.tile(gamma, N), np.tile(np.log(level), N))
    scores = (np.exp(logs).reshape(N, 5) - gamma * level) / np.sqrt(gamma * (1 - gamma) * level)
    assert abs(scores.mean(axis=0)).max() < 4 / np.sqrt(N)
    assert_allclose(scores.var(axis=0), 1, rtol=0.08)
