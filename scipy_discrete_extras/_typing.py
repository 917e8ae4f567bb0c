"""Type aliases."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Bools: TypeAlias = NDArray[np.bool_]
Ints: TypeAlias = NDArray[np.int64]
Rng: TypeAlias = np.random.Generator

#: A float64 scalar that holds for every point, or a 1-d array with a value per point.
Param: TypeAlias = Any
#: Draws: int64 where that holds them all, else float64.
Draws: TypeAlias = NDArray[Any]
#: An mpmath number.
Mpf: TypeAlias = Any
