"""Which shot each trace belongs to, and when and where that was fired."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.segy.headers import TraceHeaders
from rsfdeblend.inputs.segy.receivers import numbered
from rsfdeblend.inputs.segy.stamps import stated_basis, trace_times
from rsfdeblend.inputs.times import Clock, read_times
from rsfdeblend.logs import shot_columns
from rsfdeblend.options import GatherOptions
from rsfdeblend.rsf import Call

_FARTHEST = 20  # times as far from the middle of the shots as nine in ten are
_SAME_TIME = 0.1  # samples
_SAME_PLACE = 1.5  # in the unit of the coordinates, which scalco=1 rounds to


@dataclass(frozen=True)
class Shots:
    """`of_trace` numbers the shot of each trace. The other arrays have an entry per shot."""

    of_trace: Indices
    first_trace: Indices
    x: NDArray[np.float64]
    y: NDArray[np.float64]
    source: Indices
    times: Seconds | None  # None if nothing says when they were fired


def read_shots(options: GatherOptions, call: Call, headers: TraceHeaders, dt: float) -> Shots:
    x, y = headers.coordinates("sx", "sy")
    _require_places(x, y, headers.name)
    source = np.zeros(headers.count, np.int64)
    if options.sourcekey:
        source, _ = numbered(*headers.columns(options.sourcekey))
    key = options.shotkey or "fldr"
    (labels,) = headers.columns(key)
    times = None
    if options.times:
        times = _from_file(
            read_times(options, call, dt, stated_basis(headers, options)),
            key,
            labels,
            options,
            call,
        )
    elif np.ptp(headers.columns("day", "hour", "minute", "sec"), axis=1).any() or options.fraction:
        times = trace_times(headers, options, call).times

    if options.shotkey or (options.times and labels.any()):
        of_trace, first = numbered(labels, source)
        limits = {"sx": (x, _SAME_PLACE), "sy": (y, _SAME_PLACE), "time": (times, _SAME_TIME * dt)}
        for what, (values, limit) in limits.items():
            if values is not None and (pair := unlike_pair(values, first[of_trace], limit)):
                raise InputError(
                    f"traces {pair[0] + 1} and {pair[1] + 1} of {headers.name} have "
                    f"{key}={labels[pair[0]]} but not the same {what}; name the key that numbers "
                    "the shots in shotkey=, or the one that tells sources apart in sourcekey="
                )
    else:
        of_trace, first = numbered(*([] if times is None else [times]), x, y, source)
    fired = None if times is None else times[first]
    return Shots(of_trace, first, x[first], y[first], source[first], fired)


def unlike_pair(
    values: NDArray[np.float64], firsts: Indices, limit: float
) -> tuple[int, int] | None:
    """Two traces of one shot whose values are over `limit` apart, if there are any.

    For each trace, `firsts` has the first trace of its shot.
    """
    apart = np.abs(values - values[firsts]) > limit
    trace = int(apart.argmax())
    return (int(firsts[trace]), trace) if apart[trace] else None


def _shot_numbers(
    log: Clock, key: str, labels: Indices, options: GatherOptions, call: Call
) -> NDArray[np.float64] | None:
    """The column named for that header key, else the one that has all its values."""
    if (table := log.table) is None:
        return None
    named = shot_columns.number_column(table, key, options.shotcolumn, "shotcolumn")
    if named is not None and (
        options.shotcolumn or named == shot_columns.own_number_column(table, key)
    ):
        return log.column(named)
    wanted, fitting = np.unique(labels), dict[int, NDArray[np.float64]]()
    for column in shot_columns.unexplained_columns(table, key) if len(wanted) > 1 else ():
        with suppress(InputError):  # a column that is not in use may be damaged
            numbers = log.column(column)
            is_new = not any((numbers == other).all() for other in fitting.values())
            if is_new and np.array_equal(np.sort(numbers[np.isin(numbers, wanted)]), wanted):
                fitting[column] = numbers
    if len(fitting) > 1:
        raise InputError(
            f"{key} may be column {' or '.join(map(table.label, fitting))} of {log.name}; choose "
            "by shotcolumn="
        )
    for column, numbers in fitting.items():
        if column != named:
            options.chose(call, f"{key} is taken to be column {table.label(column)} of {log.name}")
        return numbers
    return None if named is None else log.column(named)


def _require_places(x: NDArray[np.float64], y: NDArray[np.float64], name: str) -> None:
    distances = np.hypot(x - np.median(x), y - np.median(y))
    usual = np.quantile(distances, 0.9)
    if usual and distances.max() > _FARTHEST * usual:
        trace = int(distances.argmax())
        raise InputError(
            f"trace {trace + 1} of {name} has sx={x[trace]:g} sy={y[trace]:g}, far from all other "
            "shots; correct its sx, sy and scalco"
        )


def _from_file(
    clock: Clock, key: str, labels: Indices, options: GatherOptions, call: Call
) -> Seconds:
    """Each trace's time: by the shot numbers of a log, else in rising order of those, or as is."""
    times, listed = clock.values.ravel(), _shot_numbers(clock, key, labels, options, call)
    if listed is None:
        listed = np.unique(labels).astype(np.float64)
        if len(times) != len(listed):
            if len(times) == len(labels):
                return times
            raise InputError(
                f"{clock.name} holds {len(times)} times, but the traces have {len(listed)} values "
                f"of {key}; give one time for each, or name their column as shotcolumn="
            )
    order = np.argsort(listed, kind="stable")
    begin, end = (np.searchsorted(listed[order], labels, side) for side in ("left", "right"))
    if (wrong := end - begin != 1).any():
        trace = int(wrong.argmax())
        raise InputError(
            f"{clock.name} lists shot {labels[trace]} {end[trace] - begin[trace]} times; it needs "
            f"one row for each value of {key}, or name another key in shotkey=, or another "
            "column in shotcolumn="
        )
    return np.asarray(times[order[begin]])
