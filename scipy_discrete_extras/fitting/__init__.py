"""Maximum likelihood for any law that is passed in."""

from .goodness import Cells, GoodnessOfFit, VuongTest
from .ranking import Ranking, compare
from .result import Fit
from .single import fit
from .tables import Table, table

__all__ = [
    "Cells",
    "Fit",
    "GoodnessOfFit",
    "Ranking",
    "Table",
    "VuongTest",
    "compare",
    "fit",
    "table",
]
