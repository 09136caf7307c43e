"""RSF files and streams, parameters and self-documentation. No numba, no SciPy."""
