"""Seeded sweeps over every law's whole domain. The tests run a slice of each."""
