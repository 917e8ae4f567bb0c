"""A guide table: find a uniform's place in a cdf in about one step."""

import numpy as np

from .._typing import Floats, Ints

_CELLS_AN_ENTRY = 4


class Guide:
    """A guide to a rising `cdf` that ends at 1."""

    def __init__(self, cdf: Floats) -> None:
        self.cdf = cdf
        self.cells = _CELLS_AN_ENTRY * 2 ** cdf.size.bit_length()  # so that products are exact
        passed = np.ceil(cdf * self.cells).astype(np.intp)
        self.entries = np.cumsum(np.bincount(passed, minlength=self.cells)[: self.cells])

    def find(self, uniforms: Floats) -> Ints:
        """Return the first entry above each uniform."""
        entry = self.entries[(uniforms * self.cells).astype(np.intp)]
        missed = np.flatnonzero(self.cdf[entry] <= uniforms)
        entry[missed] = np.searchsorted(self.cdf, uniforms[missed], "right")
        return entry

    def steps(self) -> float:
        """Return the expected comparisons in a search."""
        hit = np.minimum(self.cdf[self.entries] * self.cells - np.arange(self.cells), 1).mean()
        return 1 + (1 - hit) * np.log2(self.cdf.size)
