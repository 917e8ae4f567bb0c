"""Numerical tools. They take arrays and functions, and import no law.

The modules here hold special functions, and helpers for arrays and for precision. Each
subpackage has one job, and there ``x_precise`` is ``x`` in mpmath.
"""
