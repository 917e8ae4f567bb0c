"""Compare the digamma law's generators, as in section 6 of Devroye (1992), and time them here.

The paper's measure is the expected number of trials a draw. Its headline is that the best of
its first four methods needs at most 4.4132696 on a grid of powers of two.
"""

import time

import numpy as np

from scipy_discrete_extras import digamma

PAPER = ("sibuya", "waring", "two_piece", "pareto")
OTHERS = ("monotone", "shifted_waring", "logser_mixture", "waring_mixture")
GRID = 2.0 ** np.arange(-5, 6)
SHAPES = [(0.125, 1), (0.05, 0.1), (2, 1.5), (0.5, 8), (30, 0.5), (-0.4, 0.5)]
SIZE = 50_000
MOST_TRIALS = 12


def nanoseconds(a: float, c: float, method: str | None, size: int) -> float:
    start = time.perf_counter()
    digamma.rvs(a, c, size=size, method=method, rng=0)
    return (time.perf_counter() - start) / size * 1e9


def print_regions() -> None:
    trials = np.array([digamma.iterations(GRID, GRID[:, None], method=name) for name in PAPER])
    print("The best of", ", ".join(f"{i} {name}" for i, name in enumerate(PAPER, 1)))
    print("  c \\ a " + "".join(f"{a:8.3g}" for a in GRID))
    for c, row in zip(GRID, trials.transpose(1, 2, 0), strict=True):
        print(f"{c:8.3g}" + "".join(f"{cell.argmin() + 1:3d}:{cell.min():4.2f}" for cell in row))
    best = trials.min(axis=0)
    row, column = np.unravel_index(best.argmax(), best.shape)
    print(f"At most {best.max():.7f} trials, at a = {GRID[column]:g} and c = {GRID[row]:g}\n")


def print_timings() -> None:
    print("Expected trials, and nanoseconds a draw on this machine")
    print(" " * 16 + "".join(f"{f'({a}, {c})':>15}" for a, c in SHAPES))
    for name in (*PAPER, *OTHERS):
        cells = []
        for a, c in SHAPES:
            trials = digamma.iterations(a, c, method=name)
            timing = f"{nanoseconds(a, c, name, SIZE):.0f}" if trials <= MOST_TRIALS else "-"
            cells.append(f"{trials:9.3g} {timing:>5}")
        print(f"{name:16}" + "".join(cells))
    bulk = (f"{nanoseconds(a, c, None, 10**6):15.1f}" for a, c in SHAPES)
    print("default, 1e6    " + "".join(bulk))


if __name__ == "__main__":
    print_regions()
    print_timings()
