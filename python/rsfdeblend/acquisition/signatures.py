"""Convolution of every shot with its own signature, and correlation, its adjoint."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.codes import ShotCodes
from rsfdeblend.acquisition.shifting import Shifts
from rsfdeblend.arrays import Samples
from rsfdeblend.transforms.fft import fast_length

_BLOCK_SAMPLES = 1 << 17  # transformed at a time, so that the spectra stay in the cache
_WATER_LEVEL = 0.1  # of a signature's usual power; less would amplify the cut ends of the traces


class Signatures:
    """Between one receiver's shots, of `nt` samples, and its coded shots, of `span`; both flat."""

    def __init__(self, codes: ShotCodes, nt: int) -> None:
        self._which, self.nt, self.span = codes.which, nt, nt + codes.length - 1
        self._length = fast_length(self.span)
        self._signatures = codes.signatures

    @cached_property
    def _spectra(self) -> NDArray[np.complex64]:
        return np.asarray(np.fft.rfft(self._signatures, self._length), np.complex64)

    def blend(self, shots: Samples, delays: Shifts, record: Samples) -> None:
        """Add the coded `shots` to one receiver's `record`."""
        delays.add(self._filter(shots, self._spectra, self.span).reshape(1, -1), record[None])

    def comb(self, record: Samples, cuts: Shifts) -> Samples:
        """The adjoint of `blend`, for the transpose of its delays."""
        coded = np.zeros((1, len(self._which) * self.span), np.float32)
        cuts.add(record[None], coded)
        return self._filter(coded, self._spectra, self.nt, correlate=True).ravel()

    def deconvolve(self, combed: Samples) -> Samples:
        """Divide by each signature's autocorrelation (Kontakis, 2023, equation 2.3.18)."""
        power = np.abs(self._spectra) ** 2
        usual = np.sum(power**2, axis=1) / np.maximum(power.sum(axis=1), 1e-30)
        floor = _WATER_LEVEL * usual[:, None] + 1e-30
        return self._filter(combed, 1 / np.maximum(power, floor), self.nt).ravel()

    def _filter(
        self, traces: Samples, responses: NDArray[np.inexact], kept: int, correlate: bool = False
    ) -> Samples:
        from scipy import fft  # slow to load, and an inversion may never get here

        table = traces.reshape(len(self._which), -1)
        made = np.empty((len(table), kept), np.float32)
        step = _BLOCK_SAMPLES // self._length + 1
        for first in range(0, len(table), step):
            block = slice(first, first + step)
            spectra, own = fft.rfft(table[block], self._length), responses[self._which[block]]
            spectra *= own.conj() if correlate else own
            made[block] = fft.irfft(spectra, self._length, overwrite_x=True)[:, :kept]
        return made
