"""Laws with a density, a file per family."""
