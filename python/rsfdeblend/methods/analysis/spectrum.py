"""What the amplitude spectrum of a gather says about its band and its wavelet."""

from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.transforms.wavelet import Wavelet

_NEGLECTED = 2e-5  # of the energy, above the band: 47 dB down
_MOST_TRACES = 512
_WAVELET_PERIODS = 2.5  # on each side of time zero


@dataclass(frozen=True)
class Spectrum:
    """The mean power of the traces, from zero to Nyquist. Interference has that of the signal."""

    power: NDArray[np.float64]

    @classmethod
    def of(cls, traces: Samples) -> "Spectrum":
        nt = traces.shape[-1]
        table = traces.reshape(-1, nt)
        table = table[table.any(axis=1)]
        table = table[:: ceil(len(table) / _MOST_TRACES) or 1].astype(np.float64)
        # The taper keeps the cut ends of the traces from spreading over all frequencies.
        table *= np.sqrt(np.hanning(nt + 2)[1:-1])
        power = np.square(np.abs(np.fft.rfft(table, max(nt + nt % 2, 64)))).sum(axis=0)
        power[0] = 0  # a bias says nothing of the wavelet
        return cls(power / power.sum() if power.any() else np.full(len(power), 1 / len(power)))

    @property
    def _frequencies(self) -> NDArray[np.float64]:
        return np.linspace(0, 0.5, len(self.power), dtype=np.float64)

    @property
    def period(self) -> float:
        """That of the rms frequency, in samples."""
        return float(np.sum(self.power * self._frequencies**2) ** -0.5)

    @property
    def top(self) -> float:
        """Where an operator's band can end, in cycles per sample."""
        above = np.cumsum(self.power[::-1])[::-1]
        return min(float(self._frequencies[above >= _NEGLECTED][-1]) / 0.9, 0.5)

    def share_above(self, frequency: float) -> float:
        """Of the energy; `frequency` is in cycles per sample."""
        return float(self.power[self._frequencies > frequency].sum())

    def wavelet(self, exponent: float, rise: float = 0.0) -> Wavelet:
        """Zero phase, with the amplitude spectrum to that `exponent`, times frequency^`rise`."""
        samples = np.fft.irfft(self.power ** (exponent / 2) * self._frequencies**rise)
        count = min(ceil(_WAVELET_PERIODS * self.period), len(samples) // 2)
        half = samples[:count] / samples[0] * np.hanning(2 * count + 1)[count:-1]
        return Wavelet.zero_phase(half.round(5))  # short enough for a header
