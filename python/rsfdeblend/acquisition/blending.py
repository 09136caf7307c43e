"""The blending operator and its adjoint, pseudo-deblending."""

from functools import cached_property
from math import prod
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rsfdeblend import ranges
from rsfdeblend.acquisition.codes import Codes, ShotCodes
from rsfdeblend.acquisition.shifting import ON_GRID, TAPS, Shifts, split_position
from rsfdeblend.arrays import Indices, Samples, Seconds, real_numbers
from rsfdeblend.errors import InputError

if TYPE_CHECKING:
    from rsfdeblend.acquisition.signatures import Signatures

_MOST_SAMPLES = 2.0**52  # beyond this, float64 no longer tells neighbouring samples apart


class Blending:
    """Delay every shot by its firing time and sum (Cheng, 2017, equation 1.2).

        record[k](t) = sum over shots s of shots[s](t + starts[k] - times[s])

    `times` (s, any shape) is the clock time of the first sample of each shot, which has `nt`
    samples `dt` seconds apart. `starts` (s, any shape) is that of each recorded trace; by default
    there is one, from the earliest shot. A recorded trace has `length` samples; by default just
    enough for the shots that fire before the next trace starts.

    Delays between samples are interpolated by a windowed sinc; whole ones are exact.

    With `codes`, each shot is first scaled and convolved with its signature (Kontakis, 2023,
    equation 2.2.6). It then has `span` samples, the first of which lies at `onsets`.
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
        if any(isinstance(count, Real) and count < 1 for count in (nt, length)):
            raise InputError("a trace needs at least one sample; check nt=, length= and n1")
        ranges.COUNT.require(nt=nt)
        ranges.RECORD_SAMPLES.require_given(length=length)
        ranges.DURATION.require(**{"d1 or dt": dt})
        if codes is not None and not isinstance(codes, Codes):
            raise InputError("codes= is no Codes; give rsfdeblend.Codes(...)")
        self.times = clock_times(times, "times")
        self.codes = None if codes is None else ShotCodes.of(codes, self.times.shape)
        self.onsets = self.times + self.codes.onset if self.codes else self.times
        self.span = nt + self.codes.length - 1 if self.codes else nt
        self.starts = clock_times(self.onsets.min() if starts is None else starts, "starts")
        moments = np.append(self.onsets, self.starts)
        span = float(moments.max()) - float(moments.min())  # may overflow, without NumPy's warning
        if not span / float(dt) < _MOST_SAMPLES:
            raise InputError(f"the times span {span:.3g} s; give them in seconds, on one clock")
        self.nt, self.dt = nt, dt
        self.length = self._length_for_all_shots() if length is None else length
        self.shot_shape = (*self.times.shape, nt)
        self.record_shape = (*self.starts.shape, self.length)

    def forward(self, shots: ArrayLike) -> Samples:
        """Blend: (receivers..., *shot_shape) to (receivers..., *record_shape)."""
        rows, receivers = as_rows(shots, self.shot_shape)
        record = np.zeros((len(rows), prod(self.record_shape)), np.float32)
        self.add_coded(rows, self._blend, record)
        return record.reshape(*receivers, *self.record_shape)

    def adjoint(self, record: ArrayLike) -> Samples:
        """Cut the record at the firing times; the exact adjoint of `forward`."""
        rows, receivers = as_rows(record, self.record_shape)
        return self.cut_coded(rows, self._comb).reshape(*receivers, *self.shot_shape)

    def add_coded(self, shots: Samples, delays: Shifts, record: Samples) -> None:
        """Convolve `shots` with any signatures, and add them to `record`; a row per receiver."""
        if self.signatures is None:
            delays.add(shots, record)
            return
        for given, made in zip(shots, record, strict=True):
            self.signatures.blend(given, delays, made)

    def cut_coded(self, record: Samples, cuts: Shifts) -> Samples:
        """The adjoint of `add_coded`, for the transpose of its delays."""
        shots = np.zeros((len(record), prod(self.shot_shape)), np.float32)
        if self.signatures is None:
            cuts.add(record, shots)
            return shots
        for given, made in zip(record, shots, strict=True):
            made[:] = self.signatures.comb(given, cuts)
        return shots

    def delays(self, starts: Seconds, lengths: Indices, taps: int, level: float) -> Shifts:
        """From the shots, after their signatures, to traces; `level` times their gains."""
        delays = place_shots(self.onsets.ravel(), self.span, self.dt, starts, lengths, taps)
        if self.codes is None:
            return delays
        return delays.scaled(level * self.codes.gains[delays.pieces[:, 0] // self.span])

    @cached_property
    def signatures(self) -> "Signatures | None":
        if self.codes is None or self.codes.length == 1:
            return None
        from rsfdeblend.acquisition.signatures import Signatures  # few runs need it

        return Signatures(self.codes, self.nt)

    @cached_property
    def _blend(self) -> Shifts:
        lengths = np.full(self.starts.size, self.length)
        return self.delays(
            self.starts.ravel(), lengths, TAPS, self.codes.level if self.codes else 1
        )

    @cached_property
    def _comb(self) -> Shifts:
        return self._blend.transposed()

    def _length_for_all_shots(self) -> int:
        starts, times = np.sort(self.starts, axis=None), self.onsets.ravel()
        owner = np.searchsorted(starts, times + ON_GRID * self.dt, side="right") - 1
        whole, fraction = split_position((times - starts[np.maximum(owner, 0)]) / self.dt)
        return max(int((whole + (fraction > 0)).max()), 0) + self.span


def clock_times(values: ArrayLike, name: str) -> Seconds:
    times = real_numbers(values, name)
    if times.size == 0 or not np.isfinite(times).all():
        raise InputError(f"{name} is empty or holds NaN or infinity; give finite seconds")
    return times


def place_shots(
    times: Seconds, nt: int, dt: float, starts: Seconds, lengths: Indices, taps: int = TAPS
) -> Shifts:
    """Blending from shots laid end to end to recorded traces laid end to end.

    There is one piece for each shot in each trace that it reaches, trace by trace.
    """
    order = np.argsort(times, kind="stable")
    tail = taps // 2 + 1
    first = np.searchsorted(times[order], starts - (nt + tail) * dt)
    counts = np.searchsorted(times[order], starts + (lengths + tail) * dt) - first
    trace = np.repeat(np.arange(len(starts)), counts)
    rank_in_trace = np.arange(len(trace)) - np.repeat(np.cumsum(counts) - counts, counts)
    shot = order[first[trace] + rank_in_trace]
    end = np.cumsum(lengths)[trace]
    begin = end - lengths[trace]
    whole, fraction = split_position((times[shot] - starts[trace]) / dt)
    return Shifts.delays((shot * nt, (shot + 1) * nt), (begin, end), begin + whole, fraction, taps)


def as_rows(array: ArrayLike, shape: tuple[int, ...]) -> tuple[Samples, tuple[int, ...]]:
    """One flat float32 row per receiver, and the shape of the receiver axes before `shape`."""
    # One memory layout, and never read-only: each other kind would compile a kernel anew.
    samples = np.require(array, np.float32, ["C", "W", "A"])
    if samples.shape[-len(shape) :] != shape:
        raise InputError(f"the data have shape {samples.shape}; it must end in {shape}")
    return samples.reshape(-1, prod(shape)), samples.shape[: -len(shape)]
