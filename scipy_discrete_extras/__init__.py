"""Probability laws that scipy.stats lacks: exact, fast, and right far into the tails."""

from .discrete.sibuya import sibuya as sibuya
from .discrete.waring import genwaring as genwaring
from .discrete.waring import ghgb3 as ghgb3
from .discrete.waring import marlow as marlow
from .discrete.waring import mizutani as mizutani
from .discrete.waring import waring as waring
from .discrete.waring import yule as yule
from .fitting import compare as compare
from .fitting import fit as fit
from .fitting import table as table
