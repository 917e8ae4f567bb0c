"""Random variate machinery. It takes arrays and functions, and knows no law."""
