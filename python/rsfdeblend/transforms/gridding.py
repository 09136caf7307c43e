"""The Kaiser-Bessel kernel, by which an FFT serves frequencies or positions off its grid.

For a kernel phi with the transform phi^, and |u| <= 1 / (2 oversampling),

    exp(2 pi i p u) = sum over integers j of phi(p - j) exp(2 pi i j u) / phi^(u)

to about exp(-pi taps sqrt(1 - 1 / oversampling)). The shape parameter puts the first zero of
phi^ at the nearest alias of the band's edge.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class KaiserBessel:
    taps: int  # even
    oversampling: float

    @property
    def _shape(self) -> float:
        widened = self.taps / self.oversampling * (self.oversampling - 0.5)
        return float(np.pi * np.sqrt(widened**2 - 0.8))

    def weights(self, fraction: ArrayLike) -> NDArray[np.float64]:
        """(..., tap) for p = floor(p) + `fraction`; the first tap is floor(p) + 1 - taps / 2."""
        distance = np.subtract.outer(fraction, np.arange(self.taps) + 1 - self.taps // 2)
        inside = np.sqrt(np.maximum(1 - (2 * distance / self.taps) ** 2, 0))
        return np.asarray(np.i0(self._shape * inside) / np.i0(self._shape))

    def transform(self, u: ArrayLike) -> NDArray[np.float64]:
        root = np.sqrt(self._shape**2 - (np.pi * self.taps * np.asarray(u)) ** 2)
        return np.asarray(self.taps * np.sinh(root) / root / np.i0(self._shape))
