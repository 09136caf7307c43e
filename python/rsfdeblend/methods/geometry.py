"""From the positions of traces to the lines and grids that transforms work on."""

from collections.abc import Sequence
from math import ceil, floor, log10, prod
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.transforms.grid import Grid

Number = TypeVar("Number", bound=np.generic)

_ENOUGH_TRACES = 128  # for a scan; a small carpet lends several of its lines
_LEAST_MARGIN = 8  # apexes on each side of a small carpet
_DIP_AT_THE_END = 0.6  # the sine of the steepest dip that apexes provide at the latest time


def named_axes(axes: Sequence[int], ndim: int) -> list[int]:
    """Sort the `axes` that along= names and count them from 0, among `ndim` whose last is time."""
    counted = sorted(axis + ndim if axis < 0 else axis for axis in axes)
    if len(set(counted)) < len(counted) or not all(0 <= axis < ndim - 1 for axis in counted):
        raise InputError(f"along={axes} must name different trace axes, of the first {ndim - 1}")
    return counted


def transformed_axes(axes: Sequence[int] | None, ndim: int) -> list[int]:
    """By default all but time, since a transform knows no shot axes."""
    return named_axes(axes or range(ndim - 1), ndim)


def line_positions(
    positions: ArrayLike, shape: tuple[int, ...], axes: Sequence[int]
) -> NDArray[np.float64]:
    """(line, traces..., coordinate), for traces of `shape` whose lines lie on those `axes`."""
    places = np.asarray(positions, np.float64)
    places = places[..., None] if places.shape == shape else places
    if places.shape[:-1] != shape or not len(axes) <= places.shape[-1] <= 2:
        raise InputError(f"positions of shape {np.shape(positions)} do not fit {shape} traces")
    if not np.isfinite(places).all():
        raise InputError("the positions hold NaN or infinity; give finite ones")
    return as_lines(places, axes)


def as_lines(array: NDArray[Number], axes: Sequence[int]) -> NDArray[Number]:
    ordered = np.moveaxis(array, axes, range(-len(axes) - 1, -1))
    return ordered.reshape(-1, *ordered.shape[-len(axes) - 1 :])


def loudest(lines: Samples) -> int:
    return int(np.abs(lines).reshape(len(lines), -1).sum(axis=1, dtype=float).argmax())


def loudest_part(
    line: Samples, positions: NDArray[np.float64], most: int
) -> tuple[Samples, NDArray[np.float64]]:
    """At `most` so many neighbouring traces, in order, and their positions."""
    order = np.argsort(positions, kind="stable")
    loudness = np.abs(line).mean(axis=1)[order]
    count = min(len(order), most)
    first = int(np.convolve(loudness, np.ones(count), "valid").argmax())
    kept = order[first : first + count]
    return line[kept], positions[kept]


def trace_grids(places: NDArray[np.float64]) -> list[Grid]:
    """For each coordinate, the even grid with the extent and the density of the traces."""
    flat = places.reshape(-1, places.shape[-1])
    low, extents = flat.min(axis=0), np.ptp(flat, axis=0)
    counts = places.shape[:-1]
    if len(counts) < len(extents):  # scattered over an area
        area = prod(extents.tolist())
        spacing = max((area / len(flat)) ** 0.5, extents.max() / len(flat)) or 1.0
        counts = tuple(round(extent / spacing) + 1 for extent in extents)
    grids = []
    for count, origin, extent, rise in zip(counts, low, extents, flat[-1] - flat[0], strict=True):
        step = float(extent / (count - 1) if extent and count > 1 else extents.max() or 1)
        grids.append(Grid(count, origin + extent, -step) if rise < 0 else Grid(count, origin, step))
    return grids


def apex_grids(grids: Sequence[Grid], reach: float) -> list[Grid]:
    """The traces' `grids` with margins, for waves that travel `reach` within a trace.

    A dipping event has its apex far outside the spread; without it there, it would leak. On a
    carpet, where that would square the cost, the margin is about a quarter of the spread.
    """
    extended = []
    for grid in grids:
        most = max(grid.n // 4, _LEAST_MARGIN) if len(grids) > 1 else 4 * grid.n
        extended.append(with_margin(grid, ceil(min(_DIP_AT_THE_END * reach / abs(grid.d), most))))
    return extended


def covering_grid(grid: Grid, *others: Grid) -> Grid:
    """With the step and on the points of `grid`, from end to end of the `others`."""
    ends = [(one.o + k * one.d - grid.o) / grid.d for one in others for k in (0, one.n - 1)]
    first, last = round(min(ends)), round(max(ends))
    return Grid(last - first + 1, grid.o + first * grid.d, grid.d)


def mean_spacing(places: NDArray[np.float64]) -> float:
    """Roughly, of one line or carpet: (traces..., coordinate). 0 if they lie at one place."""
    extent = float(np.ptp(places.reshape(-1, places.shape[-1]), axis=0).max())
    if extent and places.ndim <= places.shape[-1]:  # scattered over an area
        return min(abs(grid.d) for grid in trace_grids(places))
    return extent / max(max(places.shape[:-1]) - 1, 1)


def with_margin(grid: Grid, margin: int) -> Grid:
    return Grid(grid.n + 2 * margin, float(grid.o - margin * grid.d), grid.d)


def central_cuts(
    gather: Samples, places: NDArray[np.float64]
) -> tuple[Samples, NDArray[np.float64]]:
    """Lines through the middle of an area, or the one line: their traces, and positions on them.

    Any straight cut through a hyperboloid has its velocity.
    """
    flat, grids = places.reshape(-1, places.shape[-1]), trace_grids(places)
    longest = int(np.argmax([grid.n for grid in grids]))
    cuts = np.arange(len(flat))[None]
    if len(grids) > 1:
        aside = flat[:, 1 - longest] - np.median(flat[:, 1 - longest])
        length = min(grids[longest].n, len(flat))
        count = min(ceil(_ENOUGH_TRACES / length), len(flat) // length)
        nearest = np.argsort(np.abs(aside), kind="stable")[: count * length]
        cuts = nearest[np.argsort(aside[nearest], kind="stable")].reshape(count, length)
    return gather.reshape(len(flat), -1)[cuts], flat[cuts, longest]


def end_of(time: Grid) -> float:
    return max(time.o, 0) + time.n * time.d


def rounded(value: float) -> float:
    """To three digits, which a user can type again."""
    return float(round(value, 2 - floor(log10(abs(value))))) if value else 0.0
