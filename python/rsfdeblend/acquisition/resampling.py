"""The same record at a longer sample interval, where its band allows that."""

from dataclasses import dataclass
from math import ceil
from typing import Self

import numpy as np

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.arrays import Samples
from rsfdeblend.transforms.fft import fast_length

_PARTS = 12  # the new rate is so many twelfths of the old
_RATES = 2, 3, 4, 5, 6, 8, 9, 10  # twelfths; FFTs of these lengths are quick
_LEFT_OUT = 3e-5  # of the energy, at most, lies above the band
_ROOM = 1.1  # the new Nyquist over the end of the band, for the sincs that shift
_BATCH = 1 << 20  # samples


@dataclass(frozen=True)
class Resampled:
    """A `record` with `ratio` times the samples of the one that it was made from."""

    record: Record
    ratio: float

    @classmethod
    def of(cls, record: Record) -> Self:
        """Whatever cuts the record, such as a gap, widens its band and so keeps its rate."""
        given, size = record.acquisition, record.samples.shape[1]
        shot, _, begin, end = given.placements
        is_cut = (end - begin < given.span).any() or len(shot) != given.times.size
        if is_cut or given.codes or (np.bincount(shot) != 1).any():
            return cls(record, 1.0)
        length = fast_length(size / _PARTS + 1)
        spectra = np.fft.rfft(record.samples, _PARTS * length)
        above = np.cumsum(np.square(abs(spectra)).sum(axis=0)[::-1], dtype=np.float64)
        band = np.mean(above > _LEFT_OUT * above[-1])
        rate = next((rate for rate in _RATES if rate >= _ROOM * band * _PARTS), None)
        if rate is None:
            return cls(record, 1.0)
        ratio = rate / _PARTS
        samples = np.fft.irfft(spectra, rate * length) * np.float32(ratio)
        times = given.record_positions().reshape(given.times.shape) * given.dt
        slower = Acquisition(times, ceil(given.nt * ratio), given.dt / ratio, [0.0], rate * length)
        nearest = np.minimum(np.rint(np.arange(rate * length) / ratio), size - 1).astype(np.int64)
        slower = slower.ignoring(record.weights[:, nearest] == 0)
        mask = None if record.status is None else record.status.reshape(record.shape[:-1])
        data = samples.reshape(*record.shape[: -1 - record.shot_axes], 1, -1)
        return cls(Record(data, slower, mask, record.team), ratio)

    def restored(self, traces: Samples, nt: int) -> Samples:
        """A table of this record's shots, at the rate and in the unit of the other."""
        if self.ratio == 1:
            return traces
        length, made = fast_length(nt / _PARTS + 2), np.empty((len(traces), nt), np.float32)
        step = max(_BATCH // nt, 1)
        for first in range(0, len(traces), step):
            spectra = np.fft.rfft(traces[first : first + step], round(self.ratio * _PARTS) * length)
            made[first : first + step] = np.fft.irfft(spectra, _PARTS * length)[:, :nt]
        made *= np.float32(self.record.scale / self.ratio)
        return made
