import numpy as np
import pytest

from scipy_discrete_extras import ghgb3, sibuya
from scipy_discrete_extras._sampling import bins
from scipy_discrete_extras._sampling.table import Table
from sweeps.judge import faults

CASES = [(sibuya, (0.1,)), (ghgb3, (500.0, 500.0, 0.5)), (ghgb3, (1e6, 1e6, 1e6))]


@pytest.fixture(autouse=True)
def quiet():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize(("law", "shapes"), CASES)
def test_the_pmf_lies_between_each_bins_floor_and_ceiling(law, shapes):
    cover = bins.unimodal(law._counted(*map(np.float64, shapes)), 10**5)
    offsets = np.floor(np.linspace(0, 1, 7)[:, None] * (cover.width - 1))
    pmf = law.pmf(cover.origin + cover.left + offsets, *shapes) * cover.width
    assert (cover.floor <= pmf * (1 + 1e-13)).all()
    assert (pmf <= cover.ceiling * (1 + 1e-13)).all()


@pytest.mark.parametrize("cover", [bins.unimodal, bins.single_values])
@pytest.mark.parametrize(("law", "shapes"), [(sibuya, (0.3,)), *CASES[2:]])
def test_a_coarse_table_is_still_exact(law, shapes, cover):
    # Set up for one draw, it leaves much to the strips and the tails.
    counted = law._counted(*map(np.float64, shapes))
    draws = Table(counted, cover(counted, 1), 1).sampler().draw(np.random.default_rng(1), 300_000)
    assert faults(draws, law(*shapes)) == []
