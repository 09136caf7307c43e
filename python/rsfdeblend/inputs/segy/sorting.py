"""Sorts traces by their headers into a cube: time, point, line, source and receiver."""

from dataclasses import dataclass, replace
from math import degrees, prod

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsfdeblend.acquisition.codes import Codes
from rsfdeblend.acquisition.shot_grid import ShotGrid, fit_grid, numbered_grid
from rsfdeblend.acquisition.status import LIVE, LOST, MISSING
from rsfdeblend.arrays import Indices, Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import NO_TRACE, Cube, Flat
from rsfdeblend.inputs.codes import read_codes
from rsfdeblend.inputs.coordinates.trace_headers import HeaderCoordinates
from rsfdeblend.inputs.segy.headers import TraceHeaders
from rsfdeblend.inputs.segy.receivers import numbered, receiver_numbers, require_traces
from rsfdeblend.inputs.segy.shots import Shots, read_shots
from rsfdeblend.inputs.survey import sample_interval
from rsfdeblend.memory import require_memory
from rsfdeblend.options import GatherOptions
from rsfdeblend.rsf import Axis, Call, Reader, shape_of

_SPARSEST, _ANY_GRID = 10, 2000  # cells per shot, and a count of cells that is never too many
_WORDS_PER_CELL = 8  # held for every receiver and cell: its trace, status and coordinates
_MOST_LEVELS = 4  # of sources above one another
_GRID_ADVICE = "name the keys that number points and lines in gridkey="


@dataclass(frozen=True)
class Sorted:
    """`status` is (receiver, cell), and `times` has the shape of the shot axes."""

    cube: Cube
    status: NDArray[np.int8]
    times: Seconds | None
    codes: Codes | None
    grid_axes: tuple[int, ...]  # the numbers of the axes of points and lines
    summary: str


def sort_traces(options: GatherOptions, call: Call, data: Reader) -> Sorted:
    assert options.tfile is not None
    dt, headers = sample_interval(data.header), TraceHeaders(call, options.tfile)
    require_traces(headers, data)
    delays = headers.delays(data.axes[0].o)
    if (odd := delays != delays[0]).any():
        raise InputError(
            f"trace {odd.argmax() + 1} of {headers.name} has another delrt than the first; shift "
            "the traces to one delay, or comb them anew by sfpseudodeblend tfile="
        )
    time = replace(data.axes[0], o=data.axes[0].o + float(delays[0]))
    shots, grid = _on_a_grid(options, call, headers, read_shots(options, call, headers, dt))
    receiver, keys = receiver_numbers(headers, options.gatherkey, shots.of_trace)
    shape, receivers = (int(shots.source.max()) + 1, *grid.shape), int(receiver.max()) + 1
    require_memory(
        receivers * prod(shape) * _WORDS_PER_CELL,
        f"sorting {receivers} gathers by {':'.join(keys)}, of {prod(shape)} cells each,",
        "check gatherkey=, or split the survey",
    )
    cell = np.ravel_multi_index((shots.source, grid.line, grid.point), shape)
    slots = np.full((receivers, prod(shape)), NO_TRACE, np.int32)
    slots[receiver, cell[shots.of_trace]] = np.arange(headers.count)
    status = np.full(slots.shape, MISSING, np.int8)
    alive = ~headers.dead()
    status[:, cell] = LOST  # a shot that was fired is in the records of all receivers
    status[receiver[alive], cell[shots.of_trace[alive]]] = LIVE

    places = HeaderCoordinates(headers, shots, grid, cell, shape, slots)
    block = [Axis(shape[2], grid.origin[0], grid.steps[0], "Shot x")]
    block += [Axis(shape[1], grid.origin[1], grid.steps[1], "Shot y")] * (shape[1] > 1)
    grid_axes = tuple(range(2, 2 + len(block)))
    block += [Axis(shape[0], 1, 1, "Source")] * (shape[0] > 1)
    flat = Flat(data.axes, slots.ravel(), places.coordinate, headers.weights(absolute=False)[0])
    cube = Cube(time, (places.receiver_axis(),), tuple(block), 2, flat)
    if 2 + len(block) in (options.along or ()) and cube.receivers[0].label == "Gather":
        call.warn("the receivers are not evenly spaced along the shot lines; check along=")
    times = None
    if shots.times is not None:
        times = _cell_times(shots.times, cell, shape, 2 * data.axes[0].n * dt)
        times = times.reshape([axis.n for axis in block[::-1]])
    cells = " x ".join(f"{axis.n} ({axis.d:.4g})" for axis in block)
    summary = (
        f"{receivers} gathers by {':'.join(keys)}; {len(cell)} shots in {cells} cells (steps), "
        f"toward {degrees(grid.azimuth):z.1f} degrees from x"
    )
    return Sorted(cube, status, times, _codes(options, call, cube, cell), grid_axes, summary)


def _on_a_grid(
    options: GatherOptions, call: Call, headers: TraceHeaders, shots: Shots
) -> tuple[Shots, ShotGrid]:
    """Sources above one another are told apart, unless along= counts on the axes without them."""
    grid = _grid(options, headers, shots)
    if not (astray := grid.misplacement > 1).any():
        return shots, grid
    depths, firsts = numbered(headers.columns("sdepth")[0, shots.first_trace])
    if 1 < len(firsts) <= _MOST_LEVELS and not (options.sourcekey or options.along):
        apart = fit_grid(shots.x, shots.y, depths)
        if apart.misplacement.max() <= 1 and prod(apart.shape) < prod(grid.shape) * _SPARSEST:
            options.chose(call, f"{len(firsts)} sources are told apart by sdepth")
            return replace(shots, source=depths), apart
    call.warn(
        f"{astray.sum()} of {len(astray)} shots are over a step from their cells, first that of "
        f"trace {shots.first_trace[astray].min() + 1}; give sourcekey= if sources share their "
        f"places, or {_GRID_ADVICE}"
    )
    return shots, grid


def _grid(options: GatherOptions, headers: TraceHeaders, shots: Shots) -> ShotGrid:
    count, advice = len(shots.x), _GRID_ADVICE
    if options.gridkey:
        point, *line = headers.columns(*options.gridkey)[:, shots.first_trace]
        grid = numbered_grid(shots.x, shots.y, point, line[0] if line else 0 * point)
        if np.unique([shots.source, grid.line, grid.point], axis=1).shape[1] < count:
            raise InputError("gridkey= puts several shots in one cell; add a key, or sourcekey=")
    elif count > 1 and not (np.ptp(shots.x) or np.ptp(shots.y)):
        raise InputError(f"all shots of {headers.name} have the same sx and sy; {advice}")
    else:
        grid = fit_grid(shots.x, shots.y, shots.source)
    if prod(grid.shape) > max(_SPARSEST * count, _ANY_GRID):
        raise InputError(
            f"the {count} shots of {headers.name} lie on a grid of {grid.shape[1]} x "
            f"{grid.shape[0]} cells, nearly all empty; check sx, sy and scalco, or {advice}"
        )
    return grid


def _codes(options: GatherOptions, call: Call, cube: Cube, cell: Indices) -> Codes | None:
    """The files list the shots in their own order, and not by cells."""
    codes = read_codes(options, call, replace(cube, block=(Axis(len(cell)),)))
    if codes is None:
        return None
    shot = np.zeros(shape_of(cube.block), np.int64)
    shot.flat[cell] = np.arange(len(cell))

    def by_cell(values: ArrayLike | None) -> ArrayLike | None:
        table = np.asarray(values)
        return values if values is None or len(table) == 1 else table[shot % len(table)]

    return replace(
        codes, amplitudes=by_cell(codes.amplitudes), signatures=by_cell(codes.signatures)
    )


def _cell_times(times: Seconds, cell: Indices, shape: tuple[int, ...], pause: float) -> Seconds:
    """A hole takes the time of another source at its point, or else one after the survey."""
    found = np.full(shape, np.nan)
    found.flat[cell] = times - times.min()
    at_point = np.fmin.reduce(found, axis=0)
    empty = np.isnan(at_point)
    at_point[empty] = np.ptp(times) + pause * np.arange(1, empty.sum() + 1)
    return np.where(np.isnan(found), at_point, found)
