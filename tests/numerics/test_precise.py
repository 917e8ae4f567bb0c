import mpmath
import pytest

from scipy_discrete_extras._numerics.calculus.sums_precise import mp_tail
from scipy_discrete_extras._numerics.precise import confirmed, mp_power


@pytest.mark.parametrize("exponent", [7, 2**32 + 1, 10**80])
def test_a_power_keeps_every_digit_at_any_exponent(exponent):
    with mpmath.workdps(30):
        base, exponent = mpmath.mpf(0.99999), mpmath.mpf(exponent)
        assert abs(mp_power(base, exponent) / base**exponent - 1) < 1e-29


def test_a_slow_geometric_tail_from_a_huge_start_is_right_at_the_first_precision():
    errors = []

    def compute():
        first, ratio = mpmath.mpf(10) ** 100, mpmath.mpf(0.99999)
        total = mp_tail(lambda k: mp_power(ratio, k - first), first, mpmath.inf, ())
        errors.append(abs(total * (1 - ratio) - 1))
        return total

    confirmed(compute, 16, lost=100)
    assert len(errors) == 2
    assert max(errors) < 1e-20
