"""Silence what a law has to say of the extreme shapes that a search tries."""

from __future__ import annotations

import contextlib
import threading
import warnings
from collections.abc import Iterator

import numpy as np


class _SharedFilter:
    """A warnings filter that the first thread in sets, and the last one out removes.

    The filters are global, so threads that each saved and restored them would leave them set.
    """

    def __init__(self) -> None:
        self._lock, self._users, self._saved = threading.Lock(), 0, contextlib.ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._saved.enter_context(warnings.catch_warnings())
                warnings.simplefilter("ignore", RuntimeWarning)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._saved.close()


_FILTER = _SharedFilter()


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Ignore floating-point errors and RuntimeWarnings."""
    with np.errstate(all="ignore"), _FILTER:
        yield
