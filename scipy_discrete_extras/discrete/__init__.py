"""Laws on the integers, a file per family."""
