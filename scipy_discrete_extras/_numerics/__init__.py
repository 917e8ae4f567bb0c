"""Numerical tools. They take arrays and functions, and know no law."""
