"""One receiver's record in time and frequency, and weights on it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.transforms.tapers import sine_taper

Spectra = NDArray[np.complex64]

FAINT = np.float32(1e-30)  # a power that keeps ratios finite
_PASSED = 0.5  # thresholds; noise of that rms, shared among its shots, stays under one
_AT_ONCE = 1 << 15  # samples


class Spectrogram:
    """A tight frame of (frame, frequency), in which white noise has its own power.

    Frame k has its middle on sample k * `hop`.
    """

    def __init__(self, window: int, size: int) -> None:
        self.hop, self._size = window // 2, size
        self.frames = -(-size // self.hop) + 1
        self._taper = np.sin(np.pi / 2 * sine_taper(window) ** 2).astype(np.float32)

    def windows(self, samples: Samples) -> Samples:
        """Tapered, and ready for a real FFT."""
        return self._tapered(self._cut(samples))

    def spectra(self, samples: Samples) -> Spectra:
        from scipy import fft  # quicker than NumPy's, but slow to load

        return np.asarray(fft.rfft(self.windows(samples)))

    def filtered(
        self, samples: Samples, frames: Indices, gains: Callable[[slice], Samples]
    ) -> Samples:
        """With `gains` on each part of those `frames`. The other frames count as silent.

        A few frames go at a time, since all their spectra would take four times the record.
        """
        from scipy import fft

        given, step = self._cut(samples), max(_AT_ONCE // self.hop, 1)
        halves = np.zeros((self.frames + 1, self.hop), np.float32)
        for first in range(0, len(frames), step):
            own = frames[part := slice(first, first + step)]
            windows = fft.irfft(fft.rfft(self._tapered(given[own])) * gains(part))
            windows *= self._taper * np.float32(self.hop**0.5)
            halves[own] += windows[:, : self.hop]
            halves[own + 1] += windows[:, self.hop :]
        return halves.ravel()[self.hop : self.hop + self._size]

    def _cut(self, samples: Samples) -> Samples:
        padded = np.zeros((self.frames + 1) * self.hop, np.float32)
        padded[self.hop : self.hop + self._size] = samples
        return sliding_window_view(padded, 2 * self.hop)[:: self.hop]

    def _tapered(self, windows: Samples) -> Samples:
        return np.asarray(windows * (self._taper / np.float32(self.hop**0.5)))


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

        def lost(part: slice) -> Samples:
            return np.asarray(np.maximum(self.power[part] - kept, 0) / (self.power[part] + FAINT))

        return self.spectrogram.filtered(residual, self.frames, lost)


def power_of(spectra: Spectra) -> Samples:
    """Smoothed over the nearest frames and frequencies."""
    return smoothed(smoothed(np.square(abs(spectra))).T).T + FAINT


def smoothed(table: Samples) -> Samples:
    """Along its first axis."""
    padded = np.concatenate([table[:1], table, table[-1:]])
    return np.asarray(0.5 * table + 0.25 * (padded[:-2] + padded[2:]))
