"""Mix further masses into an array of draws, by writing over it at random positions.

Say the draws stand for a mass s, and a mass m is to join it. Its values are written at
uniform positions, a Poisson number of them with mean log(1 + m/s) for each position. Every
position then keeps its value with chance s/(s + m), independently of the others. So the
work is in proportion to m, and no pass searches the array for draws that need more.
"""

from collections.abc import Callable, Sequence

import numpy as np

from .._numerics.regimes import runs
from .._typing import Draws, Floats, Rng
from .fill import at_once, to_floats_in_place

#: ``draw(rng, chosen)`` returns a value for each number of a layer, and a mass for each layer.
Group = tuple[Callable[[Rng, np.ndarray], Draws], Floats]


def write_over(rng: Rng, draws: Draws, values: Draws) -> Draws:
    """Write `values` at random positions, the later over the earlier. It may promote `draws`."""
    if values.dtype.kind == "f" and draws.dtype.kind == "i":
        draws = to_floats_in_place(draws)
    draws[rng.integers(draws.size, size=values.size)] = values
    return draws


class Layers:
    """Groups of layers, to go over draws that stand for the mass `base`."""

    def __init__(self, base: float, groups: Sequence[Group]) -> None:
        self.groups = []
        for draw, masses in groups:
            below = np.concatenate([[base], masses]).cumsum()
            numbers = np.arange(masses.size, dtype=np.min_scalar_type(masses.size))
            self.groups.append((draw, numbers, np.log1p(masses / below[:-1])))
            base = below[-1]

    def cover(self, rng: Rng, draws: Draws) -> Draws:
        """Write every layer over `draws`, in place."""
        for draw, numbers, rates in self.groups:
            chosen = numbers.repeat(rng.poisson(rates * draws.size))
            for some in runs(chosen.size, at_once(draws.nbytes) // 2):
                draws = write_over(rng, draws, draw(rng, chosen[some]))
        return draws
