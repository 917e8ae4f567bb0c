"""The integrals behind the densities and tails of the continuous laws."""
