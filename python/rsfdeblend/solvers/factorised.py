"""Another path to `filters.factorised`, which released code may import from here."""

from rsfdeblend.filters.factorised import Factors, Matrices, Measurements

__all__ = ["Factors", "Matrices", "Measurements"]
