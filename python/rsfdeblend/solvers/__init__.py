"""Iterations that take plain callables, know no seismic and print nothing."""
