"""Fit heavy-tailed laws to daily returns, and set their extreme losses beside the normal law's.

    python heavy_tailed_returns.py [FILE]

FILE holds one return a line, under at most one header line. Without it, ten years of returns are
simulated from Student's law with three degrees of freedom, which is none of the laws fitted.
"""

import sys
from pathlib import Path

import numpy as np
from scipy import stats

import scipy_discrete_extras as sde

LAWS = (stats.norm, sde.symmetric_stable, sde.linnik)
#: A loss is exceeded once in so many days.
DAYS = np.array([20, 100, 1_000, 10_000])


def read_returns(path: str) -> np.ndarray:
    try:
        lines = Path(path).read_text(encoding="utf-8-sig").splitlines()
    except (OSError, UnicodeError) as error:
        raise SystemExit(f"cannot read {path}: {error}") from None
    returns = []
    for number, line in enumerate(lines, 1):
        try:
            returns.append(float(line))
        except ValueError:
            if number > 1 and line.strip():
                raise SystemExit(f"{path}, line {number}: {line!r} is not a number") from None
    if not np.isfinite(returns).all() or len(set(returns)) < 10:
        raise SystemExit(f"{path} must hold finite returns, at least ten of them distinct")
    return np.array(returns)


def main() -> None:
    if len(sys.argv) > 1:
        returns = read_returns(sys.argv[1])
    else:
        returns = 0.04 + 0.7 * np.random.default_rng(0).standard_t(3, 2_500)

    fits = [sde.fit(law, returns) for law in LAWS]
    for fit in fits:
        listed = ", ".join(f"{name} = {value:.4g}" for name, value in fit.params.items())
        print(f"{fit.name:<18}AIC {fit.aic:9.1f}   {listed}")

    print(f"\n{'loss, one day in':<18}" + "".join(f"{days:>10,}" for days in DAYS))
    for fit in fits:
        print(f"{fit.name:<18}" + "".join(f"{-q:10.2f}" for q in fit.dist.ppf(1 / DAYS)))
    seen = np.quantile(returns, 1 / DAYS[returns.size >= DAYS])
    print(f"{'observed':<18}" + "".join(f"{-q:10.2f}" for q in seen))


if __name__ == "__main__":
    main()
