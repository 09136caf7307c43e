"""Convolution with a wavelet, and the band of the operators that have one."""

from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.kernels.team import ALONE, Team
from rsfdeblend.transforms.fft import TimeFFT, fast_length

ROLL_OFF = 0.2  # of the highest frequency
RINGING = 24  # samples of padding that take the tails of that roll-off
FINE = 2  # samples for each of the data's; linear interpolation then errs by -50 dB at Nyquist / 5


def band_end(fmax: float | None, dt: float) -> float:
    """The `top` of an operator, in cycles per sample: at `fmax` Hz, but no higher than Nyquist."""
    return 0.5 if fmax is None else min(fmax * dt, 0.5)


def roll_off(frequencies: ArrayLike, top: float) -> NDArray[np.float64]:
    """One up to 0.8 of `top`, then falling smoothly to zero there."""
    left = np.clip((1 - np.asarray(frequencies) / top) / ROLL_OFF, 0, 1)
    return np.asarray(left * left * (3 - 2 * left))


def real_fft_gain(frequencies: NDArray[np.floating], length: int) -> NDArray[np.float64]:
    """What makes `TimeFFT.adjoint` the inverse of a `forward` with a response of one."""
    return np.where((frequencies == 0) | (frequencies == 0.5), 1 / length, 2 / length)


@dataclass(frozen=True)
class Wavelet:
    """`samples` at the data's interval; the first lies `first` samples after time zero."""

    samples: NDArray[np.float64]
    first: float

    @classmethod
    def zero_phase(cls, half: ArrayLike) -> "Wavelet":
        """From its samples at time zero and after."""
        after = np.asarray(half, np.float64)
        return cls(np.concatenate([after[:0:-1], after]), 1.0 - len(after))

    @property
    def reach(self) -> int:
        return ceil(max(abs(self.first), abs(self.first + len(self.samples))))

    def response(self, length: int) -> NDArray[np.complex128]:
        """At the frequencies of a real FFT of `length`."""
        delay = np.exp(-2j * np.pi * self.first * np.fft.rfftfreq(length))
        return np.asarray(np.fft.rfft(self.samples, length) * delay)


class Convolution:
    """Convolves every trace of an array of `shape` with the wavelet."""

    def __init__(self, shape: tuple[int, ...], wavelet: Wavelet, team: Team = ALONE) -> None:
        self.model_shape = self.data_shape = shape
        nt = shape[-1]
        length = fast_length(max(nt + wavelet.reach, len(wavelet.samples)))
        self._into = TimeFFT(nt, length, wavelet.response(length), team=team)
        self._back = TimeFFT(nt, length, real_fft_gain(np.fft.rfftfreq(length), length), team=team)

    def forward(self, model: Samples) -> Samples:
        return self._back.adjoint(self._into.forward(model))

    def adjoint(self, data: Samples) -> Samples:
        return self._into.adjoint(self._back.forward(data))


class Oversampling:
    """From traces of `nt` samples to `size` at 1 / `FINE` of their interval, up to `top`.

    It also undoes the mean response of a B-spline of that many `taps`; 2 is linear interpolation.
    """

    def __init__(self, nt: int, size: int, top: float, taps: int, team: Team = ALONE) -> None:
        length = fast_length(nt + RINGING / (2 * top))
        frequencies = np.arange(ceil(top * length)) / length
        gain = real_fft_gain(frequencies, length) * roll_off(frequencies, top)
        gain /= np.sinc(frequencies / FINE) ** taps
        self._coarse = TimeFFT(nt, length, gain, team=team)
        self._fine = TimeFFT(size, FINE * length, np.ones_like(gain), team=team)

    def forward(self, traces: Samples) -> Samples:
        return self._fine.adjoint(self._coarse.forward(traces))

    def adjoint(self, fine: Samples) -> Samples:
        return self._coarse.adjoint(self._fine.forward(fine))
