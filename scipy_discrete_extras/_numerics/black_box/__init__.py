"""A user's transform: its coefficients, and stand-ins that run its formula more accurately."""
