"""Choose a law for the number of claims on a motor policy, from a table with an open class.

The data are one year's claims on 9,461 Belgian policies (Thyrion 1961; Bühlmann 1970), with
the nine policies that had five claims or more put in one class.
"""

import scipy_discrete_extras as sde

CLAIMS = sde.table([0, 1, 2, 3, 4, "5+"], [7840, 1317, 239, 42, 14, 9])


def main() -> None:
    ranking = sde.compare(CLAIMS)
    best = ranking.best
    print(ranking, best.summary(), best.expected(), sep="\n\n", end="\n\n")

    for name, (low, high) in best.confint().items():
        print(f"95% profile interval of {name}: {low:.3g} to {high:.3g}")

    print(f"\n{'law':<20}{'chi-square':>11}{'p':>9}{'P(5 claims or more)':>22}")
    for fit in (best, ranking["nbinom"], ranking["poisson"]):
        test = fit.gof()
        print(f"{fit.name:<20}{test.statistic:11.1f}{test.pvalue:9.2g}{fit.dist.sf(4):22.2g}")
    print(f"{'observed':<40}{CLAIMS.counts[-1] / CLAIMS.nobs:22.2g}")


if __name__ == "__main__":
    main()
