"""The regular axes that the operators work on: of time, of space, and of their models."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.ranges import Range

# The transforms make grids of their own, and name the parameter that makes one too large.
_LENGTH, _FINITE = Range(least=1, most=10**100, whole=True), Range(least=-1e100, most=1e100)


@dataclass(frozen=True)
class Grid:
    """Evenly spaced positions on one axis."""

    n: int
    o: float
    d: float

    def __post_init__(self) -> None:
        _LENGTH.require(n=self.n)
        _FINITE.require(o=self.o, d=self.d)

    @property
    def positions(self) -> NDArray[np.float64]:
        return self.o + self.d * np.arange(self.n, dtype=np.float64)
