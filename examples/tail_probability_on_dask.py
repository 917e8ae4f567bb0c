"""Estimate a tail probability from a billion draws, in bounded memory, on Dask.

Usage: python examples/tail_probability_on_dask.py [DRAWS]
"""

import argparse
import time

import scipy_discrete_extras as sde
from scipy_discrete_extras.dask import rvs

THRESHOLD = 10**7


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("draws", nargs="?", type=float, default=1e9)
    n = int(parser.parse_args().draws)

    law = sde.discrete_stable(2, 0.7)
    start = time.perf_counter()
    # Each chunk is drawn, counted and dropped, so memory is a few chunks of 32 MB.
    estimate = (rvs(law, n, chunks=4_000_000, rng=1) > THRESHOLD).mean().compute()
    seconds = time.perf_counter() - start

    exact = law.sf(THRESHOLD)
    print(f"P(X > {THRESHOLD:,}) for {law}")
    print(f"  from {n:,} draws in {seconds:.1f} s: {estimate:.4e}")
    print(f"  exact: {exact:.4e}, with a standard error of {(exact / n) ** 0.5:.1e} for that many")


if __name__ == "__main__":
    main()
