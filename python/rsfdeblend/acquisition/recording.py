"""How blended data were recorded: combed traces, or the traces of a recording."""

from copy import copy
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsfdeblend.acquisition.blending import Blending, place_shots
from rsfdeblend.acquisition.codes import Codes
from rsfdeblend.acquisition.shifting import TAPS, Shifts, split_position
from rsfdeblend.arrays import Indices, Samples, Seconds

_ABUTTING = 1e-3  # samples of overlap that are only rounding error in the start times


class Acquisition:
    """The firing times, and the traces in which the shots were recorded.

    `times` (s) has the shape of the shot axes, and a shot has `nt` samples `dt` seconds apart.
    Without `starts`, the data are combed traces: (receivers..., *times.shape, nt). With it, they
    are a recording, (receivers..., *starts.shape, length), whose traces begin at those clock times.

    Recorded traces that overlap hold the same samples twice, so they are joined into stretches of
    continuous time. The stretches, laid end to end, are "the record"; gaps take no room in it.
    One object serves any number of gathers and threads.
    """

    def __init__(
        self,
        times: ArrayLike,
        nt: int,
        dt: float,
        starts: ArrayLike | None = None,
        length: int | None = None,
        codes: Codes | None = None,
    ) -> None:
        self.combed = starts is None
        if starts is None:
            starts, length = times, nt
        self.blending = Blending(times, nt, dt, starts, length, codes)
        self.times, self.nt, self.dt = self.blending.times, nt, dt
        self.shot_shape, self.data_shape = self.blending.shot_shape, self.blending.record_shape
        self.unrecorded: NDArray[np.bool_] | None = None
        self._operators: dict[int, tuple[Shifts, Shifts]] = {}

        flat, length = self.blending.starts.ravel(), self.blending.length
        self._order = np.argsort(flat, kind="stable")
        ordered = flat[self._order]
        opens = np.append(True, np.diff(ordered) / dt > length - _ABUTTING)
        self._stretch = np.cumsum(opens) - 1
        self._stretch_starts = ordered[opens]
        whole, self._fraction = split_position((ordered - ordered[opens][self._stretch]) / dt)
        closes = np.append(opens[1:], True)
        self._stretch_lengths = (whole + (self._fraction > 0))[closes] + length
        begins = np.cumsum(self._stretch_lengths) - self._stretch_lengths
        self._begin = begins[self._stretch] + whole
        self.record_size = int(self._stretch_lengths.sum())

    def without(self, unrecorded: NDArray[np.bool_]) -> Self:
        """A copy for one gather, in whose data the samples marked `unrecorded` say nothing."""
        other = copy(self)
        other.unrecorded = unrecorded
        return other

    def operators(self, taps: int) -> tuple[Shifts, Shifts]:
        """Blending onto the record, and its adjoint, with that many interpolation taps."""
        if taps not in self._operators:
            stretches = self._stretch_starts, self._stretch_lengths
            blend = place_shots(self.times.ravel(), self.nt, self.dt, *stretches, taps)
            self._operators[taps] = blend, blend.transposed()
        return self._operators[taps]

    def joiner(self, usable: NDArray[np.bool_] | None = None) -> Shifts:
        """The map from the `usable` recorded traces (default: all) to the record.

        Each sample comes from the trace whose middle is nearest, because interpolation is
        inexact near the ends of a trace.
        """
        if usable is None:
            return self._joiner_of_all
        kept = usable[self._order]
        length, trace = self.blending.length, self._order[kept]
        whole, fraction = self._begin[kept], self._fraction[kept]
        begin, end = whole.copy(), whole + length + (fraction > 0)
        seam = (begin[1:] + end[:-1]) // 2
        begin[1:], end[:-1] = np.maximum(begin[1:], seam), np.minimum(end[:-1], seam)
        return Shifts.delays((trace * length, (trace + 1) * length), (begin, end), whole, fraction)

    def fold(self, shots: NDArray[np.bool_] | None = None, reach: int = 0) -> Samples:
        """How many of the chosen `shots` (flat; default: all) cover each sample of the record.

        Each counts for `reach` more samples on both sides.
        """
        shot, begin, end = self._shot_spans
        chosen = slice(None) if shots is None else shots[shot]
        begin, end = begin[chosen] - reach, end[chosen] + reach
        return self.coverage(np.maximum(begin, 0), np.minimum(end, self.record_size))

    def coverage(self, begin: Indices, end: Indices) -> Samples:
        """How many of the spans [begin, end) hold each sample of the record."""
        steps = np.zeros(self.record_size + 1, np.float32)
        np.add.at(steps, begin, 1)
        np.add.at(steps, end, -1)
        return np.cumsum(steps[:-1], dtype=np.float32)

    @cached_property
    def weights(self) -> Samples:
        """1/fold for each sample of the record, and zero where no shot covers it."""
        fold = self.fold()
        return np.asarray((fold > 0) / np.maximum(fold, 1), np.float32)

    @cached_property
    def clearance(self) -> Seconds:
        """Per shot, flat: the time to the nearest other shot."""
        order = np.argsort(self.times, axis=None)
        gaps = np.diff(self.times.ravel()[order], prepend=-np.inf, append=np.inf)
        nearest = np.empty(len(order))
        nearest[order] = np.minimum(gaps[:-1], gaps[1:])
        return nearest

    @cached_property
    def off_grid(self) -> bool:
        """Whether any shot falls between the samples of the record."""
        return bool((self.operators(8)[0].pieces[:, -1] > 1).any())

    @cached_property
    def ringing(self) -> Shifts | None:
        """The band beside Nyquist (above about 0.9 of it) of stretches joined off their grid.

        A trace cut through an event and shifted by FFT, as other programs comb, rings at Nyquist
        along its whole length, about 70 dB down. That belongs to no shot, and would bury weak
        events; most recorded data hold nothing there, behind their anti-alias filter.
        """
        stretch = np.flatnonzero(np.bincount(self._stretch[self._fraction > 0]))
        if not stretch.size:
            return None
        end = np.cumsum(self._stretch_lengths)[stretch]
        begin = end - self._stretch_lengths[stretch]
        half = TAPS // 2 - 1
        lag = np.arange(-half, half + 1)
        taps = np.hanning(len(lag) + 2)[1:-1] / (half + 1) * (-1.0) ** lag
        pieces = np.column_stack(np.broadcast_arrays(begin, end, begin, end, -half, len(lag)))
        return Shifts(np.ascontiguousarray(pieces), np.tile(taps.astype(np.float32), (len(end), 1)))

    @cached_property
    def _joiner_of_all(self) -> Shifts:
        return self.joiner(np.ones(len(self._order), bool))

    @cached_property
    def _shot_spans(self) -> tuple[Indices, Indices, Indices]:
        """Shot number, begin and end in the record for each piece, without interpolation tails."""
        source, _, begin, end, lag, count = self.operators(8)[0].pieces.T
        first = source - lag - count // 2
        begin, end = np.maximum(begin, first), np.minimum(end, first + self.nt + (count > 1))
        inside = begin < end
        return source[inside] // self.nt, begin[inside], end[inside]
