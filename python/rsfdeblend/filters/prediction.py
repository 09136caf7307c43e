"""f-x deconvolution: at one frequency, linear events are predictable from trace to trace."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rsfdeblend.filters.windows import Stack, Windows, Windowwise


class Prediction(Windowwise):
    """Replaces each trace by the mean of its predictions from either side.

    One filter of `length` points per window fits both directions, since a plane wave read
    backwards and conjugated obeys the same recursion. The level is the prewhitening, as a part of
    the zero-lag autocorrelation.
    """

    def __init__(self, windows: Windows, length: int) -> None:
        super().__init__(windows)
        self._length = min(length, windows.embedding.shape[0] // 2)

    def filtered(self, windows: Stack, level: float) -> Stack:
        length = self._length
        if length == 0:
            return windows
        both = np.stack([windows, windows[:, ::-1].conj()], axis=1).astype(np.complex128)
        runs = sliding_window_view(both, length + 1, axis=2).reshape(len(both), -1, length + 1)
        products = runs[..., :-1].conj().swapaxes(1, 2) @ runs
        power = np.einsum("wii->w", products[..., :-1]).real / length
        damping = (level * power + 1e-30)[:, None, None] * np.eye(length)
        taps = np.linalg.solve(products[..., :-1] + damping, products[..., -1:])
        predicted = (runs[..., :-1] @ taps).reshape(len(both), 2, -1)
        total, count = np.zeros_like(windows), np.zeros(windows.shape[1], np.float32)
        total[:, length:] += predicted[:, 0]
        total[:, :-length] += predicted[:, 1, ::-1].conj()
        count[length:] += 1
        count[:-length] += 1
        return total / count
