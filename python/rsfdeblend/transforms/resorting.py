"""Operators that move traces or their samples, so that a transform sees simpler events."""

from math import ceil, prod

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.kernels.team import ALONE, Team
from rsfdeblend.transforms.fft import TimeFFT, fast_length, to_cells
from rsfdeblend.transforms.wavelet import real_fft_gain

_TAILS = 8  # samples, of a fractional shift


class Resorting:
    """The model's trace at an index is the data's trace whose number `order` holds there."""

    def __init__(self, order: Indices, data_shape: tuple[int, ...]) -> None:
        self.model_shape, self.data_shape = (*order.shape, data_shape[-1]), data_shape
        self._order, self._inverse = order.ravel(), np.argsort(order, axis=None)

    def forward(self, model: Samples) -> Samples:
        return model.reshape(len(self._order), -1).take(self._inverse, 0).reshape(self.data_shape)

    def adjoint(self, data: Samples) -> Samples:
        return data.reshape(len(self._order), -1).take(self._order, 0).reshape(self.model_shape)


class Moveout:
    """Gives flat events the `moveout` of each trace, in samples. The model's traces are longer."""

    def __init__(self, moveout: NDArray[np.float64], nt: int, team: Team = ALONE) -> None:
        longer = nt + ceil(np.ptp(moveout))
        self.model_shape, self.data_shape = (*moveout.shape, longer), (*moveout.shape, nt)
        length = fast_length(longer + _TAILS)
        cycles = np.arange((length + 1) // 2) / length
        self._flat = TimeFFT(longer, length, np.ones(len(cycles)), team=team)
        self._curved = TimeFFT(nt, length, real_fft_gain(cycles, length), team=team)
        angles = 2 * np.pi * np.multiply.outer(cycles, moveout.max() - moveout)
        self._advances = to_cells(np.exp(1j * angles.astype(np.float32)))

    def forward(self, model: Samples) -> Samples:
        return self._curved.adjoint(self._turned(self._flat.forward(model), 1))

    def adjoint(self, data: Samples) -> Samples:
        return self._flat.adjoint(self._turned(self._curved.forward(data), -1))

    def _turned(self, spectra: Samples, sign: int) -> Samples:
        crossed = spectra[..., ::-1, :] * self._advances[..., 1:, :]
        crossed *= np.array([[-sign], [sign]], np.float32)
        spectra *= self._advances[..., :1, :]
        spectra += crossed
        return spectra


def across_lines(shape: tuple[int, ...]) -> Resorting:
    """To `shape`, (lines..., window, slope, time), from (window, slope, line, time)."""
    rows = np.arange(prod(shape[:-1])).reshape(-1, *shape[-3:-1])
    return Resorting(np.moveaxis(rows, 0, -1), shape)
