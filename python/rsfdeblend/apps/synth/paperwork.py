"""What a crew delivers beside the traces: SEG-Y trace headers, firing times and a shot log."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Seconds
from rsfdeblend.inputs.segy.headers import FREE_KEYS, LENGTH, SEISMIC
from rsfdeblend.inputs.segy.stamps import stamp_columns
from rsfdeblend.inputs.times import Clock
from rsfdeblend.logs.calendar import GPS, UTC, Labels, elapsed
from rsfdeblend.rsf import Axis
from rsfdeblend.synthetic.events import Points
from rsfdeblend.synthetic.field.frame import PER_METRE
from rsfdeblend.synthetic.field.survey import START, FieldSurvey
from rsfdeblend.synthetic.field.vibroseis import VibroseisSurvey
from rsfdeblend.tape.fields import KEYS

FRACTION_KEY, GUN_KEY = FREE_KEYS  # the first holds microseconds
_SWEEP = 6  # as a trid

Columns = dict[str, NDArray[Any] | float]


def clock_of(survey: FieldSurvey) -> Clock:
    """The firing times, on the clock that reading them from the headers gives."""
    times = survey.utc
    _, basis = elapsed(Labels(times[:1], np.zeros(1, bool), UTC), "the survey", "logclock")
    return Clock("the survey", (Axis(len(times)),), times, on_calendar=True, basis=basis)


def logged_clock(survey: FieldSurvey) -> Clock:
    """The same, on the clock that reading the log gives."""
    if isinstance(survey, VibroseisSurvey):
        return replace(clock_of(survey), values=survey.times, on_calendar=False, basis=GPS)
    return clock_of(survey)


def trace_headers(survey: FieldSurvey, traces: Indices | None = None) -> NDArray[np.int32]:
    """(trace, key) as sfsegyread writes it, for all traces or for those with these numbers."""
    traces = np.arange(survey.count) if traces is None else traces
    receivers, shots = np.divmod(traces, len(survey.times))
    source, receiver = survey.locate(traces)
    lengths = {"sx": source.x, "sy": source.y, "sdepth": source.z}
    columns: Columns = {
        **_of_receivers(survey, receivers, receiver, survey.utc[shots]),
        **dict.fromkeys(("fldr", "ep"), shots + 1),
        GUN_KEY: survey.shots.gun[shots],
        **{key: PER_METRE * metres for key, metres in lengths.items()},
        "offset": np.hypot(source.x - receiver.x, source.y - receiver.y),  # no scalar applies
        "ns": survey.design.nt,
        "dt": 1e6 * survey.design.dt,
    }
    return _rows(traces, columns)


def chunk_headers(survey: VibroseisSurvey, first: int, count: int) -> NDArray[np.int32]:
    """For `count` chunks of the records, receiver by receiver. They know nothing of the shots."""
    traces = np.arange(first, first + count)
    receivers, chunks = np.divmod(traces, survey.record_length // survey.chunk_length)
    _, places = survey.locate(receivers * len(survey.times))
    starts = START + chunks * survey.chunk_length * survey.design.dt
    return _rows(traces, _of_receivers(survey, receivers, places, starts) | {"fldr": chunks + 1})


def sweep_headers(first: int, count: int) -> NDArray[np.int32]:
    """For the pilot, or for the forces of the shots with these numbers."""
    traces = np.arange(first, first + count)
    return _rows(traces, {"fldr": traces + 1, "trid": _SWEEP})


def shot_log(survey: FieldSurvey) -> str:
    """A table that times= reads, with the numbers, times and places of the trace headers."""
    microseconds = START * 10**6 + np.rint(1e6 * survey.shots.time).astype(np.int64)
    moments = microseconds.astype("datetime64[us]")
    rows = enumerate(zip(moments, survey.sources.x, survey.sources.y, strict=True), 1)
    lines = (f"{number},{moment}Z,{x:.2f},{y:.2f}\n" for number, (moment, x, y) in rows)
    return "FFID,Time,Easting,Northing\n" + "".join(lines)


def _of_receivers(survey: FieldSurvey, numbers: Indices, places: Points, times: Seconds) -> Columns:
    stamps = stamp_columns(times, clock_of(survey).basis)
    stamps[FRACTION_KEY] = stamps.pop("microsecond")
    lengths = {"gx": places.x, "gy": places.y, "gelev": -places.z}
    return {
        "tracf": numbers + 1,
        "trid": SEISMIC[-1],
        **{key: PER_METRE * metres for key, metres in lengths.items()},
        **dict.fromkeys(("scalco", "scalel"), -PER_METRE),
        "counit": LENGTH,
        **stamps,
    }


def _rows(traces: Indices, columns: Columns) -> NDArray[np.int32]:
    rows = np.zeros((len(traces), len(KEYS)), np.int32)
    for key, values in (dict.fromkeys(("tracl", "tracr"), traces + 1) | columns).items():
        rows[:, KEYS.index(key)] = np.rint(values)
    return rows
