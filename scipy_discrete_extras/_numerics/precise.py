"""Arbitrary precision: a lock on the working digits, and results that are confirmed."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import mpmath

from .._typing import Mpf

# mpmath keeps its precision in one global, which threads would change under each other.
_PRECISION_LOCK = threading.RLock()
_GUARD_DIGITS = 10
# A result that is still 0, or still moving, with this many spare digits is final.
_MAX_SPARE_DIGITS = 2500
# mpmath squares once for each bit of a whole exponent, which beyond this costs more than exp.
_SQUARINGS_UP_TO = 2**32
#: An exponent is at most its parameters times a logarithm, which takes this many bits.
GUARD_BITS = 16
#: How many of the working digits only offset cancellation within a formula.
LOST_DIGITS: ContextVar[int] = ContextVar("lost", default=0)


@contextmanager
def working_digits(dps: int) -> Iterator[None]:
    """Set mpmath's precision, and keep this package's other threads from changing it."""
    with _PRECISION_LOCK, mpmath.workdps(dps):
        yield


def digits_spanned(*numbers: Mpf) -> int:
    """Return the digits that adding 1 to the largest or the smallest number would lose."""
    return int(0.302 * max((abs(mpmath.mag(x)) for x in numbers if x), default=0))


def confirmed(compute: Callable[[], Mpf], dps: int, lost: int = 0) -> Mpf:
    """Run `compute` at rising precision until two results agree to `dps` digits.

    `lost` digits are known to cancel, and are added from the start.
    """
    spare, previous = _GUARD_DIGITS, None
    while True:
        with working_digits(dps + lost + spare):
            token = LOST_DIGITS.set(lost)
            try:
                value = mpmath.mpmathify(compute())
            finally:
                LOST_DIGITS.reset(token)
            if not mpmath.isfinite(value):
                return value
            settled = previous is not None and abs(value - previous) * 10**dps * 10 <= abs(value)
        if settled and (value or spare > _MAX_SPARE_DIGITS):
            with working_digits(dps + 2):
                return +value
        if spare > _MAX_SPARE_DIGITS:
            raise ArithmeticError(f"no {dps} digits agree with {spare} digits to spare")
        spare, previous = 2 * spare, value


def mp_power(base: Mpf, exponent: Mpf) -> Mpf:
    """Return ``base**exponent`` for a positive base, quickly also for a huge whole exponent."""
    if exponent < _SQUARINGS_UP_TO:
        return base**exponent
    with mpmath.extraprec(mpmath.mag(exponent) + GUARD_BITS):
        return mpmath.exp(exponent * mpmath.log(base))
