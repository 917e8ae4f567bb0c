import importlib
import runpy
import sys
from pathlib import Path

import pytest


def test_a_missing_statsmodels_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "statsmodels", None)
    monkeypatch.delitem(sys.modules, "scipy_discrete_extras.regression", raising=False)
    with pytest.raises(ImportError, match=r"pip install 'scipy-discrete-extras\[regression\]'"):
        importlib.import_module("scipy_discrete_extras.regression")


def test_the_example_ranks_the_four_models(capsys):
    pytest.importorskip("statsmodels")
    example = Path(__file__).parents[2] / "examples" / "health_visits_regression.py"
    runpy.run_path(str(example), run_name="__main__")
    rows = capsys.readouterr().out.splitlines()[1:5]
    poisson, nbinom, tweedie, waring = (float(row[20:35]) for row in rows)
    assert poisson < nbinom < tweedie < waring
    assert waring - nbinom == pytest.approx(378, abs=0.5)
