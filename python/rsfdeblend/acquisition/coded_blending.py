"""Blending with signatures onto the record, made ready for the many passes of an inversion."""

import numpy as np

from rsfdeblend.acquisition.convolving import Convolutions, convolution_length
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.shifting import TAPS, Shifts
from rsfdeblend.arrays import Samples

_MOST_PIECES = 2  # for each shot; gaps in the record cut shots into more


class CodedBlending:
    """B, from one receiver's shots to its record, both flat.

    A shot's gain, signature and delay make one filter. Where gaps cut the shots into many pieces,
    each with a delay of its own, those filters would fill the memory; then the delays come after.
    """

    def __init__(self, acquisition: Acquisition) -> None:
        codes, nt, span = acquisition.codes, acquisition.nt, acquisition.span
        assert codes is not None
        self._shots, self._size = acquisition.times.size * nt, acquisition.record_size
        self._coded = acquisition.times.size * span
        self._delays: tuple[Shifts, Shifts] | None = None
        delays = acquisition.operators(TAPS)[0]
        if len(delays.pieces) > _MOST_PIECES * acquisition.times.size:
            self._delays = acquisition.operators(TAPS)
            first = span * np.arange(acquisition.times.size)
            in_place = first, first + span
            delays = Shifts.delays(in_place, in_place, first, np.zeros(len(first)))
        low, _, begin, end, lag, count = delays.pieces.T
        shot, most = low // span, int(count.max(initial=1))
        length = convolution_length(span + most - 1)
        # A shift correlates with its taps, so its filter holds them in reverse.
        taps = np.where(count[:, None] == 1, delays.taps, delays.taps[:, ::-1])[:, :most]
        source = np.column_stack([shot, shot, shot + 1]) * nt
        target = np.column_stack([low - lag - count + 1, begin, end])
        self._filters = Convolutions(source, target, length)
        self._filters.convolve_filters(codes.signatures, codes.which[shot])
        self._filters.convolve_filters(taps, np.arange(len(taps)))

    def blend(self, shots: Samples) -> Samples:
        record = np.zeros(self._size, np.float32)
        if self._delays is None:
            self._filters.add_forward(shots, record)
        else:
            coded = np.zeros(self._coded, np.float32)
            self._filters.add_forward(shots, coded)
            self._delays[0].add(coded[None], record[None])
        return record

    def add_combed(self, record: Samples, shots: Samples) -> None:
        """The adjoint of `blend`."""
        if self._delays is not None:
            coded = np.zeros(self._coded, np.float32)
            self._delays[1].add(record[None], coded[None])
            record = coded
        self._filters.add_adjoint(record, shots)

    def comb(self, record: Samples) -> Samples:
        shots = np.zeros(self._shots, np.float32)
        self.add_combed(record, shots)
        return shots
