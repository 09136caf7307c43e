"""Shot logs: text tables and the times in them. No numba, no SciPy."""
