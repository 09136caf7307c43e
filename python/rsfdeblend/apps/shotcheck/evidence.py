"""The log and the receivers' recordings as the audits take them, from any kind of input."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from math import prod

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.blending import Blending
from rsfdeblend.acquisition.codes import Codes, ShotCodes
from rsfdeblend.acquisition.shot_map import ShotMap
from rsfdeblend.acquisition.status import LIVE, MISSING
from rsfdeblend.apps.pseudodeblend.firings import read_firings
from rsfdeblend.apps.pseudodeblend.options import CombOptions
from rsfdeblend.apps.pseudodeblend.receiver import Chunks, Receiver
from rsfdeblend.apps.shotcheck.options import ShotCheckOptions
from rsfdeblend.arrays import Indices, Points, Samples, Seconds
from rsfdeblend.checks.cutting import middle_of, read_cutting
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import Cube, Layout
from rsfdeblend.inputs.clock_tables import Receivers
from rsfdeblend.inputs.codes import read_codes
from rsfdeblend.inputs.coordinates.mapping import map_of_shots
from rsfdeblend.inputs.coordinates.shot_places import logged_places, places_beside
from rsfdeblend.inputs.header_keys import RecordKeys
from rsfdeblend.inputs.receiver_clocks import ReceiverClocks
from rsfdeblend.inputs.segy.headers import TraceHeaders, scaled
from rsfdeblend.inputs.segy.receivers import numbered, receiver_numbers, require_traces
from rsfdeblend.inputs.signature_matching import Roster
from rsfdeblend.inputs.survey import (
    Survey,
    holds_recording,
    record_as_logged,
    sample_interval,
    survey_of_shots,
)
from rsfdeblend.inputs.tables import read_mask
from rsfdeblend.inputs.times import Clock
from rsfdeblend.logs.calendar import is_dated
from rsfdeblend.logs.scales import leap_seconds
from rsfdeblend.methods.audit.auditing import in_spread_order
from rsfdeblend.methods.audit.offset import Hints
from rsfdeblend.methods.audit.on_demand import OnDemand
from rsfdeblend.methods.audit.runs import Log
from rsfdeblend.methods.audit.station import Station
from rsfdeblend.options import GatherOptions
from rsfdeblend.rsf import Axis, Call, Reader
from rsfdeblend.runner.io import Rows, rows_of_gather

_TAILS = 2  # samples by which sfblend's recording may be longer than its shots


@dataclass(frozen=True)
class Evidence:
    """`log` has the times of the `clock`, counted like the stations' starts.

    Attributes:
        along: the coherent shot axes of the clock's values.
        mask: flat, as given.
        cut: of combed traces, the times that they were really cut at less the logged ones.
        combed_rows: with trace headers, for given times and clocks: the shot of each trace that
            combing makes.
    """

    clock: Clock
    log: Log
    stations: Sequence[Station]
    along: tuple[int, ...]
    mask: NDArray[np.int8]
    shot_map: ShotMap | None
    clocks: ReceiverClocks | None
    hints: Hints = field(default_factory=Hints)
    cut: Seconds | None = None
    combed_rows: Callable[[Seconds, ReceiverClocks | None], Indices] | None = None


def from_axes(own: ShotCheckOptions, call: Call, data: Reader) -> Evidence:
    options, kept = own.as_for(GatherOptions), RecordKeys.from_header(data.header)
    if forgotten := [f"{key}=" for key in (kept.codes if kept else ()) if key not in own.code_keys]:
        raise InputError(
            f"this recording was blended with {' and '.join(forgotten)}; give the same here"
        )
    is_recording = holds_recording(options, data.header)
    survey = (record_as_logged if is_recording else survey_of_shots)(options, call, 0, data)
    assert survey.log is not None
    layout, time, shots = (
        Layout(survey.record or survey.shots, (), 1 << 20),
        survey.shots.time,
        survey.shots,
    )
    numbers = list(shots.block_numbers)[::-1]
    along = tuple(k for k, number in enumerate(numbers) if number in (own.along or numbers))
    if not along:
        raise InputError("along= names no shot axis; add one, or leave it out")
    mask = np.full(survey.times.size, LIVE, np.int8)
    if own.mask:
        if (table := read_mask(call, own.mask, shots)).per_trace:
            raise InputError(f"mask={own.mask} has a value for each trace; give one per shot")
        mask = table.values
    times, cut, scales = survey.times.ravel(), None, None
    codes, mask = _by_row(survey.codes, survey.times.shape, mask)
    if survey.starts is None:
        if own.skew or own.drift:
            raise InputError("skew= and drift= apply to a recording; leave them out")
        if codes:
            codes, scales = _left_by_combing(codes, len(times))
        cut = _true_cuts(data, layout, times, mask, time.d, scales) - times
        starts = times = times + cut
    else:
        starts = survey.starts.ravel()
    order = np.argsort(starts, kind="stable")
    order = order if is_recording else order[mask[order] == LIVE]
    starts, length = starts[order], layout.shape[-1]
    weights = None if scales is None else scales[order]

    def station(number: int) -> Station:
        traces = layout.traces(number).ravel()[order]
        return Station(starts, length, time.d, partial(_read, data, traces, weights))

    shot_map = map_of_shots(options, call, survey, along)
    points = shot_map.points.ravel() if shot_map and not shot_map.is_ordered else None
    lines: Indices = np.moveaxis(np.arange(times.size).reshape(survey.times.shape), along[-1], -1)
    lines = lines.reshape(-1, lines.shape[-1])
    log = Log(times, time.n * time.d, lines, mask != MISSING, points, codes)
    return Evidence(
        survey.log, log, OnDemand(layout.count, station), along, mask, shot_map,
        ReceiverClocks.read(options, call, layout.count), _hints(survey), cut,
    )  # fmt: skip


def from_headers(own: ShotCheckOptions, call: Call, data: Reader, table: Reader) -> Evidence:
    options = own.as_for(CombOptions, otfile=own.tfile)
    assert own.nt is not None
    dt, chunk, headers = sample_interval(data.header), data.axes[0], TraceHeaders(table)
    require_traces(headers, data)
    weights, _ = headers.weights(absolute=True)

    def whole(traces: Indices) -> Samples:
        return _read(data, headers.in_file, weights, traces, 0, chunk.n)

    clock, fired, stamps, shot_of = read_firings(options, call, headers, chunk, whole)
    origin, duration = stamps.times.min(), own.nt * dt
    times, zeros = fired - origin, stamps.times - origin
    starts = zeros + headers.delays(chunk.o) + chunk.o
    number, keys = receiver_numbers(headers, own.gatherkey, numbered(starts)[0], (starts, chunk))
    order, alive = np.lexsort((starts, number)), ~headers.dead()
    if not alive.any():
        raise InputError(f"all traces of {data.name} are marked dead by trid; check the headers")
    groups = np.split(order, np.flatnonzero(np.diff(number[order])) + 1)
    places = headers.coordinates("gx", "gy").T @ np.array([1, 1j])
    elevation, water, scalar = headers.columns("gelev", "gwdep", "scalel")
    depths = abs(scaled(np.where(elevation, elevation, water), scalar))
    points = _shot_places(clock, headers, own, shot_of)

    def station(number: int) -> Station:
        traces = groups[number][alive[groups[number]]]
        scales = None if weights is None else weights[traces]
        read = partial(_read, data, headers.in_file[traces], scales)
        if len(np.unique(places[traces])) != 1:
            return Station(starts[traces], chunk.n, dt, read)
        return Station(starts[traces], chunk.n, dt, read, places[traces[0]], depths[traces[0]])

    def combed_rows(times: Seconds, clocks: ReceiverClocks | None) -> Indices:
        receivers = (
            Receiver(
                Chunks(traces, zeros[traces], starts[traces], alive[traces], chunk),
                onset + (clocks.shown(times, k) if clocks else times),
                span,
                None if shot_of is None or len(times) > len(fired) else shot_of[traces],
                moves=False,
            )
            for k, traces in enumerate(groups)
        )
        return np.concatenate([one.shots for one in receivers])

    own.chose(call, f"{len(groups)} receivers by {':'.join(keys)}")
    shots = Cube(Axis(own.nt, 0, dt), (), (Axis(len(times)),), 2)
    codes = read_codes(options, call, shots, partial(Roster.of_log, clock, own.shotcolumn))
    codes, mask = _by_row(codes, times.shape, np.full(len(times), LIVE, np.int8))
    lines = np.argsort(times, kind="stable")[None]
    log = Log(times, duration, lines, mask != MISSING, points, codes)
    onset, span = log.emission(dt)
    shot_map = None
    if points is not None:
        survey = Survey(Cube(chunk, (), (Axis(len(times)),), 2), times, log=clock)
        shot_map = map_of_shots(own.as_for(GatherOptions), call, survey, (0,))
    return Evidence(
        clock, log, OnDemand(len(groups), station), (0,), mask, shot_map,
        ReceiverClocks.read(options, call, len(groups), Receivers(headers, number, keys)),
        _leaps(fired), combed_rows=combed_rows,
    )  # fmt: skip


def _by_row(
    codes: Codes | None, shape: tuple[int, ...], mask: NDArray[np.int8]
) -> tuple[Codes | None, NDArray[np.int8]]:
    """Flat, and the mask without the shots whose codes are zero."""
    if codes is None:
        return None, mask
    fired = ShotCodes.of(codes, shape).fired
    return codes.of_shots(shape, np.arange(prod(shape))), np.where(fired, mask, np.int8(MISSING))


def _left_by_combing(codes: Codes, count: int) -> tuple[Codes, Samples]:
    """The codes of the correlated recording, and what makes each combed trace a piece of it."""
    each = ShotCodes.of(codes, (count,))
    if len(np.unique(each.signatures[np.unique(each.which[each.fired])], axis=0)) > 1:
        raise InputError(
            "traces that were combed with several signatures are pieces of no one recording; "
            "check the recording itself"
        )
    scales = np.divide(1, each.gains, out=np.zeros(count), where=each.fired)
    return Codes(each.gains), scales.astype(np.float32)


def _shot_places(
    clock: Clock, headers: TraceHeaders, options: ShotCheckOptions, shot_of: Indices | None
) -> Points | None:
    if (rows := clock.located or clock.rows) and logged_places(clock, options):
        places = places_beside(rows, headers, options)
        return None if places is None else places.points
    if shot_of is None:
        return None
    points = np.full(
        clock.values.size + 1, np.nan, complex
    )  # the last is for traces without a shot
    points[shot_of] = headers.coordinates("sx", "sy").T @ np.array([1, 1j])
    return points[:-1] if np.isfinite(points[:-1]).all() else None


def _read(
    data: Reader, in_file: Indices, weights: Samples | None, traces: Indices, first: int, count: int
) -> Samples:
    """NaN and infinity become zeros. The separating programs are the ones to refuse those."""
    scales = None if weights is None else weights[traces, None]
    offsets = in_file[traces].astype(np.int64) * data.axes[0].n + first
    samples = Rows(offsets, count, scales).read(data)
    return np.where(np.isfinite(samples), samples, np.float32(0))


def _true_cuts(
    data: Reader,
    layout: Layout,
    times: Seconds,
    mask: NDArray[np.int8],
    dt: float,
    scales: Samples | None,
) -> Seconds:
    """The times at which combed traces were cut, as the overlaps of one live receiver's show."""
    for number in in_spread_order(layout.count):
        rows = rows_of_gather(layout, number).read(data).reshape(1, len(times), -1)
        rows = np.where(np.isfinite(rows), rows, np.float32(0))
        rows = rows if scales is None else rows * scales[:, None]
        if (live := (np.ptp(rows, axis=-1) > 0) & (mask == LIVE)).any():
            break
    else:
        raise InputError(f"all traces of {data.name} are dead; check the input")
    blending = Blending(times, rows.shape[-1], dt, times, rows.shape[-1])
    cutting = read_cutting(rows, live, blending, float(np.median(abs(rows[live]).max(axis=-1))))
    if cutting and (cutting.is_contradicted or cutting.unit):
        raise InputError(
            "the combed traces disagree where they overlap; give the times that they were cut at, "
            "in seconds, or check the recording itself"
        )
    if not (cutting and cutting.is_retimed):
        return times
    moves = middle_of(times) + cutting.positions * dt - times
    return np.where(abs(moves) > 1e-3 * dt, times + moves, times)


def _leaps(times: Seconds) -> Hints:
    """Those of the survey's date, else the latest."""
    return Hints(leap_seconds(float(times.min()))) if is_dated(times) else Hints()


def _hints(survey: Survey) -> Hints:
    assert survey.log is not None
    hints = _leaps(survey.log.values) if survey.log.on_calendar else Hints()
    if survey.length is None or survey.record is None or survey.starts is None:
        return hints
    time = survey.shots.time
    onset, longer = (survey.codes.onset, survey.codes.length - 1.0) if survey.codes else (0.0, 0.0)
    longer += max(onset, 0) / time.d
    spare = survey.record.time.n - survey.length - longer - np.ptp(survey.times) / time.d
    is_filled = prod(survey.starts.shape) == 1 and -0.01 < spare < _TAILS
    start = float(survey.starts.min() - survey.times.min() - min(onset, 0))
    return replace(
        hints,
        has_known_length=time.n >= survey.length,
        start=start if is_filled and abs(start) > _TAILS * time.d else None,
    )
