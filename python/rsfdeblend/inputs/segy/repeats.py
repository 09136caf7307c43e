"""Two surveys with trace headers as one: each shot and receiver beside its repeat."""

from dataclasses import dataclass, replace
from hashlib import sha256
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from rsfdeblend.arrays import Indices, Points, Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.coordinates.trace_headers import HeaderCoordinates
from rsfdeblend.inputs.repeated import SURVEYS, RepeatedTraces
from rsfdeblend.inputs.segy.arrangement import by_places
from rsfdeblend.inputs.segy.headers import TraceHeaders, on_a_plane
from rsfdeblend.inputs.segy.shots import Shots
from rsfdeblend.inputs.segy.sorting import Sorted, cell_times, sort_traces
from rsfdeblend.options import GatherOptions
from rsfdeblend.rsf import Call, shape_of

_APART = 1e9  # what a step in a number counts for, beside a distance
_FEWEST_REPEATED = 0.5  # of the shots, or the receivers, of the survey that has fewer


@dataclass(frozen=True)
class _One:
    """A survey, on the map of the first. `shots` are those of its fired `cells`."""

    found: Sorted
    cells: Indices
    shots: Shots
    receivers: Points  # of each trace
    identities: NDArray[np.float64]  # a row for each receiver


def sort_surveys(options: GatherOptions, call: Call, data: RepeatedTraces) -> Sorted:
    """The cells have a slowest axis of the surveys. A shot that one lacks is a hole in it."""
    one, other = surveys = _read(call, data)
    receivers = _joined(one.identities, other.identities, np.inf, "receivers")
    rows = [_rows(survey.shots.points, survey.shots.source) for survey in surveys]
    reach = float(np.median(KDTree(rows[0]).query(rows[0], [2])[0]))
    shots = _joined(rows[0], rows[1], reach, "shots")

    duration, dt = one.found.traces.duration, one.found.traces.time.d
    new = shots[1] >= len(shots[0])
    both = _with_others(one.shots, other.shots, new, duration)
    arranged = by_places(options, both, one.found.traces.coordinates.is_moving)
    shape, turn = shape_of(arranged.block), np.exp(-1j * arranged.azimuth)
    cells = [arranged.cell[own] + k * prod(shape) for k, own in enumerate(shots)]

    def on_cells(values: list[NDArray[Any]], hole: object) -> NDArray[Any]:
        table = np.full((2, *shape), hole, values[0].dtype)
        table.flat[np.concatenate(cells)] = np.concatenate(values)
        return table

    points = on_cells([survey.shots.points for survey in surveys], np.nan)
    times = [
        cell_times(_times(survey.shots), arranged.cell[own], arranged.turned.shape, 2 * duration)
        for survey, own in zip(surveys, shots, strict=True)
    ]
    times[1] += np.ceil((times[0].max() + 2 * duration) / dt) * dt
    call.digests["times"] = sha256(np.concatenate([*times, *points], axis=None).data).hexdigest()

    first, second = (survey.found.traces for survey in surveys)
    cell = np.concatenate([
        own[np.searchsorted(survey.cells, survey.found.traces.cell)]
        for survey, own in zip(surveys, cells, strict=True)
    ])  # fmt: skip
    receiver = np.append(receivers[0][first.receiver], receivers[1][second.receiver])
    turned = np.where(np.isnan(points), arranged.turned.reshape(shape), points * turn)
    places = np.append(one.receivers, other.receivers) * turn
    coordinates = HeaderCoordinates(turned.ravel(), places, receiver, cell)
    counts = [reader.size // first.time.n for _, reader in data.surveys]
    traces = replace(
        first, block=(*arranged.block, SURVEYS), file_axes=(first.time, *data.axes[1:]),
        weights=_in_turn([first.weights, second.weights], counts, np.float32(1)),
        coordinates=coordinates, receiver=receiver, cell=cell,
        status=np.append(first.status, second.status), fired=~np.isnan(points),
        times=np.reshape(times, points.shape),
        in_file=np.append(first.in_file, second.in_file + counts[0]),
        auxiliary=np.append(first.auxiliary, second.auxiliary + counts[0]),
    )  # fmt: skip
    summary = f"{arranged.summary}; {np.count_nonzero(~new)} are in both surveys"
    labels = None if arranged.labels is None else np.stack([arranged.labels] * 2)
    whole = np.array([0, first.time.n * dt])
    return Sorted(
        traces, replace(arranged, summary=summary, labels=labels), points,
        max(survey.found.rounding for survey in surveys),
        on_cells([survey.shots.numbers for survey in surveys], 0),
        on_cells([survey.found.doubted.ravel()[survey.cells] for survey in surveys], False),
        None if one.found.receivers is None else coordinates.usual / turn, one.found.keys,
        one.found.absent + other.found.absent,
        _in_turn([one.found.recorded, other.found.recorded], counts, whole), None,
    )  # fmt: skip


def _read(call: Call, data: RepeatedTraces) -> list[_One]:
    surveys, origins = list[_One](), []
    for options, reader in data.surveys:
        assert options.tfile is not None
        found = sort_traces(options, call, reader)
        traces, headers = found.traces, TraceHeaders(call.open("tfile", options.tfile))
        if traces.times is None:
            raise InputError(
                f"the day, hour, minute and sec of {reader.name} hold no firing times; give times= "
                "and times2="
            )
        if surveys and (found.keys, traces.time) != (
            (first := surveys[0].found).keys,
            first.traces.time,
        ):
            raise InputError(
                f"{reader.name} has receivers by {':'.join(found.keys)} from {traces.time.o:g} s, "
                f"and the first survey by {':'.join(first.keys)} from {first.traces.time.o:g} s; "
                "give gatherkey=, and both one delrt"
            )
        origins.append(headers.origin)  # angles become metres from each survey's middle
        shift = 0j
        if origins[0] is not None and headers.origin is not None:
            shift = complex(*on_a_plane(headers.origin, origins[0]).ravel())
        assert found.points is not None
        cells, arranged = np.flatnonzero(traces.fired), found.arrangement
        source = cells // arranged.turned[0].size
        shots = Shots(
            traces.cell, cells, found.points.ravel()[cells] + shift, found.rounding,
            source if arranged.labels is None else arranged.labels[cells],
            found.numbers.ravel()[cells], traces.times.ravel()[cells],
        )  # fmt: skip
        places = headers.coordinates("gx", "gy").T @ np.array([1, 1j]) + shift
        firsts = np.unique(traces.receiver, return_index=True)[1]
        keys = [key for key in found.keys if key.lower() not in ("gx", "gy")]
        numbers = headers.columns(*keys)[:, firsts] if keys else ()
        if "trid" in keys:  # a dead trace has lost its component
            numbers = np.zeros_like(numbers)
            live = ~headers.dead()
            numbers[:, traces.receiver[live]] = headers.columns(*keys)[:, live]
        by_place = len(keys) < len(found.keys)
        surveys.append(
            _One(found, cells, shots, places, _rows(by_place * places[firsts], *numbers))
        )
    return surveys


def _rows(places: Points, *numbers: Indices) -> NDArray[np.float64]:
    return np.column_stack([places.real, places.imag, *(_APART * one for one in numbers)])


def _joined(
    one: NDArray[np.float64], other: NDArray[np.float64], reach: float, what: str
) -> tuple[Indices, Indices]:
    """Numbers for the rows of both. Two share theirs if each is the other's nearest in `reach`."""
    distances, nearest = KDTree(one).query(other)
    is_mutual = KDTree(other).query(one)[1][nearest] == np.arange(len(other))
    repeats = is_mutual & (distances < min(reach, _APART / 2))
    if repeats.sum() < _FEWEST_REPEATED * min(len(one), len(other)):
        raise InputError(
            f"only {repeats.sum()} of the {len(other)} {what} of data2= repeat one of the first "
            "survey; give both one map and one numbering, or separate them apart"
        )
    return np.arange(len(one)), np.where(repeats, nearest, len(one) + np.cumsum(~repeats) - 1)


def _times(shots: Shots) -> Seconds:
    assert shots.times is not None
    return shots.times


def _with_others(one: Shots, other: Shots, new: NDArray[np.bool_], pause: float) -> Shots:
    """With the `new` ones of the `other` survey, as if they were fired later."""
    return replace(
        one,
        points=np.append(one.points, other.points[new]),
        source=np.append(one.source, other.source[new]),
        numbers=np.append(one.numbers, other.numbers[new]),
        times=np.append(_times(one), _times(other)[new] + _times(one).max() + pause),
    )


def _in_turn(
    tables: list[NDArray[Any] | None], counts: list[int], usual: NDArray[Any] | np.float32
) -> NDArray[Any] | None:
    """A row for each trace of both files. None if neither has any but the `usual`."""
    if all(table is None for table in tables):
        return None
    return np.concatenate([
        np.broadcast_to(usual, (count, *usual.shape)) if table is None else table
        for table, count in zip(tables, counts, strict=True)
    ])  # fmt: skip
