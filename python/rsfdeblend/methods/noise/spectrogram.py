"""One receiver's record in time and frequency, and weights on it."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.transforms.tapers import sine_taper

Spectra = NDArray[np.complex64]

FAINT = np.float32(1e-30)  # a power that keeps ratios finite
_PASSED = 0.5  # thresholds; noise of that rms, shared among its shots, stays under one


class Spectrogram:
    """A tight frame of (frame, frequency), in which white noise has its own power.

    Frame k has its middle on sample k * `hop`.
    """

    def __init__(self, window: int, size: int) -> None:
        self.hop, self._size = window // 2, size
        self.frames = -(-size // self.hop) + 1
        self._taper = np.sin(np.pi / 2 * sine_taper(window) ** 2).astype(np.float32)

    def spectra(self, samples: Samples, frames: Indices | slice = slice(None)) -> Spectra:
        padded = np.zeros((self.frames + 1) * self.hop, np.float32)
        padded[self.hop : self.hop + self._size] = samples
        windows = sliding_window_view(padded, 2 * self.hop)[:: self.hop][frames]
        return np.asarray(fft.rfft(windows * (self._taper / np.float32(self.hop**0.5))))

    def samples(self, spectra: Spectra, frames: Indices) -> Samples:
        """The other frames count as silent."""
        windows = fft.irfft(spectra) * (self._taper * np.float32(self.hop**0.5))
        halves = np.zeros((self.frames + 1, self.hop), np.float32)
        halves[frames] = windows[:, : self.hop]
        halves[frames + 1] += windows[:, self.hop :]
        return halves.ravel()[self.hop : self.hop + self._size]


@dataclass(frozen=True)
class NoisePower:
    """The `power` of noise in some `frames` of a spectrogram. It is zero where there is none."""

    spectrogram: Spectrogram
    frames: Indices
    power: Samples

    @classmethod
    def of(cls, spectrogram: Spectrogram, power: Samples) -> "NoisePower | None":
        frames = np.flatnonzero(power.any(axis=1))
        return cls(spectrogram, frames, power[frames]) if frames.size else None

    def noise_in(self, residual: Samples, level: float) -> Samples:
        """A cell counts less as the threshold `level` falls, so that its noise never passes."""
        kept = np.float32((_PASSED * level) ** 2)
        lost = np.maximum(self.power - kept, 0) / (self.power + FAINT)
        spectra = self.spectrogram.spectra(residual, self.frames)
        return self.spectrogram.samples(spectra * lost, self.frames)


def power_of(spectra: Spectra) -> Samples:
    """Smoothed over the nearest frames and frequencies."""
    return smoothed(smoothed(np.square(abs(spectra))).T).T + FAINT


def smoothed(table: Samples) -> Samples:
    """Along its first axis."""
    padded = np.concatenate([table[:1], table, table[-1:]])
    return np.asarray(0.5 * table + 0.25 * (padded[:-2] + padded[2:]))
