"""How blended data were recorded: combed traces, or the traces of a recording."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsfdeblend.acquisition.blending import Blending, as_rows, clock_times, place_shots
from rsfdeblend.acquisition.codes import Codes
from rsfdeblend.acquisition.shifting import TAPS, Shifts, split_position
from rsfdeblend.arrays import Indices, Points, Samples, Seconds

if TYPE_CHECKING:
    from rsfdeblend.acquisition.shot_map import ShotMap

ROUGH_TAPS = 8  # the fewest; enough for where the shots lie, and how loud they are
_TAILS = {2: 0.5, TAPS // 2: 0.1}  # by reach: the share of a shot's power that its tails may have
_FAINTEST = 1e-12  # of the mean squared gain; float32 holds nothing of a weaker shot
_ABUTTING = 1e-3  # samples of overlap that are only rounding error in the start times


class Acquisition:
    """The firing times, and the traces in which the shots were recorded.

    `times` (s) has the shape of the shot axes, and a shot has `nt` samples `dt` seconds apart.
    Without `starts`, the data are combed traces: (receivers..., *times.shape, nt). With it, they
    are a recording, (receivers..., *starts.shape, length), whose traces begin at those clock times.

    Recorded traces that overlap hold the same samples twice, so they are joined into stretches of
    continuous time. The stretches, laid end to end, are "the record"; gaps take no room in it.
    With `codes`, combed traces are what `Blending.adjoint` makes: correlations with the codes.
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
            starts, length = clock_times(times, "times"), nt
            if codes is not None:
                coded = Blending(times, nt, dt, codes=codes)
                starts, length = coded.onsets, coded.span
        self.blending = Blending(times, nt, dt, starts, length, codes)
        self.times, self.nt, self.dt = self.blending.times, nt, dt
        self.codes, self.span = self.blending.codes, self.blending.span
        self.shot_shape = self.blending.shot_shape
        self.data_shape = self.shot_shape if self.combed else self.blending.record_shape
        self.unrecorded: NDArray[np.bool_] | None = None
        self.unknown: NDArray[np.bool_] | None = None  # see `ignoring`
        self.intruders: Seconds | None = None  # see `among`
        self.shot_map: ShotMap | None = None  # see `located`
        self.receivers: Points | None = None
        self._operators: dict[int, tuple[Shifts, Shifts]] = {}
        # `whitening` keeps its last operator here for the next gather. Copies share the list.
        self.last_whitened: list[tuple[bytes, Any]] = []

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
        # A stretch whose last trace is off its grid ends after the last recorded sample.
        overhangs = (self._fraction[closes] > _ABUTTING) & (not self.combed)
        self.overhang = np.cumsum(self._stretch_lengths)[overhangs] - 1

    def without(self, unrecorded: NDArray[np.bool_]) -> Self:
        """A copy for one gather, in whose data the samples marked `unrecorded` say nothing."""
        other = copy(self)
        other.unrecorded = unrecorded
        return other

    def ignoring(self, unknown: NDArray[np.bool_]) -> Self:
        """The same for samples of its record, with a row for each receiver."""
        other = copy(self)
        other.unknown = np.ascontiguousarray(
            unknown if self.unknown is None else unknown | self.unknown
        )
        return other

    def located(self, shot_map: "ShotMap | None", receivers: Points | None = None) -> Self:
        """A copy that knows where the shots were, and where any `receivers` stay that do."""
        other = copy(self)
        other.shot_map, other.receivers = shot_map, receivers
        return other

    def like(self, times: Seconds, nt: int, codes: Codes | None) -> "Acquisition":
        """Other shots in the same data. A recording keeps its record, and what is known of it."""
        starts, length = (
            (None, None) if self.combed else (self.blending.starts, self.blending.length)
        )
        other = Acquisition(times, nt, self.dt, starts, length, codes)
        other.unrecorded, other.intruders = self.unrecorded, self.intruders
        other.unknown = None if self.combed else self.unknown
        if other.times.shape == self.times.shape:
            other.shot_map, other.receivers = self.shot_map, self.receivers
        return other

    def among(self, intruders: Seconds) -> Self:
        """A copy for a patch of a survey, whose record also holds shots fired at those times.

        What they reach counts as unknown. Left in as noise, they cost a carpet up to 5 dB.
        """
        other = copy(self)
        other.intruders = intruders
        return other

    def intruded(self) -> NDArray[np.bool_]:
        """The samples of the record that the `intruders` reach."""
        assert self.intruders is not None
        onsets = self.intruders + (self.codes.onset if self.codes else 0)
        stretches = self._stretch_starts, self._stretch_lengths
        _, _, begin, end, _, _ = place_shots(onsets, self.span, self.dt, *stretches).pieces.T
        return self.coverage(begin[begin < end], end[begin < end]) > 0

    def operators(self, taps: int) -> tuple[Shifts, Shifts]:
        """Blending onto the record, and its adjoint, with that many interpolation taps.

        Of the codes they hold the gains, but neither the level nor the signatures.
        """
        if taps not in self._operators:
            blend = self.blending.delays(self._stretch_starts, self._stretch_lengths, taps, 1.0)
            self._operators[taps] = blend, blend.transposed()
        return self._operators[taps]

    def data_of(self, shots: ArrayLike) -> Samples:
        """The combed traces or the recording that these `shots` would give."""
        if not (self.combed and self.codes):
            return self.blending.forward(shots)
        return self.combed_from_record(shots)

    def combed_from_record(self, shots: ArrayLike) -> Samples:
        """The `shots`, blended onto the record and cut from it again."""
        rows, receivers = as_rows(shots, self.shot_shape)
        record = np.zeros((len(rows), self.record_size), np.float32)
        self.blending.add_coded(rows, self.operators(TAPS)[0], record)
        combed = self.comb(record) * np.float32(self.code_level)
        return combed.reshape(*receivers, *self.shot_shape)

    def comb(self, record: Samples) -> Samples:
        """The adjoint of blending onto the record, without the codes' level; a row per receiver."""
        return self.blending.cut_coded(record, self.operators(TAPS)[1])

    def joiner(self, usable: NDArray[np.bool_] | None = None) -> Shifts:
        """The map from the `usable` recorded traces (default: all) to the record.

        Each sample comes from the trace whose middle is nearest, because interpolation is
        inexact near the ends of a trace. Combed traces lose the gain that combing gave them.
        """
        if usable is None:
            return self._joiner_of_all
        gains = self.codes.gains if self.codes and self.combed else None
        kept = (usable if gains is None else usable & (gains != 0))[self._order]
        length, trace = self.blending.length, self._order[kept]
        whole, fraction = self._begin[kept], self._fraction[kept]
        begin, end = whole.copy(), whole + length + (fraction > 0)
        seam = (begin[1:] + end[:-1]) // 2
        begin[1:], end[:-1] = np.maximum(begin[1:], seam), np.minimum(end[:-1], seam)
        joins = Shifts.delays((trace * length, (trace + 1) * length), (begin, end), whole, fraction)
        return joins if gains is None else joins.scaled(1 / gains[trace])

    def joined(self, data: ArrayLike, usable: NDArray[np.bool_] | None = None) -> Samples:
        """The record that the `joiner` makes of the `data`, with a row per receiver."""
        rows, _ = as_rows(data, self.data_shape)
        record = np.zeros((len(rows), self.record_size), np.float32)
        self.joiner(usable).add(rows, record)
        return record

    def fold(self, shots: NDArray[np.bool_] | None = None, reach: int = 0) -> Samples:
        """How many of the chosen `shots` (flat; default: all) cover each sample of the record.

        Each counts for `reach` more samples on both sides.
        """
        shot, _, begin, end = self.placements
        chosen = slice(None) if shots is None else shots[shot]
        begin, end = begin[chosen] - reach, end[chosen] + reach
        return self.coverage(np.maximum(begin, 0), np.minimum(end, self.record_size))

    def power(self, fired: NDArray[np.bool_] | None = None) -> Samples:
        """The diagonal of B B' without signatures: the fold, with each shot's squared gain."""
        if self.codes is None:
            return self.fold(fired)
        shot, _, begin, end = self.placements
        squares = (self.codes.gains**2 * (True if fired is None else fired))[shot]

        def summed(reach: int) -> NDArray[np.float64]:
            size = self.record_size
            rises = np.bincount(np.maximum(begin - reach, 0), squares, size + 1)
            return np.cumsum(rises - np.bincount(np.minimum(end + reach, size), squares, size + 1))

        # Where a weak shot is alone, its large weight would blow up a strong neighbour's tails.
        tails = [share * summed(reach) for reach, share in _TAILS.items() if self.off_grid]
        power = np.max([summed(0), *tails], axis=0)[:-1]
        covered = self.coverage(begin[squares > 0], end[squares > 0]) > 0
        return np.asarray(np.maximum(power, _FAINTEST) * covered, np.float32)

    def mean_over_shots(self, values: Samples) -> Samples:
        """With codes: for each sample of the record, the mean of `values`, one row per receiver,
        over the samples of the shots that it holds. Each counts by the energy that it gives.
        """
        from rsfdeblend.acquisition.signatures import Signatures

        assert self.codes is not None
        envelopes = Signatures(replace(self.codes, signatures=self.codes.signatures**2), self.nt)
        delays = self.operators(ROUGH_TAPS)[0]
        delays = delays.scaled(self.codes.gains[delays.pieces[:, 0] // self.span])
        sums = np.zeros((len(values) + 1, self.record_size), np.float32)
        for row, total in zip((*values, np.ones_like(values[0])), sums, strict=True):
            envelopes.blend(row, delays, total)
        return sums[:-1] * reciprocal(sums[-1])

    def record_positions(self) -> NDArray[np.float64]:
        """Flat: where in the record each shot begins, in samples, if it does in a stretch."""
        onsets, lengths = self.blending.onsets.ravel(), self._stretch_lengths
        stretch = np.searchsorted(self._stretch_starts, onsets + _ABUTTING * self.dt) - 1
        within = (onsets - self._stretch_starts[stretch]) / self.dt
        return np.asarray((np.cumsum(lengths) - lengths)[stretch] + within)

    def coverage(self, begin: Indices, end: Indices) -> Samples:
        """How many of the spans [begin, end) hold each sample of the record."""
        steps = np.zeros(self.record_size + 1, np.float32)
        np.add.at(steps, begin, 1)
        np.add.at(steps, end, -1)
        return np.cumsum(steps[:-1], dtype=np.float32)

    @property
    def scattered(self) -> "ShotMap | None":
        """The map of the shots, if they lie otherwise than their axes say."""
        return self.shot_map if self.shot_map and not self.shot_map.is_ordered else None

    @property
    def stretches(self) -> tuple[Seconds, Indices]:
        """When each begins on the clock, and its samples."""
        return self._stretch_starts, self._stretch_lengths

    @property
    def code_level(self) -> float:
        """The data's unit over that of the shots. Combing applies the codes a second time."""
        return self.codes.level ** (2 if self.combed else 1) if self.codes else 1.0

    @cached_property
    def weights(self) -> Samples:
        """1/fold for each sample of the record, and zero where no shot covers it."""
        return reciprocal(self.power())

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
        return bool((self.operators(ROUGH_TAPS)[0].pieces[:, -1] > 1).any())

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
    def placements(self) -> tuple[Indices, Indices, Indices, Indices]:
        """For each piece of a shot in the record: the shot, where it would begin, and the piece's
        begin and end. The tails of the interpolation do not count.
        """
        source, _, begin, end, lag, count = self.operators(ROUGH_TAPS)[0].pieces.T
        first = source - lag - count // 2
        begin, end = np.maximum(begin, first), np.minimum(end, first + self.span + (count > 1))
        inside = begin < end
        return source[inside] // self.span, first[inside], begin[inside], end[inside]


def reciprocal(power: Samples) -> Samples:
    """1/power, and zero for zero."""
    return np.divide(1, power, out=np.zeros_like(power), where=power > 0)
