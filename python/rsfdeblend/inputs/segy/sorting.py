"""Sorts traces by their headers: by receiver, and by the cell of their shot."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from rsfdeblend.acquisition.codes import Codes
from rsfdeblend.acquisition.status import LIVE, LOST
from rsfdeblend.acquisition.sweeps import Sweeps, for_correlated_traces
from rsfdeblend.acquisition.tracks import as_pairs, coverage
from rsfdeblend.arrays import Flags, Indices, Points, Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import Cube, Flat
from rsfdeblend.inputs.codes import read_codes
from rsfdeblend.inputs.coordinates.shot_places import require_places
from rsfdeblend.inputs.coordinates.trace_headers import HeaderCoordinates, are_towed
from rsfdeblend.inputs.segy.absent import absent_shots, skipped_numbers
from rsfdeblend.inputs.segy.arrangement import (
    GRID_ADVICE,
    Arrangement,
    by_numbers,
    by_places,
    with_levels,
)
from rsfdeblend.inputs.segy.gathers import SortedTraces
from rsfdeblend.inputs.segy.headers import TraceHeaders
from rsfdeblend.inputs.segy.receivers import receiver_numbers, require_traces
from rsfdeblend.inputs.segy.recorded_spans import read_spans
from rsfdeblend.inputs.segy.shots import Shots, read_shots
from rsfdeblend.inputs.signature_matching import Roster
from rsfdeblend.inputs.survey import sample_interval
from rsfdeblend.inputs.tables import Number, read_mask
from rsfdeblend.inputs.uncorrelated import UncorrelatedTraces
from rsfdeblend.options import GatherOptions
from rsfdeblend.rsf import Axis, Call, Reader, shape_of

_MOST_PASSES = 3.5  # over a single line
_AROUND, _ONE_SIDED = 4, 0.45  # neighbours, and their mean direction if they surround a shot


@dataclass(frozen=True)
class Sorted:
    """`points`, `numbers` and `doubted` have an entry for each cell. Holes are NaN."""

    traces: SortedTraces
    arrangement: Arrangement
    points: Points | None  # None if the user has numbered a grid
    rounding: float
    numbers: Indices
    doubted: Flags  # whether the shot may never have been fired
    receivers: Points | None  # if they stay at known places
    keys: tuple[str, ...]  # that tell them apart
    absent: int  # shots that have no trace
    recorded: Seconds | None  # as in a `Plan`
    uncorrelated: Axis | None  # as in a `Survey`


def sort_traces(options: GatherOptions, call: Call, data: Reader) -> Sorted:
    assert options.tfile is not None
    dt, headers = sample_interval(data.header), TraceHeaders(call.open("tfile", options.tfile))
    require_traces(headers, data)
    if headers.auxiliary.size:
        options.chose(call, headers.of_auxiliary("passed over, and stay as they are"))
    cuts = data.cuts if isinstance(data, UncorrelatedTraces) else None
    time = cuts.time if cuts else _time_axis(headers, data.axes[0])
    shots = read_shots(options, call, headers, dt, time.n * dt)
    if not options.gridkey:
        remedy = f"correct sx, sy and scalco, or {GRID_ADVICE}"
        firsts = headers.in_file[shots.first_trace] + 1
        require_places(shots.points, firsts, "trace", headers.name, remedy)
        if _lacks_y(shots):
            raise InputError(
                f"all traces of {headers.name} have the same sy, but the shots pass over their "
                f"range of sx again and again; {remedy}"
            )
    shots = with_levels(options, call, headers, shots)
    receiver, keys = receiver_numbers(headers, options.gatherkey, shots.of_trace)
    places = headers.coordinates("gx", "gy").T @ np.array([1, 1j])
    towing = are_towed(places, shots.points[shots.of_trace], receiver)
    if skipped := skipped_numbers(shots, time.n * dt):
        options.chose(
            call,
            f"{skipped} shot numbers are skipped, and taken for never fired; if they were fired, "
            "their interference stays unless times= is the whole log",
        )
    shots, arranged = _arranged(options, headers, shots, time.n * dt, towing)

    cell, shape = arranged.cell, shape_of(arranged.block)
    turn, of_trace = np.exp(-1j * arranged.azimuth), cell[shots.of_trace]
    coordinates = HeaderCoordinates(arranged.turned.ravel(), places * turn, receiver, of_trace)
    alive = ~headers.dead()
    status = np.where(alive, LIVE, LOST).astype(np.int8)
    if options.mask:
        unsorted = Flat(data.axes, np.zeros(0, np.int32), lambda _: np.zeros(0))
        mask = read_mask(call, options.mask, Cube(time, (), (), 2, unsorted)).values
        mask = mask[headers.in_file]
        status = np.where(mask == LIVE, status, mask)
    times = None
    if shots.times is not None:
        times = cell_times(shots.times, cell, arranged.turned.shape, 2 * time.n * dt)
        times = times.reshape(shape)
    if cuts:
        codes: Codes | None = cuts.codes_of(_on_cells(shots.first_trace, cell, shape))
    else:
        codes = _codes(options, call, Cube(time, (), arranged.block, 2), shots, cell, headers)
    recorded = cuts.spans if cuts else _in_file(headers, read_spans(headers, time))
    duration = (time.n + (codes.length if codes else 0)) * dt
    fired, doubted = np.zeros((2, *shape), bool)
    points, numbers = np.full(shape, np.nan, complex), np.zeros(shape, np.int64)
    fired.flat[cell], points.flat[cell], numbers.flat[cell] = True, shots.points, shots.numbers
    doubted.flat[cell] = _doubted(shots, alive)
    traces = SortedTraces(
        time, arranged.block, (time, *data.axes[1:]) if cuts else data.axes,
        _in_file(headers, headers.weights(absolute=False)[0]),
        coordinates, receiver, of_trace, status, fired, times, codes, duration, headers.in_file,
        headers.auxiliary,
    )  # fmt: skip
    return Sorted(
        traces, arranged, None if options.gridkey else points, shots.rounding, numbers, doubted,
        coordinates.usual / turn if places.any() and not towing else None, keys,
        len(cell) - len(shots.first_trace), recorded, data.axes[0] if cuts else None,
    )  # fmt: skip


def _in_file(headers: TraceHeaders, values: NDArray[Number] | None) -> NDArray[Number] | None:
    """With an entry for the auxiliary traces too, which nothing uses."""
    if values is None or not headers.auxiliary.size:
        return values
    return np.insert(values, headers.auxiliary - np.arange(len(headers.auxiliary)), 1, axis=0)


def _lacks_y(shots: Shots) -> bool:
    if shots.times is None or np.ptp(shots.points.imag) or shots.source.any():
        return False
    return coverage(shots.points.real, shots.times) > _MOST_PASSES


def _time_axis(headers: TraceHeaders, stored: Axis) -> Axis:
    delays = headers.delays(stored.o)
    if (odd := delays != delays[0]).any():
        raise InputError(
            f"{headers.named(int(odd.argmax()))} has another delrt than the first; shift "
            "the traces to one delay, or comb them anew by sfpseudodeblend nt="
        )
    return replace(stored, o=stored.o + float(delays[0]))


def _arranged(
    options: GatherOptions, headers: TraceHeaders, shots: Shots, duration: float, towing: bool
) -> tuple[Shots, Arrangement]:
    """With the shots that have no trace, but were fired into those that have."""
    absent = None if options.dead == "missing" else absent_shots(shots, duration)
    if not options.gridkey:
        shots = absent.joined(shots) if absent else shots
        return shots, by_places(options, shots, towing)
    point, *line = headers.columns(*options.gridkey)[:, shots.first_trace]
    numbers = point + 1j * (line[0] if line else 0)
    if absent:
        shots, numbers = absent.joined(shots, has_places=False), absent.continued(numbers)
    return shots, by_numbers(shots, numbers, headers.name)


def _doubted(shots: Shots, alive: Flags) -> Flags:
    """Those that are dead at every receiver. One that has no trace must lie among some that have.

    Beyond a cut by offset the shots grow weaker, and would pass for misfires.
    """
    count, delivered = len(shots.points), len(shots.first_trace)
    doubted = np.bincount(shots.of_trace, alive, count) == 0
    if count > delivered:
        known, absent = np.split(shots.points, [delivered])
        near = KDTree(as_pairs(known)).query(
            as_pairs(absent), range(1, min(_AROUND, delivered) + 1)
        )
        hops = known[near[1]] - absent[:, None]
        doubted[delivered:] = abs(hops.sum(axis=1)) <= _ONE_SIDED * abs(hops).sum(axis=1)
    return np.asarray(doubted)


def _codes(
    options: GatherOptions,
    call: Call,
    cube: Cube,
    shots: Shots,
    cell: Indices,
    headers: TraceHeaders,
) -> Codes | None:
    """The files list the shots in their own order, and not by cells."""
    delivered = len(shots.first_trace)

    def roster() -> Roster:
        keys = headers.columns("fldr", "ep", "device")[:, shots.first_trace].astype(np.float64)
        return Roster(fleets=shots.fleets).with_headers(*keys)

    codes = read_codes(options, call, replace(cube, block=(Axis(delivered),)), roster)
    if (codes := for_correlated_traces(codes)) is None:
        return None
    if np.asarray(codes.amplitudes).size == 1 and codes.count == 1:
        if codes.which is None and not isinstance(codes, Sweeps):
            return codes
    elif len(cell) > delivered:
        raise InputError(
            f"shot {shots.numbers[delivered]} of times= has no trace, so its code is unknown; "
            "keep such traces as dead ones, or give dead=missing if it was not fired"
        )
    listed = np.arange(len(cell)) % delivered
    return codes.of_shots((delivered,), _on_cells(listed, cell, shape_of(cube.block)))


def _on_cells(values: Indices, cell: Indices, shape: tuple[int, ...]) -> Indices:
    """From one for each shot. A hole gets the first."""
    placed = np.full(shape, values[0])
    placed.flat[cell] = values
    return placed


def cell_times(times: Seconds, cell: Indices, shape: tuple[int, ...], pause: float) -> Seconds:
    """A hole takes the time of another source at its point, or else one after the survey."""
    found = np.full(shape, np.nan)
    found.flat[cell] = times - times.min()
    at_point = np.fmin.reduce(found, axis=0)
    empty = np.isnan(at_point)
    at_point[empty] = np.ptp(times) + pause * np.arange(1, empty.sum() + 1)
    return np.where(np.isnan(found), at_point, found)
