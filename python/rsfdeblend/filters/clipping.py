"""Limits the size of every entry of the frequency slices.

What is cut off is their soft threshold: the sparse term of robust PCA (Cheng, 2017, equation C.5a).
"""

import numpy as np

from rsfdeblend.arrays import Samples
from rsfdeblend.kernels.cells import CELL
from rsfdeblend.kernels.compiling import kernel
from rsfdeblend.kernels.simd import LANES, load, maximum, splat, sqrt, store


class Clipping:
    """A `SliceFilter` that keeps each entry's phase, and its magnitude up to the level."""

    def move(self, position: tuple[float, ...]) -> None:
        """It has no windows."""

    def peak(self, given: Samples) -> float:
        """The level from which nothing is cut."""
        return float(np.square(given).sum(axis=2).max() ** 0.5)

    def apply(self, given: Samples, made: Samples, level: float) -> None:
        _clip(given, made, np.float32(max(level, 1e-15)))


@kernel
def _clip(given: Samples, made: Samples, limit: np.float32) -> None:
    for at in range(0, given.size, CELL):
        real, imag = load(given, at), load(given, at + LANES)
        gain = splat(limit) / maximum(sqrt(real * real + imag * imag), splat(limit))
        store(made, at, gain * real)
        store(made, at + LANES, gain * imag)
