"""Probability laws that scipy.stats lacks: exact, fast, and right far into the tails."""
