"""Functions that turn a user's formula, or another law, into a full law."""
