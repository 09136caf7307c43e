"""Filters that take each window of each frequency as a complex vector, in NumPy."""

from abc import ABC, abstractmethod

import numpy as np

from rsfdeblend.arrays import Samples
from rsfdeblend.filters.matrices import Stack
from rsfdeblend.filters.windows import Windows
from rsfdeblend.kernels.simd import LANES


class Windowwise(ABC):
    """Cuts slices into windows, and merges the filtered ones under their tapers."""

    def __init__(self, windows: Windows) -> None:
        self.windows = windows
        self._taper = windows.embedding.taper()

    @abstractmethod
    def filtered(self, windows: Stack, level: float) -> Stack:
        """Filter the flat windows of one slice. It may overwrite them."""

    def move(self, position: tuple[float, ...]) -> None:
        self.windows.move(position)

    def peak(self, given: Samples) -> float:
        return self.windows.largest_level(given)

    def apply(self, given: Samples, made: Samples, level: float) -> None:
        rows = self.windows.rows
        for spectra, result in zip(given, made, strict=True):
            table = np.zeros((LANES, len(spectra) + 1), np.complex64)  # column EMPTY stays zero
            table[:, :-1] = (spectra[:, 0] + 1j * spectra[:, 1]).T
            windows = self.filtered(table[:, rows].reshape(-1, rows.shape[1]), level) * self._taper
            for part, values in enumerate((windows.real, windows.imag)):
                for lane, weights in enumerate(values.reshape(LANES, -1)):
                    total = np.bincount(rows.ravel() + 1, weights, len(spectra) + 1)[1:]
                    result[:, part, lane] = total * self.windows.share
