"""From a caller's parameters, and the data, to the sizes that filters need."""

from functools import lru_cache
from math import log2

import numpy as np
from numpy.typing import NDArray

from rsfdeblend import ranges
from rsfdeblend.acquisition.dither import dominant_period
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.traces import Traces
from rsfdeblend.errors import InputError
from rsfdeblend.filters.grid import TraceGrid
from rsfdeblend.kernels.simd import LANES
from rsfdeblend.methods.axes import named_axes
from rsfdeblend.transforms.shorttime import LONGEST, SHORTEST

_PERIODS_PER_WINDOW = 7


def coherent_axes(record: Record | Traces, along: tuple[int, ...] | None) -> tuple[int, ...]:
    """The axes of the result that `along` names, sorted; by default the shot axes."""
    shot_axes = range(-1 - record.shot_axes, -1)
    return tuple(named_axes(shot_axes if along is None else along, len(record.shape)))


def time_window(record: Record | Traces, window: tuple[int, ...] | None, axes: int = 1) -> int:
    """The window's samples: as asked, rounded up to a multiple of 32, or some dominant periods.

    With several coherent `axes` the traces give the resolution, and half as long is better.
    """
    if window:
        if min(window) < 1 or window[0] > LONGEST:
            raise InputError(f"window= needs positive sizes, and at most {LONGEST} samples in time")
        return -(-window[0] // SHORTEST) * SHORTEST
    period = dominant_period(record.samples.reshape(-1, 1), 1.0) or 1.0  # samples
    wanted = min(_PERIODS_PER_WINDOW * period, record.shape[-1] / 4) / min(axes, 2)
    return int(np.clip(2 ** round(log2(wanted)), SHORTEST, 8 * SHORTEST))


def trace_window(
    record: Record | Traces, axes: tuple[int, ...], window: tuple[int, ...] | None, default: int
) -> tuple[int, ...]:
    """Traces per window on each axis of a grid. `window` lists time, then `axes` backwards."""
    asked = list((window or ())[1:]) or [default]
    if len(asked) > max(len(axes), 1):
        raise InputError(f"window= has {len(asked)} trace sizes for {len(axes)} coherent axes")
    size_on = dict(zip(reversed(axes), asked + asked[-1:] * len(axes), strict=False))
    return tuple(size_on[axis] for axis in axes if record.shape[axis] > 1) or (asked[0],)


def free_statics(record: Record, length: int) -> NDArray[np.bool_]:
    """The traces whose gain and static the record can tell, with time windows of `length`.

    Two shots within a period of each other could trade amplitude and leave no misfit.
    """
    acquisition = record.acquisition
    apart = acquisition.clearance >= length / _PERIODS_PER_WINDOW * acquisition.dt
    return record.live & np.tile(apart, len(record.samples))


def rank_range(rank: int | tuple[int, int] | None) -> tuple[int, int] | None:
    """The first and the last rank."""
    if rank is None:
        return None
    ranks = np.atleast_1d(rank).tolist()
    if not 1 <= ranks[0] <= ranks[-1]:
        raise InputError("rank must be at least 1, and a second value at least the first")
    ranges.RANK.require(rank=ranks[-1])
    return ranks[0], ranks[-1]


def passband(fmin: float, fmax: float | None, dt: float) -> tuple[float, float]:
    """From Hz to cycles per sample."""
    nyquist = 0.5 / dt
    if not 0 <= fmin < min(nyquist, np.inf if fmax is None else fmax):
        raise InputError(f"fmin={fmin:g} must be from 0 to below fmax and Nyquist ({nyquist:g} Hz)")
    return fmin * dt, 0.5 if fmax is None else fmax * dt


def line_grid(
    record: Record | Traces,
    axes: tuple[int, ...],
    spacing: tuple[float, ...] | None,
    moving: bool = False,
) -> TraceGrid | None:
    """The grid of (offset, midpoint), if the coherent axes are a receiver and a shot axis.

    A shot's interference is alike on all its receivers, but not along a midpoint or an offset.
    """
    long = [axis for axis in axes if record.shape[axis] > 1]
    first_shot_axis = len(record.shape) - 1 - record.shot_axes
    if len(long) != 2 or not long[0] < first_shot_axis <= long[1]:
        return None
    steps = (1.0, 1.0) if spacing is None else (spacing[long[0]], spacing[long[1]])
    return TraceGrid.regular(record.shape[:-1], axes).midpoint_offset(steps, moving)


@lru_cache(maxsize=1)  # the gathers of a run share it
def padded_grid(shape: tuple[int, ...], axes: tuple[int, ...]) -> TraceGrid:
    """Traces of `shape`, coherent on `axes`, with margins."""
    grid = TraceGrid.regular(shape, axes)
    return grid.with_margins(margin(grid))


def margin(grid: TraceGrid) -> int:
    """Traces of margin on each side: four, or two where four would cost much more."""
    if len(grid.shape) > 2:
        return 2
    spare = -grid.traces % LANES // 2  # what the last group of 16 rows has room for
    return min(spare, 4) if grid.cells.size == grid.shape[0] and spare >= 2 else 4
