import numpy as np

from scipy_discrete_extras.fitting.newton import Summit
from scipy_discrete_extras.fitting.ridges import settle


def test_a_parameter_that_is_fixed_to_nine_digits_is_not_taken_for_rounding_noise():
    def objective(point):
        share = np.exp(20 - point[1])
        return -1e18 * point[0] ** 2 + share - share**2 / 2

    start = np.array([0.0, 28])
    summit = Summit(start, objective(start), (0, 1), np.diag([2e18, 0]))
    outcome = settle(objective, summit, lambda index, sign: False)
    assert not outcome.drifting
    assert abs(outcome.summit.point[1] - 20) < 1e-3
