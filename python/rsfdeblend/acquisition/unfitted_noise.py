"""Noise that no shots could have made, in a record of shots with signatures.

Such a record has times and frequencies that the shots barely reach, and to fit its noise there
takes far more noise in the shots. So a frequency is fitted only until the threshold falls to its
noise, and so is a stretch of time. Then its residual is set aside, and the others go on.

A large residual alone shows no noise: signal that was set aside would stay large for ever. It
counts only if least squares, with no threshold, would leave most of it too. Once a frequency has
proved so, another counts if the sources barely emit it, and it stands above what the threshold
leaves at all that they do.
"""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.fading import Fade
from rsfdeblend.arrays import Flags, Samples

_STEADY, _BURST = 0.3, 4.0  # thresholds: the amplitude of a frequency, and of a stretch
_FAINT = 0.4  # the same, of a frequency that the sources barely emit
_LEAST_GAIN = 1e-4  # so that a record of nothing but noise still has a misfit
_UNFITTED = 0.5  # of the amplitude
_STEEPNESS = 4  # noise that is only held at its limit goes on entering the shots
_STRETCH = 128  # samples
_TAPER = np.hanning(_STRETCH) / np.linalg.norm(np.hanning(_STRETCH))
_FALL = 2.0  # of the threshold, at least, from one trial of least squares to the next
_SMALL_FALL = 1.3  # the same, from one look at the residual's amplitudes to the next


class Whitened(Protocol):
    """What `whitening.WhitenedOperator` can tell of a record, which has a row per receiver."""

    @property
    def faint(self) -> Flags:
        """The frequencies that the sources barely emit."""

    def amplitudes(self, record: Samples) -> Samples:
        """The usual amplitude at each frequency."""

    def filtered(self, record: Samples, gains: Samples) -> Samples:
        """With those gains for the frequencies."""

    def unfitted(self, record: Samples) -> Samples:
        """What a few steps of least squares leave."""


class UnfittedNoise:
    """A noise term, which is taken out of the whitened `samples` in place.

    Its parts are the frequencies of each receiver, and then the stretches.
    """

    def __init__(self, samples: Samples, weights: Samples, operator: Whitened) -> None:
        self._samples, self._operator = samples, operator
        self._known = Fade(weights > 0 if len(weights) > 1 else weights[0] > 0)
        self._stretches, self._faint = -(-samples.shape[1] // _STRETCH), operator.faint
        self._given, self._is_cleaned = samples.copy(), False
        self._noise = np.empty_like(samples)
        self._begin()

    def _begin(self) -> None:
        parts = len(self._samples), self._faint.shape[1] + self._stretches
        self._bounds = np.full(parts, np.inf, np.float32)  # on the noise, by the last trial
        self._is_noise = np.zeros(parts, bool)
        self._amplitudes = np.zeros(self._faint.shape, np.float32)
        self._tried = self._measured = np.inf  # the levels of that trial, and of the amplitudes

    @property
    def _fringe(self) -> Flags:
        """The faint frequencies of the receivers in which some frequency has proved to be noise."""
        bands = self._is_noise[:, : -self._stretches]
        return np.asarray(self._faint & bands.any(axis=1, keepdims=True))

    def update(self, residual: Samples, level: float) -> None:
        """Find the noise anew from the `residual` of the samples, and take it out of both."""
        if level > self._measured:  # a run that diverged begins again
            self._begin()
        if self._is_cleaned:
            residual += self._noise
        self._known.apply(residual)
        if _SMALL_FALL * level < self._measured:
            self._amplitudes, self._measured = self._operator.amplitudes(residual), level
            if _FALL * level < self._tried:
                self._try(residual, self._amplitudes, level)
        amplitudes = self._amplitudes
        excess = np.where(self._is_noise, self._bounds / level, 0)
        faint, bands = self._faint, slice(-self._stretches)
        others = np.where(faint | self._is_noise[:, bands], 0, amplitudes).max(axis=1)[:, None]
        most = np.maximum(_FAINT * level, others)
        excess[:, bands] = np.maximum(excess[:, bands], self._fringe * amplitudes / most)
        kept = self._turned_down(residual, np.maximum(excess, 1) ** -_STEEPNESS)
        if kept is not residual:
            np.subtract(self._given, np.subtract(residual, kept, self._noise), self._samples)
            residual[...] = kept
        elif self._is_cleaned:
            self._samples[...] = self._given
        self._is_cleaned = kept is not residual

    def _try(self, residual: Samples, amplitudes: Samples, level: float) -> None:
        """Tell which parts are noise, if any more of them could be."""
        doubtful = ~self._is_noise & (self._bounds > level)
        doubtful[:, : -self._stretches] &= ~self._fringe
        if not doubtful.any():
            return
        sizes = self._sizes(residual, amplitudes, level)
        if not (sizes[doubtful] > level).any():
            return
        # The steps would serve only the loudest part, unless all are about as loud.
        even = self._turned_down(residual, level / np.maximum(sizes, level))
        before, after = (
            self._sizes(one, self._operator.amplitudes(one), np.inf)
            for one in (even, self._operator.unfitted(even))
        )
        left = np.minimum(after / np.maximum(before, 1e-30), 1)
        self._bounds, self._tried = left * sizes, level
        self._is_noise = (left > _UNFITTED) & (self._bounds * _FALL > level)

    def _turned_down(self, record: Samples, gains: NDArray[np.floating]) -> Samples:
        """With a gain for each part; the `record` itself if all are one."""
        gains = np.maximum(gains, _LEAST_GAIN, dtype=np.float32)
        by_frequency, by_time = np.split(gains, [-self._stretches], axis=1)
        if by_frequency.min() < 1:
            record = self._known.apply(self._operator.filtered(record, by_frequency))
        return record * _ramps(by_time)[:, : record.shape[1]] if by_time.min() < 1 else record

    def _sizes(self, record: Samples, amplitudes: Samples, level: float) -> Samples:
        """Of each part, as the threshold at which to stop fitting it if it is noise.

        A loud stretch counts by its median frequency, so that swell holds up no other band.
        """
        padded = np.pad(record, ((0, 0), (0, -record.shape[1] % _STRETCH)))
        stretches = padded.reshape(len(record), -1, _STRETCH)
        sizes = np.sqrt(np.einsum("ijk,ijk->ij", stretches, stretches) / _STRETCH) / _BURST
        bins = np.linspace(0, amplitudes.shape[1] - 1, _STRETCH // 2 + 1).astype(int)
        for own, size, faint in zip(stretches, sizes, self._faint[:, bins], strict=True):
            if (loud := size * _FALL > level).any() and not faint.all():
                spectra = np.abs(np.fft.rfft(own[loud] * _TAPER)[:, ~faint])
                size[loud] = np.median(spectra, axis=1) / _BURST
        return np.hstack([amplitudes / _STEADY, sizes])


def _ramps(gains: Samples) -> Samples:
    """From a gain for each stretch to one for each sample. Where two meet, the lower counts."""
    padded = np.pad(gains, ((0, 0), (1, 1)), "edge")
    ends = np.minimum(padded[:, :-1], padded[:, 1:])[..., None]
    ramps = ends[:, :-1] + np.diff(ends, axis=1) * np.linspace(0, 1, _STRETCH, dtype=np.float32)
    return np.asarray(ramps.reshape(len(gains), -1), np.float32)
