"""Sum, integrate, interpolate, extrapolate and search any function."""
