"""How much the shots of a schedule interfere, and how coherently, from the firing times alone."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.dither import SHORTEST_AXIS
from rsfdeblend.arrays import Indices, Seconds

PerShot = NDArray[np.float64]  # flat

_STRIDES = (1, 2, 3)  # traces over which an event's bend is taken
_HALF_COHERENT = 0.25  # dominant periods of bend
_MOST_PARTNERS = 64  # on each side of a shot; the nearest in time stand for the rest


def shot_folds(times: Seconds, length: float) -> PerShot:
    """How many shots, its own included, cover a sample of each shot on average."""
    flat = times.ravel() - times.min()
    edges, steps = np.concatenate([flat, flat + length]), np.repeat([1, -1], flat.size)
    order = np.argsort(edges, kind="stable")
    covered = np.zeros(edges.size)  # the integral of the fold, up to each edge
    covered[order[1:]] = np.cumsum(np.cumsum(steps[order[:-1]]) * np.diff(edges[order]))
    return (covered[flat.size :] - covered[: flat.size]) / length


def coherent_overlap(
    times: Seconds, length: float, period: float, axes: Sequence[int] | None = None
) -> tuple[PerShot, PerShot]:
    """For each shot, how far others overlap it coherently, and at all; both in shot lengths.

    Shot j lands in the trace of shot i at the lag t[j] - t[i], and j's neighbours land in the
    traces beside it. That event is straight, and passes for signal, where the times have the same
    second difference at j as at i: whatever its dip, and whichever way the vessels sail. Its
    coherence is 1 / (1 + (4 bend / period)^2), on that of the `axes` of `times` (default: all)
    where it is least, since one incoherent direction is enough. Pairs at the ends of the axes,
    where no bend can be taken, do not count.
    """
    axes = range(times.ndim) if axes is None else axes
    long = [axis for axis in axes if times.shape[axis] >= SHORTEST_AXIS]
    sums = np.zeros((2, times.size))
    if not long:
        return sums[0], sums[1]
    bends = np.array([[_bends(times, axis, stride) for stride in _STRIDES] for axis in long])
    for early, late, overlap in _overlapping_pairs(times.ravel(), length):
        bend = abs(bends[..., late] - bends[..., early]).max(axis=0)  # (stride, pair)
        coherence = 1 / (1 + (bend / (_HALF_COHERENT * period)) ** 2)
        strides = np.isfinite(bend).sum(axis=0)
        mean = np.nansum(coherence, axis=0) / np.maximum(strides, 1)
        for shots in early, late:
            sums[:, shots] += overlap * np.stack([mean, strides > 0])
    return sums[0], sums[1]


def _bends(times: Seconds, axis: int, stride: int) -> Seconds:
    """Second differences, flat; NaN within `stride` of the ends."""
    lines = np.moveaxis(times, axis, 0)
    steps = lines[stride:] - lines[:-stride]
    bends = np.full(times.shape, np.nan)
    np.moveaxis(bends, axis, 0)[stride:-stride] = steps[stride:] - steps[:-stride]
    return bends.ravel()


def _overlapping_pairs(flat: Seconds, length: float) -> Iterator[tuple[Indices, Indices, PerShot]]:
    """Batches of the earlier shots, the later ones, and the share of a shot that they overlap."""
    order = np.argsort(flat, kind="stable")
    ordered = flat[order]
    for apart in range(1, _MOST_PARTNERS + 1):
        overlap = 1 - (ordered[apart:] - ordered[:-apart]) / length
        ranks = np.flatnonzero(overlap > 1e-6)  # shots that follow at once overlap by rounding
        if not ranks.size:
            return
        yield order[ranks], order[ranks + apart], overlap[ranks]
