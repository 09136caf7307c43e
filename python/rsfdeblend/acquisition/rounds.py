"""Blending one frequency at a time, for sources that fire together at each shot point.

A round is the shots of all sources at one point. If each round has a record to itself, blending is
a phase shift and a sum at every frequency (Kumar et al., 2015, equation 3). Source codes
multiply the phase shifts by their spectra.
"""

from math import ceil

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.arrays import Samples

Slices = NDArray[np.complex64]

_GUARD = 16  # samples for the tails of a delay
_WATER_LEVEL = 1e-2  # of the codes' mean power


class Rounds:
    """The rounds of a line on the trace axes `receiver` and `shot`; all others count sources.

    The sources form one group, or a group each if their records do not all overlap. `live` is
    (group, trace, source), with the traces of (receiver, shot) flat.
    """

    def __init__(self, record: Record, receiver: int, shot: int) -> None:
        self._shape, self._axes, self._threads = record.shape, (receiver, shot), record.team.size
        acquisition, nt, span = record.acquisition, record.shape[-1], record.acquisition.span
        self.line = record.shape[receiver], record.shape[shot]
        times = self._by_source(acquisition.times) / acquisition.dt
        times = times[None] if np.ptp(times, axis=0).max() < nt else times[:, None]
        self.groups, self.sources, _ = times.shape
        begins = times.min(axis=1, keepdims=True)
        self._delays = times - begins  # samples
        self.length = fft.next_fast_len(nt + ceil(self._delays.max()) + _GUARD, real=True)
        self._codes = acquisition.codes
        if self._codes:
            shots = np.arange(times.size).reshape(acquisition.times.shape)
            self._numbers = self._by_source(shots).reshape(times.shape)
            # A common gain at each frequency changes no solution, and keeps the steps near one.
            spectra = self._codes.spectra(self.length)
            power = np.abs(spectra) ** 2
            shares = np.bincount(self._codes.which, self._codes.gains**2, len(spectra)) / times.size
            mean = np.einsum("k,kf->f", shares, power)
            self._spectra = spectra / np.sqrt(np.maximum(mean, _WATER_LEVEL))

        order = np.argsort(begins, axis=None)
        ends = (times.max(axis=1) + span).ravel()[order]
        apart = (begins.ravel()[order][1:] > np.maximum.accumulate(ends)[:-1] - 1).all()
        complete = acquisition.fold().sum(dtype=np.float64) >= times.size * span
        self.isolated = bool(apart and complete)  # every round has a whole record to itself
        self.live = self._table(record.live) & ~self._table(record.bad).any(axis=2, keepdims=True)

    def phases(self, frequency: int) -> Slices:
        """(group, source, shot), at that multiple of one cycle per `length`."""
        turns = self._delays * (frequency / self.length)
        phases = np.exp(-2j * np.pi * turns)
        if self._codes:
            which, gains = self._codes.which[self._numbers], self._codes.gains[self._numbers]
            phases *= gains * self._spectra[which, frequency]
        return np.asarray(phases, np.complex64)

    def blended(self, model: Samples, band: range) -> Slices:
        """The live traces' sum in each round: (frequency, group, trace)."""
        phases = np.stack([self.phases(frequency) for frequency in band], axis=-1)
        live = self.live.reshape(self.groups, *self.line, self.sources).transpose(1, 0, 3, 2)
        slices = np.empty((len(band), self.groups, *self.line), np.complex64)
        for receiver, traces in enumerate(self._by_receiver(self._shots(model))):
            spectra = fft.rfft(traces, self.length, workers=self._threads)
            spectra = spectra[..., band.start : band.stop].reshape(phases.shape) * phases
            spectra *= live[receiver, ..., None]
            slices[:, :, receiver] = spectra.sum(axis=1).transpose(2, 0, 1)
        return slices.reshape(len(band), self.groups, -1)

    def to_time(self, slices: Slices, band: range, model: Samples) -> None:
        """Overwrite `model` with the unblended `slices`, (frequency, group, source, trace)."""
        by_receiver = slices.reshape(len(band), -1, *self.line).transpose(2, 1, 3, 0)
        spectra = np.zeros((*by_receiver.shape[1:3], self.length // 2 + 1), np.complex64)
        for traces, values in zip(self._by_receiver(self._shots(model)), by_receiver, strict=True):
            spectra[..., band.start : band.stop] = values
            padded = fft.irfft(spectra, self.length, workers=self._threads)
            traces[:] = padded[..., : traces.shape[-1]].reshape(traces.shape)

    def _shots(self, model: Samples) -> Samples:
        return np.ndarray(self._shape, np.float32, model)

    def _by_source(self, per_shot: np.ndarray) -> np.ndarray:
        """From the shape of the firing times to (source, shot)."""
        spread = np.broadcast_to(per_shot, self._shape[:-1])
        return np.reshape(self._by_receiver(spread[..., None])[0], (-1, self.line[1]))

    def _by_receiver(self, array: np.ndarray) -> np.ndarray:
        """A view as (receiver, sources..., shot, time)."""
        return np.moveaxis(array, self._axes, (0, -2))

    def _table(self, flags: NDArray[np.bool_]) -> NDArray[np.bool_]:
        ordered = self._by_receiver(flags.reshape(*self._shape[:-1], 1))
        ordered = ordered.reshape(self.line[0], self.groups, self.sources, self.line[1])
        return ordered.transpose(1, 0, 3, 2).reshape(self.groups, -1, self.sources)
