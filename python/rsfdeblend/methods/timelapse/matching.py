"""Cross-equalisation: makes one survey's traces as like another's as a few parameters can.

In turn: one shift and one wavelet filter for the gather, a gain and a static for each trace, and a
gain and a small shift that vary smoothly in time and space (Rickett and Lumley, 2001).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, linalg, ndimage

from rsfdeblend.acquisition.dither import dominant_period
from rsfdeblend.arrays import Flags, Indices, Samples

Spectra = NDArray[np.complex64]

_HALF_FILTER, _MOST_STATIC, _LOCAL_PERIODS = 2, 3, 6  # dominant periods
_LONGEST_HALF_FILTER = 64  # samples
_LOCAL_TRACES = 9  # in a window on one axis
_DAMPING = 1e-4  # of the wavelet filter, towards no change
_UNLIKE = 0.5  # of a trace's energy, left unexplained
_ODD, _LEAST_ODD = 8, 0.01  # times what its neighbours leave, and of its energy
_TINY = 1e-30


@dataclass(frozen=True)
class Windows:
    """Local sums over time and the neighbouring traces.

    Attributes:
        period: the dominant one, in samples.
        axes: those on which traces are neighbours.
        path: in their place, the order of the shots, which end the trace axes.
    """

    period: int
    axes: tuple[int, ...]
    path: Indices | None = None

    @classmethod
    def of(cls, shots: Samples, axes: tuple[int, ...], path: Indices | None = None) -> Self:
        return cls(max(round(dominant_period(shots, 1.0) or 0), 2), axes, path)

    def across(self, values: Samples, width: int, median: bool = False) -> Samples:
        """The mean, or the median, of so many neighbours; `values` are (traces..., any)."""
        smooth = ndimage.median_filter if median else ndimage.uniform_filter
        if self.path is None:
            wide = [axis for axis in self.axes if values.shape[axis] > 1]
            each = width if len(wide) < 2 else round(width ** (1.5 / len(wide))) | 1
            sizes = [each if axis in wide else 1 for axis in range(values.ndim)]
            return np.asarray(smooth(values, sizes, mode="mirror"))
        lines = values.reshape(-1, len(self.path), values.shape[-1])
        made = np.empty_like(lines)
        made[:, self.path] = smooth(lines[:, self.path], (1, width, 1), mode="mirror")
        return made.reshape(values.shape)

    def mean(self, values: Samples, periods: int, width: int) -> Samples:
        """With a triangular taper. There is one value for each period."""
        blocks = np.add.reduceat(values, np.arange(0, values.shape[-1], self.period), axis=-1)
        for _ in range(2):
            blocks = ndimage.uniform_filter1d(blocks, periods // 2 | 1, mode="constant")
            blocks = self.across(blocks, width // 2 | 1)
        return np.asarray(blocks)

    def spread(self, blocks: ArrayLike, nt: int) -> Samples:
        """From a value for each period to one for each sample."""
        steps = np.repeat(np.asarray(blocks, np.float32), self.period, axis=-1)[..., :nt]
        return np.asarray(ndimage.uniform_filter1d(steps, self.period | 1, mode="nearest"))

    def factor(self, target: Samples, given: Samples, periods: int, width: int) -> Samples:
        """The smooth factor on `given` that fits `target` best."""
        power = np.maximum(self.mean(given * given, periods, width), 0)
        floor = np.float32(1e-7 * power.mean() + _TINY)
        return self.spread(
            self.mean(target * given, periods, width) / (power + floor), given.shape[-1]
        )


@dataclass(frozen=True)
class Match:
    """`traces` are the matched ones. The rest describes what was done to them."""

    traces: Samples
    unlike: Flags  # the traces that could not be matched
    misfit: float  # the share of its energy that the usual trace leaves unexplained
    gains: Samples
    statics: Samples  # samples, with the gather's shift
    wavelet: Spectra  # the gather's filter, from zero to Nyquist

    def filled(self, target: Samples) -> Samples:
        """A gap would make the difference rough, so the `target` stands in for unlike traces."""
        return np.where(self.unlike[..., None], target, self.traces)

    def fitted(self, target: Samples, windows: Windows) -> Samples:
        """Those traces, matched locally too. The stand-ins stay as they are."""
        traces = _locally_matched(self.filled(target), target, windows)
        return np.where(self.unlike[..., None], target, traces)


def match(given: Samples, target: Samples, windows: Windows) -> Match:
    """By whole traces. Both have a peak near one."""
    nt, period = given.shape[-1], windows.period
    lag = _lag(given, target)
    length = fft.next_fast_len(nt + abs(lag) + (_HALF_FILTER + _MOST_STATIC) * period, real=True)
    own, wanted = (fft.rfft(one.reshape(-1, nt), length) for one in (given, target))
    omega = (2 * np.pi * fft.rfftfreq(length)).astype(np.float32)
    lags = lag + np.arange(-_MOST_STATIC * period, _MOST_STATIC * period + 1)
    correlations = fft.irfft(wanted * own.conj(), length)[:, lags % length]
    statics = lags[abs(correlations).argmax(axis=1)].astype(np.float32)
    own *= delays(statics, omega)
    gains, wavelet = np.ones(len(own), np.float32), np.ones(len(omega), np.complex64)

    def in_time(spectra: Spectra) -> Samples:
        return np.asarray(fft.irfft(spectra, length)[:, :nt]).reshape(given.shape)

    for step in range(3):
        traces = in_time(own)
        if step:
            half = min(_HALF_FILTER * period, _LONGEST_HALF_FILTER, length // 4)
            left = fft.rfft((target - traces).reshape(-1, nt), length)
            response = _wavelet_filter(own, left, half, length)
            own *= response
            wavelet *= response
            traces = in_time(own)
        gain, static = _gain_and_static(traces, in_time(own * (1j * omega)), target)
        static = static.clip(-1, 1)
        own *= delays(static, omega) * gain[:, None]
        gains, statics = gains * gain, statics + static
    traces = in_time(own)
    left, shape = target - traces, traces.shape[:-1]
    shares = ((_dots(left, left) + _TINY) / (_dots(target, target) + _TINY)).reshape(shape)
    return Match(
        traces, _unlike(shares, windows), float(np.median(shares)),
        gains.reshape(shape), statics.reshape(shape), wavelet,
    )  # fmt: skip


def _locally_matched(given: Samples, target: Samples, windows: Windows) -> Samples:
    """An event that the `target` lacks is faded out, and one that has changed follows it."""
    width = _LOCAL_TRACES
    for _ in range(2):
        given = given * (
            1 + windows.factor(target - given, given, _LOCAL_PERIODS, width).clip(-1, 1)
        )
    if given.shape[-1] < 2:
        return given
    slopes = np.gradient(given, axis=-1)
    reach = windows.period / 8
    return np.asarray(
        given
        + slopes * windows.factor(target - given, slopes, _LOCAL_PERIODS, width).clip(-reach, reach)
    )


def _lag(given: Samples, target: Samples) -> int:
    """Each trace has one vote, so statics and reversed traces cannot cancel."""
    nt = given.shape[-1]
    step = given.size // nt // 256 + 1
    length = fft.next_fast_len(2 * nt, real=True)
    own, wanted = (fft.rfft(one.reshape(-1, nt)[::step], length) for one in (given, target))
    power = np.square(fft.irfft(wanted * own.conj(), length), dtype=float)
    best = int((power / (power.sum(axis=1, keepdims=True) + _TINY)).sum(axis=0).argmax())
    return best if best < length // 2 else best - length


def delays(samples: Samples, omega: Samples) -> Spectra:
    phases = samples[:, None] * omega
    return np.asarray(np.cos(phases) - 1j * np.sin(phases), np.complex64)


def _gain_and_static(traces: Samples, slopes: Samples, target: Samples) -> tuple[Samples, Samples]:
    """Flat. A trace and its derivative are orthogonal, so each is fitted alone."""
    gains = _dots(target, traces) / (_dots(traces, traces) + _TINY)
    left = target - traces * gains.reshape(*traces.shape[:-1], 1).astype(np.float32)
    statics = -_dots(left, slopes) * gains / (gains**2 * _dots(slopes, slopes) + _TINY)
    return gains.astype(np.float32), statics.astype(np.float32)


def _wavelet_filter(own: Spectra, left: Spectra, half: int, length: int) -> Spectra:
    """One plus the Wiener filter that predicts what is `left` from the traces."""
    auto = fft.irfft(np.square(abs(own)).sum(axis=0, dtype=float), length)[: 2 * half + 1]
    cross = fft.irfft((left * own.conj()).sum(axis=0, dtype=complex), length)
    auto[0] = auto[0] * (1 + _DAMPING) + _TINY
    lags, taps = np.arange(-half, half + 1), np.zeros(length)
    taps[lags] = linalg.solve_toeplitz(auto, cross[lags])
    return np.asarray(1 + fft.rfft(taps), np.complex64)


def _unlike(shares: NDArray[np.float64], windows: Windows) -> Flags:
    usual = windows.across(np.asarray(shares[..., None], np.float32), _LOCAL_TRACES, median=True)
    return np.asarray(shares > np.clip(_ODD * usual[..., 0], _LEAST_ODD, _UNLIKE))


def _dots(one: Samples, other: Samples) -> NDArray[np.float64]:
    return np.asarray(np.einsum("...k,...k", one, other), float).ravel()
