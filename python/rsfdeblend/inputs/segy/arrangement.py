"""Gives each shot of a `tfile` a cell: on a grid, on lines, or in a plain list."""

from dataclasses import dataclass, replace
from math import degrees, prod

import numpy as np
from scipy.spatial import KDTree

from rsfdeblend.acquisition.dither import SHORTEST_AXIS
from rsfdeblend.acquisition.jitter import ROUGH, jitter_in_steps
from rsfdeblend.acquisition.shot_grid import ShotGrid, fit_grid, line_points, numbered_grid
from rsfdeblend.acquisition.shot_map import ShotMap
from rsfdeblend.acquisition.tracks import along_line, are_apart, as_pairs, heading_of, shot_lines
from rsfdeblend.arrays import Indices, Points, by_label
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.segy.headers import TraceHeaders
from rsfdeblend.inputs.segy.shots import Shots
from rsfdeblend.options import GatherOptions
from rsfdeblend.rsf import Axis, Call

GRID_ADVICE = "name the keys that number points and lines in gridkey="

_SPARSEST, _ANY_GRID = 10, 2000  # cells per shot, and a count of cells that is never too many
_MOST_LEVELS = 4  # of sources above one another
_LEVEL_GAP = 0.12  # of the depth; a gun's own depth varies by less
_INTERLEAVED = 0.9  # the share of the shots whose nearest neighbour is at another depth


@dataclass(frozen=True)
class Arrangement:
    """The cells are (source, line, point).

    Attributes:
        cell: each shot's, flat.
        turned: for every cell, holes too, its place along (real) and across the lines.
        block: the axes of the cells, without those of length 1.
        along: the numbers of the coherent axes, if they are not those that the user gave.
        labels: in a list, the source of each cell.
        is_fitted: whether the cells are a grid, on which sdepth has not told sources apart.
    """

    cell: Indices
    turned: Points
    azimuth: float
    block: tuple[Axis, ...]
    summary: str
    along: tuple[int, ...] | None = None
    labels: Indices | None = None
    is_fitted: bool = False


def with_levels(options: GatherOptions, call: Call, headers: TraceHeaders, shots: Shots) -> Shots:
    """Sources above one another differ in their ghosts, so each is a source of its own."""
    if options.sourcekey or options.gridkey or len(shots.points) < 2 * _MOST_LEVELS:
        return shots
    depths = abs(headers.columns("sdepth")[0, shots.first_trace])
    values = np.unique(depths)
    level = np.searchsorted(values[1:][np.diff(values) > _LEVEL_GAP * values[1:]], depths, "right")
    if not 0 < level.max() < _MOST_LEVELS:
        return shots
    pairs = as_pairs(shots.points)
    distances, near = KDTree(pairs).query(pairs, 2 * _MOST_LEVELS)
    if np.mean(level[near[:, 0]] != level[near[:, 1]]) < _INTERLEAVED:
        return shots
    if not options.along:
        options.chose(call, f"{level.max() + 1} sources are told apart by sdepth")
        return replace(shots, source=level, has_levels=True)
    if np.median(distances[:, 1]) < ROUGH * np.median(distances[:, -1]) / 2:
        options.contradicted(
            call,
            f"{level.max() + 1} sources of {headers.name} share their places and differ in "
            "sdepth; give sourcekey=sdepth, and count their axis in along=",
        )
    return shots


def by_numbers(shots: Shots, numbers: Points, name: str) -> Arrangement:
    """`numbers` are each shot's point (real) and line."""
    point, line = np.rint([numbers.real, numbers.imag]).astype(np.int64)
    grid = numbered_grid(shots.points.real, shots.points.imag, point, line)
    if np.unique([shots.source, grid.line, grid.point], axis=1).shape[1] < len(point):
        raise InputError("gridkey= puts several shots in one cell; add a key, or sourcekey=")
    if not _is_filled(grid.shape, len(point)):
        raise InputError(
            f"the {len(point)} shots of {name} lie on a grid of {grid.shape[1]} x "
            f"{grid.shape[0]} cells, nearly all empty; check gridkey="
        )
    return _on_grid(shots, grid)


def by_places(options: GatherOptions, shots: Shots, towing: bool) -> Arrangement:
    """along= counts on axes of points, lines and sources, whether or not there is a grid."""
    grid = fit_grid(shots.points.real, shots.points.imag, shots.source)
    is_filled = _is_filled(grid.shape, len(shots.points))
    if towing and (passes := _lines(shots, towing)) is not None:
        # One that is sailed again has its streamer elsewhere.
        is_filled &= passes.max() < len(np.unique(grid.line))
    are_guns = towing and grid.shape[0] < SHORTEST_AXIS
    if is_filled and _jitter(shots, grid.line, grid.point, (2,) if are_guns else (1, 2)) <= ROUGH:
        return replace(_on_grid(shots, grid), along=options.along or ((2,) if are_guns else None))
    line, asked = _lines(shots, towing), set(options.along or ())
    if line is not None and (towing or are_apart(shots.points, line)):
        return _on_lines(shots, line, options.along or (2,))
    if not asked or asked >= {2, 3}:
        return _in_a_list(shots, asked)
    return _on_lines(shots, grid.line if line is None else line, options.along)


def _on_grid(shots: Shots, grid: ShotGrid) -> Arrangement:
    shape = int(shots.source.max()) + 1, *grid.shape
    cell = np.ravel_multi_index((shots.source, grid.line, grid.point), shape)
    block = [Axis(shape[2], grid.origin[0], grid.steps[0], "Shot x")]
    block += [Axis(shape[1], grid.origin[1], grid.steps[1], "Shot y")] * (shape[1] > 1)
    block += [Axis(shape[0], 1, 1, "Source")] * (shape[0] > 1)
    _, line, point = np.indices(shape)
    turned = complex(*grid.origin) + grid.steps[0] * point + 1j * grid.steps[1] * line
    turned.flat[cell] = shots.points * np.exp(-1j * grid.azimuth)
    cells = " x ".join(f"{axis.n} ({axis.d:.4g})" for axis in block)
    summary = (
        f"{len(cell)} shots in {cells} cells (steps), "
        f"toward {degrees(grid.azimuth):z.1f} degrees from x"
    )
    is_fitted = not shots.has_levels
    return Arrangement(cell, turned, grid.azimuth, tuple(block), summary, is_fitted=is_fitted)


def _on_lines(shots: Shots, line: Indices, along: tuple[int, ...] | None) -> Arrangement:
    """Each in order. Its gaps are holes if it is evenly shot, and else are closed up."""
    line = np.unique(line, return_inverse=True)[1]
    panel = shots.source * (line.max() + 1) + line
    groups, distances, ranks = by_label(panel), np.zeros(len(line)), np.zeros_like(line)
    heading = heading_of(shots.points[max(groups, key=len)])
    for group in groups:
        found = along_line(shots.points[group])
        distances[group] = (shots.points[group] / heading).real if found is None else found
        ranks[group] = np.argsort(np.argsort(distances[group], kind="stable"))
    point = line_points(distances, panel)
    is_filled = _is_filled((line.max() + 1, point.max() + 1), len(line))
    if not is_filled or _jitter(shots, line, point, (2,)) > ROUGH:
        point = ranks
    shape = int(shots.source.max()) + 1, int(line.max()) + 1, int(point.max()) + 1
    if not _is_filled(shape[1:], len(line)):
        raise InputError(
            f"the {len(line)} shots lie on {shape[1]} lines of up to {shape[2]} points, nearly all "
            f"empty; leave along= out, split the survey, or {GRID_ADVICE}"
        )
    cell = np.ravel_multi_index((shots.source, line, point), shape)
    turned, every = np.zeros(shape, complex), np.arange(shape[2])
    for group in groups:
        order = group[np.argsort(point[group])]
        own, places = point[order], shots.points[order] / heading
        step = (places[-1] - places[0]) / max(own[-1] - own[0], 1)
        beyond = every - np.clip(every, own[0], own[-1])
        turned[shots.source[order[0]], line[order[0]]] = (
            np.interp(every, own, places) + step * beyond
        )
    first = turned.reshape(-1, shape[2])[np.bincount(panel).argmax()].real
    step = float(np.ptp(first)) / max(shape[2] - 1, 1) or 1.0
    block = [Axis(shape[2], float(first[0]), step, "Shot x")]
    block += [Axis(shape[1], 1, 1, "Line")] * (shape[1] > 1)
    block += [Axis(shape[0], 1, 1, "Source")] * (shape[0] > 1)
    lines = f"{len(groups)} lines" if len(groups) > 1 else "a line"
    summary = f"{len(cell)} shots at their own places on {lines}"
    return Arrangement(cell, turned, float(np.angle(heading)), tuple(block), summary, along)


def _in_a_list(shots: Shots, asked: set[int]) -> Arrangement:
    """Its one axis stands for points, lines and sources among those that were `asked` for."""
    sources = int(shots.source.max()) + 1
    labels = shots.source if sources > 1 and 4 not in asked else None
    found = ShotMap(shots.points, (0,), labels)
    order, azimuth = found.path, found.chart.azimuth
    turned = (shots.points[order] * np.exp(-1j * azimuth)).reshape(1, 1, -1)
    along = 2, *(number - 1 - (sources > 1) for number in asked if number > 3 + (sources > 1))
    block = (Axis(len(order), 1, 1, "Shot"),)
    summary = f"{len(order)} shots at their own places, on no grid"
    labels = None if labels is None else labels[order]
    return Arrangement(np.argsort(order), turned, azimuth, block, summary, along, labels)


def _lines(shots: Shots, towing: bool) -> Indices | None:
    line = np.zeros(len(shots.points), np.int64)
    for group in by_label(shots.source):
        times = None if shots.times is None else shots.times[group]
        if (found := shot_lines(shots.points[group], times, towing)) is None:
            return None
        line[group] = found
    return line


def _jitter(shots: Shots, line: Indices, point: Indices, axes: tuple[int, ...]) -> float:
    cells = np.full((shots.source.max() + 1, line.max() + 1, point.max() + 1), np.nan, complex)
    cells[shots.source, line, point] = shots.points
    return jitter_in_steps(cells, axes, shots.rounding)


def _is_filled(shape: tuple[int, ...], shots: int) -> bool:
    return prod(map(int, shape)) <= max(_SPARSEST * shots, _ANY_GRID)
