"""The regular axes that the operators work on: of time, of space, and of their models."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Grid:
    """Evenly spaced positions on one axis."""

    n: int
    o: float
    d: float

    @property
    def positions(self) -> NDArray[np.float64]:
        return self.o + self.d * np.arange(self.n, dtype=np.float64)
