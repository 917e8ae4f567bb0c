"""The base classes: everything that a law does not have to write itself."""
