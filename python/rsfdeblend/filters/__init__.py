"""Coherency filters: each keeps what is predictable from trace to trace."""
