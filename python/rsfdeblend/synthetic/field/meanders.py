"""Smooth random curves: a vessel's wander, a cable's feathering, the bends of a road."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Metres

_WAVELENGTHS = np.array([1.0, 1.9, 3.7])  # in no simple ratio, so that the curve does not repeat


@dataclass(frozen=True)
class Meanders:
    """For each line, a sum of sines with an RMS of 1. The arrays are (line, sine)."""

    wavenumbers: NDArray[np.float64]  # radians per metre
    phases: NDArray[np.float64]

    @classmethod
    def drawn(cls, lines: int, shortest: float, rng: np.random.Generator) -> Self:
        """No wavelength is below `shortest` metres."""
        shape = lines, len(_WAVELENGTHS)
        wavelengths = shortest * _WAVELENGTHS * rng.uniform(1, 1.4, shape)
        return cls(2 * np.pi / wavelengths, rng.uniform(0, 2 * np.pi, shape))

    def at(self, along: Metres, line: Indices | int = 0) -> NDArray[np.float64]:
        sines = np.sin(self.wavenumbers[line] * along[:, None] + self.phases[line])
        return np.asarray(sines.sum(axis=1) * math.sqrt(2 / len(_WAVELENGTHS)))
