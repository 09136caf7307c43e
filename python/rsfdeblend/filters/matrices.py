"""Stacks of complex matrices made from windows of traces, stored or implicit."""

from typing import Protocol

import numpy as np

from rsfdeblend.filters.windows import Embedding, Stack


class Matrices(Protocol):
    shape: tuple[int, int]

    def times(self, right: Stack) -> Stack:
        """H right."""

    def projected(self, left: Stack) -> Stack:
        """left' H."""

    def summed(self, left: Stack, right: Stack) -> Stack:
        """The entries of the product `left right`, summed onto their traces: flat windows."""


class DenseMatrices:
    def __init__(self, windows: Stack, embedding: Embedding) -> None:
        self._down, self._across = embedding.offsets()
        self._size, self.shape = windows.shape[1], embedding.matrix_shape
        self.entries = np.take(windows, self._down[:, None] + self._across, axis=1)

    def times(self, right: Stack) -> Stack:
        return self.entries @ right

    def projected(self, left: Stack) -> Stack:
        return adjoint(left) @ self.entries

    def summed(self, left: Stack, right: Stack) -> Stack:
        product = left @ right
        windows = np.zeros((len(product), self._size), np.complex64)
        for row, offset in enumerate(self._down):
            windows[:, offset + self._across] += product[:, row]
        return windows


class HankelMatrices:
    """(Block-)Hankel matrices that are never formed (Cheng, 2017, appendix B).

    A product with one is a correlation with the window, and the sums along the anti-diagonals of
    a rank-one matrix are a convolution. Both go through FFTs no longer than the window.
    """

    def __init__(self, windows: Stack, embedding: Embedding) -> None:
        import scipy.fft  # 0.1 s of start-up that small windows do not need

        self._fft, self.shape = scipy.fft, embedding.matrix_shape
        self._window, self._lags, self._shifts = embedding.shape, embedding.lags, embedding.shifts
        self._padded = [scipy.fft.next_fast_len(n) for n in embedding.shape]
        self._spectra = self._transform(windows[:, None], embedding.shape)

    def times(self, right: Stack) -> Stack:
        correlated = self._spectra * self._transform(adjoint(right), self._shifts).conj()
        return self._inverse(correlated, self._lags).swapaxes(1, 2)

    def projected(self, left: Stack) -> Stack:
        correlated = self._spectra * self._transform(left.swapaxes(1, 2), self._lags).conj()
        return self._inverse(correlated, self._shifts)

    def summed(self, left: Stack, right: Stack) -> Stack:
        terms = self._transform(left.swapaxes(1, 2), self._lags)
        terms *= self._transform(right, self._shifts)
        return self._inverse(terms.sum(axis=1, keepdims=True), self._window)[:, 0]

    def _transform(self, vectors: Stack, shape: tuple[int, ...] | None) -> Stack:
        arrays = vectors.reshape(*vectors.shape[:2], *shape or ())
        return np.asarray(self._fft.fftn(arrays, self._padded, range(2, arrays.ndim)))

    def _inverse(self, spectra: Stack, shape: tuple[int, ...] | None) -> Stack:
        arrays = self._fft.ifftn(spectra, axes=range(2, spectra.ndim), overwrite_x=True)
        return np.asarray(arrays[..., *map(slice, shape or ())]).reshape(*spectra.shape[:2], -1)


def adjoint(stack: Stack) -> Stack:
    return stack.conj().swapaxes(-1, -2)
