"""What the methods that iterate a coherency filter share."""

from collections.abc import Callable
from dataclasses import dataclass
from math import log2

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.record import Record
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.filters.grid import TraceGrid
from rsfdeblend.filters.sliced import SlicedFilter
from rsfdeblend.kernels.simd import aligned_zeros
from rsfdeblend.solvers.projection import Progress, filter_and_project, project
from rsfdeblend.solvers.schedules import Descent, Ramp, Schedule
from rsfdeblend.transforms.shorttime import LONGEST, SHORTEST

_PERIODS_PER_WINDOW = 7
_SPECTRUM_SAMPLES = 1 << 20


@dataclass(frozen=True)
class Separation:
    """`shots` are the separated traces: receiver axes, shot axes, time.

    `misfit` is |b - B x| / |b| for the filtered estimate x of each iteration. What the last one
    leaves unexplained is shared among the shots that cover it, so `shots` honour the record.
    """

    shots: Samples
    misfit: NDArray[np.float64]


@dataclass(frozen=True)
class Pacing:
    """How fast a threshold falls, and the accelerations of `solvers.projection` that suit it."""

    start: float  # the first threshold, over the largest level in the data
    pace: float  # iterations per tenfold fall
    momentum: float
    memory: float
    care: float = 1.0

    def for_crowding(self, crowding: float) -> "Pacing":
        """The values are those for two unknowns per recorded sample. More want a slower fall."""
        excess = min(max(crowding / 2, 1.0), 10.0)
        momentum = 1 - (1 - self.momentum) / excess**0.55
        start = min(self.start * excess**0.7, 0.9)
        return Pacing(start, self.pace * excess**0.8, momentum, self.memory, self.care)

    def schedule(self, peak: float, niter: int | None) -> Schedule:
        if niter is None:
            return Descent(self.start * peak, self.pace, self.care)
        # A longer run falls both deeper and more slowly: 2.6 decades in 20 iterations, 4.2 in 100.
        decades = min(1.05 * niter**0.3, 5.4)
        return Ramp(self.start * peak, self.start * peak * 10**-decades, niter, geometric=True)


def iterate(
    record: Record,
    grid: TraceGrid,
    keep_coherent: Callable[[Samples, float], None],
    schedule: Callable[[Samples], Schedule],
    *,
    momentum: float,
    memory: float,
    tolerance: float,
    progress: Progress | None,
) -> Separation:
    """Run the loop on a table with the rows of `grid`. `schedule` sees the first estimate."""
    if not 0 <= momentum < 1:
        raise InputError(f"momentum={momentum} is outside the range from 0 to below 1")
    if not record.scale:
        return Separation(np.zeros(record.shape, np.float32), np.zeros(0))
    model = aligned_zeros(grid.rows, record.shape[-1])
    record.spread(record.samples * record.weights, model, 1.0)
    model, misfit = filter_and_project(
        model, record, keep_coherent, schedule(model),
        momentum=momentum, memory=memory, tolerance=tolerance, progress=progress,
    )  # fmt: skip
    project(model, record)
    shots = model[: grid.traces].reshape(record.shape)
    shots *= np.float32(record.scale)
    return Separation(shots, misfit)


def iterate_threshold(
    record: Record,
    grid: TraceGrid,
    sliced: SlicedFilter,
    pacing: Pacing,
    *,
    niter: int | None,
    momentum: float | None,
    tolerance: float,
    progress: Progress | None,
) -> Separation:
    """`iterate` with a falling threshold."""
    pacing = pacing.for_crowding(record.crowding)
    return iterate(
        record, grid, sliced,
        lambda model: pacing.schedule(max(sliced.peak(model), 1e-12), niter),
        momentum=pacing.momentum if momentum is None else momentum,
        memory=pacing.memory, tolerance=tolerance, progress=progress,
    )  # fmt: skip


def coherent_axes(record: Record, along: tuple[int, ...] | None) -> tuple[int, ...]:
    """The axes of the result that `along` names, sorted; by default the shot axes."""
    count = len(record.shape) - 1
    if along is None:
        return tuple(range(count - record.acquisition.times.ndim, count))
    axes = sorted(axis + count + 1 if axis < 0 else axis for axis in along)
    if len(set(axes)) < len(axes) or not all(0 <= axis < count for axis in axes):
        raise InputError(f"along={along} must name different trace axes of shape {record.shape}")
    return tuple(axes)


def time_window(record: Record, window: tuple[int, ...] | None) -> int:
    """The window's samples: as asked, rounded up to a multiple of 32, or some dominant periods."""
    if window:
        if min(window) < 1 or window[0] > LONGEST:
            raise InputError(f"window= needs positive sizes, and at most {LONGEST} samples in time")
        return -(-window[0] // SHORTEST) * SHORTEST
    # A sinusoid's correlation at lag one is the cosine of its frequency.
    step = -(-record.samples.size // _SPECTRUM_SAMPLES)
    flat = record.samples.reshape(-1)
    early, late = flat[:-1:step], flat[1::step]
    cosine = np.einsum("i,i", early, late) / max(np.einsum("i,i", early, early), 1e-30)
    period = 2 * np.pi / np.arccos(np.clip(cosine, -1, 0.999))
    wanted = min(_PERIODS_PER_WINDOW * period, record.shape[-1] / 4)
    return int(np.clip(2 ** round(log2(wanted)), SHORTEST, 8 * SHORTEST))


def trace_window(
    record: Record, axes: tuple[int, ...], window: tuple[int, ...] | None, default: int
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


def passband(fmin: float, fmax: float | None, dt: float) -> tuple[float, float]:
    """From Hz to cycles per sample."""
    nyquist = 0.5 / dt
    if not 0 <= fmin < min(nyquist, np.inf if fmax is None else fmax):
        raise InputError(f"fmin={fmin:g} must be from 0 to below fmax and Nyquist ({nyquist:g} Hz)")
    return fmin * dt, 0.5 if fmax is None else fmax * dt


def check_iterations(niter: int | None) -> None:
    if niter is not None and niter < 1:
        raise InputError(f"niter={niter} must be at least 1")
