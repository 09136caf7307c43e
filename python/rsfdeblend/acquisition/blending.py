"""The blending operator and its adjoint, pseudo-deblending."""

from functools import cached_property
from math import isfinite, prod

import numpy as np
from numpy.typing import ArrayLike

from rsfdeblend.acquisition.codes import Codes
from rsfdeblend.acquisition.shifting import ON_GRID, TAPS, Shifts, split_position
from rsfdeblend.arrays import Indices, Samples, Seconds
from rsfdeblend.errors import InputError

_MOST_SAMPLES = 2.0**52  # beyond this, float64 no longer tells neighbouring samples apart


class Blending:
    """Delay every shot by its firing time and sum (Cheng, 2017, equation 1.2).

        record[k](t) = sum over shots s of shots[s](t + starts[k] - times[s])

    `times` (s, any shape) is the clock time of the first sample of each shot, which has `nt`
    samples `dt` seconds apart. `starts` (s, any shape) is that of each recorded trace; by default
    there is one, from the earliest shot. A recorded trace has `length` samples; by default just
    enough for the shots that fire before the next trace starts.

    Delays between samples are interpolated by a windowed sinc; whole ones are exact.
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
        self.times = clock_times(times, "times")
        self.starts = clock_times(self.times.min() if starts is None else starts, "starts")
        if nt < 1 or (length is not None and length < 1):
            raise InputError("a trace needs at least one sample; check nt= and n1")
        if not (isfinite(dt) and dt > 0):
            raise InputError(f"the sample interval is {dt}; d1 must be positive, in seconds")
        span = np.ptp(np.append(self.times, self.starts))
        if not span / dt < _MOST_SAMPLES:
            raise InputError(f"the times span {span:.3g} s; give them in seconds, on one clock")
        self.nt, self.dt = nt, dt
        self.length = self._length_for_all_shots() if length is None else length
        self.shot_shape = (*self.times.shape, nt)
        self.record_shape = (*self.starts.shape, self.length)

    def forward(self, shots: ArrayLike) -> Samples:
        """Blend: (receivers..., *shot_shape) to (receivers..., *record_shape)."""
        return _apply(self._blend, shots, self.shot_shape, self.record_shape)

    def adjoint(self, record: ArrayLike) -> Samples:
        """Cut the record at the firing times; the exact adjoint of `forward`."""
        return _apply(self._comb, record, self.record_shape, self.shot_shape)

    @cached_property
    def _blend(self) -> Shifts:
        lengths = np.full(self.starts.size, self.length)
        return place_shots(self.times.ravel(), self.nt, self.dt, self.starts.ravel(), lengths)

    @cached_property
    def _comb(self) -> Shifts:
        return self._blend.transposed()

    def _length_for_all_shots(self) -> int:
        starts, times = np.sort(self.starts, axis=None), self.times.ravel()
        owner = np.searchsorted(starts, times + ON_GRID * self.dt, side="right") - 1
        whole, fraction = split_position((times - starts[np.maximum(owner, 0)]) / self.dt)
        return max(int((whole + (fraction > 0)).max()), 0) + self.nt


def clock_times(values: ArrayLike, name: str) -> Seconds:
    times = np.array(values, np.float64)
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


def _apply(
    shifts: Shifts, array: ArrayLike, given: tuple[int, ...], made: tuple[int, ...]
) -> Samples:
    source, receivers = as_rows(array, given)
    target = np.zeros((len(source), prod(made)), np.float32)
    shifts.add(source, target)
    return target.reshape(*receivers, *made)
