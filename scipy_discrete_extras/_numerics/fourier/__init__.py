"""Oscillating sums and integrals, which lead between a law and its transform."""
