"""Separation of simultaneous-source ("blended") seismic data."""

__version__ = "0.1.0"
