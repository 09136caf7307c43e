"""Which shot each trace belongs to, and when and where that was fired."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Points, Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.coordinates.shot_places import ShotPlaces, logged_places, places_beside
from rsfdeblend.inputs.place_logs import read_places
from rsfdeblend.inputs.segy.fractions import find_fraction
from rsfdeblend.inputs.segy.headers import TraceHeaders
from rsfdeblend.inputs.segy.receivers import numbered
from rsfdeblend.inputs.segy.stamps import stated_basis, trace_times, whole_times
from rsfdeblend.inputs.times import Clock, as_firing_times, read_log
from rsfdeblend.logs import shot_columns
from rsfdeblend.logs.exchange.records import RecordTable
from rsfdeblend.logs.joining import Timeline
from rsfdeblend.logs.matching import ShotList, matched_rows
from rsfdeblend.options import GatherOptions, LogOptions
from rsfdeblend.rsf import Call

_STAMP = "day", "hour", "minute", "sec"
_SAME_TIME = 0.1  # samples
_SAME_PLACE = 1.5  # in the unit of the coordinates, which scalco=1 rounds to


@dataclass(frozen=True)
class Logged:
    """A log that lists shots by number, with an entry for each of its rows."""

    name: str
    numbers: NDArray[np.float64]
    times: Seconds
    places: ShotPlaces | None
    row: Indices  # of each shot of the traces


@dataclass(frozen=True)
class Shots:
    """`of_trace` numbers the shot of each trace. The other arrays have an entry per shot.

    Any that follow those with a `first_trace` were fired, but have no trace.
    """

    of_trace: Indices
    first_trace: Indices
    points: Points
    rounding: float  # of the points
    source: Indices
    numbers: Indices  # by which people know them
    times: Seconds | None  # None if nothing says when they were fired
    logged: Logged | None = None
    has_levels: bool = False  # whether the sources were told by their depths
    fleets: Indices | None = None  # of the shots with a trace, if the log names them


def read_shots(
    options: GatherOptions, call: Call, headers: TraceHeaders, dt: float, duration: float
) -> Shots:
    x, y = headers.coordinates("sx", "sy")
    source = np.zeros(headers.count, np.int64)
    if options.sourcekey:
        source, _ = numbered(*headers.columns(options.sourcekey))
    key = options.shotkey or "fldr"
    (labels,) = headers.columns(key)
    times = log = coarse = listed = rows = None
    if options.times:
        log = read_log(options, call, dt, stated_basis(headers, options))
        if log.lacks_fractions and have_fractions(headers, options):
            options.chose(call, f"{log.name} has whole seconds, so the headers give the times")
            coarse, log = log, None
    if log:
        log = as_firing_times(log, options, call, dt)
        if isinstance(log.table, RecordTable) and not options.shotcolumn:
            listed, rows = _rows_of_records(log, headers, options, source)
        else:
            listed = _shot_numbers(log, key, labels, options, call)
            has_auxiliary = listed is None and log.values.size == headers.total > headers.count
            rows = headers.in_file if has_auxiliary else _rows_of_traces(log, listed, key, labels)
        times = log.values.ravel()[rows]
    elif _are_stamped(headers) or options.fraction:
        times = trace_times(headers, options, call).times

    if log and isinstance(log.table, RecordTable) and not (options.shotkey or options.shotcolumn):
        assert rows is not None
        of_trace, first = numbered(labels, source, rows)
    elif options.shotkey or (log and labels.any()):
        of_trace, first = numbered(labels, source)
        limits = {"sx": (x, _SAME_PLACE), "sy": (y, _SAME_PLACE), "time": (times, _SAME_TIME * dt)}
        for what, (values, limit) in limits.items():
            if values is not None and (pair := unlike_pair(values, first[of_trace], limit)):
                raise InputError(
                    f"{headers.named(*pair)} have "
                    f"{key}={labels[pair[0]]} but not the same {what}; name the key that numbers "
                    "the shots in shotkey=, or the one that tells sources apart in sourcekey="
                )
    else:
        of_trace, first = numbered(*([] if times is None else [times]), x, y, source)
    if coarse:
        _require_all_recorded(
            coarse, shots_in_headers(headers, options, first), duration, options, call
        )
    points, rounding, logged = (x + 1j * y)[first], headers.rounding, None
    are_wanted = bool(options.places) or not (points.any() or options.gridkey)
    places, chosen = None, np.arange(len(first))
    if log and rows is not None:
        places, chosen = _logged_places(log, headers, options, are_wanted), rows[first]
        if listed is not None:
            logged = Logged(log.name, listed, log.values.ravel(), places, chosen)
    elif options.places:
        located = read_places(options, call, shots_in_headers(headers, options, first), dt)
        places = places_beside(located, headers, options)
    elif coarse and coarse.rows and are_wanted:
        matched = matched_rows(shots_in_headers(headers, options, first), coarse.shot_list())
        places = places_beside(replace(coarse.rows, chosen=matched), headers, options)
    if places and are_wanted:
        if not options.places:
            options.chose(call, f"the shots' places are taken from times={options.times}")
        points, rounding = places.points[chosen], places.rounding
    numbers = labels[first]
    if len(np.unique(numbers)) < len(first):
        numbers = np.arange(len(first)) + 1
    fired = None if times is None else times[first]
    fleets = log.rows.sources() if log and log.rows and options.code_keys else None
    return Shots(
        of_trace, first, points, rounding, source[first], numbers, fired, logged,
        fleets=None if fleets is None else fleets[chosen],
    )  # fmt: skip


def _require_all_recorded(
    coarse: Clock, own: ShotList, duration: float, options: GatherOptions, call: Call
) -> None:
    """Nothing has the fraction of a second for a shot without a trace."""
    lacking, reach = 0, duration + 1
    with suppress(InputError):  # reported if its places are wanted
        lacking = unrecorded(
            coarse.values.ravel(), matched_rows(own, coarse.shot_list()), reach, reach
        )
    if lacking:
        options.contradicted(
            call,
            f"{coarse.name} lists {lacking} shots that have no trace but were fired into those "
            "that have, and whole seconds cannot remove them; give it as places=, and a log with "
            "their fractions as times=",
        )


def _logged_places(
    log: Clock, headers: TraceHeaders, options: GatherOptions, are_wanted: bool
) -> ShotPlaces | None:
    rows = log.located or log.rows
    is_crews = bool(log.located or isinstance(log.table, RecordTable))
    with suppress(*[InputError] * (not (is_crews and are_wanted))):  # a guess may do
        if rows and is_crews:
            return places_beside(rows, headers, options)
        return logged_places(log, options)
    return None


def _are_stamped(headers: TraceHeaders) -> bool:
    return bool(np.ptp(headers.columns(*_STAMP), axis=1).any())


def _whole_seconds(headers: TraceHeaders, options: LogOptions) -> Timeline | None:
    """The stamps of the traces, if they are sound."""
    if _are_stamped(headers):
        with suppress(InputError):
            return Timeline(headers.name, *whole_times(headers, options))
    return None


def have_fractions(headers: TraceHeaders, options: LogOptions) -> bool:
    whole = _whole_seconds(headers, options)
    fraction = find_fraction(headers, options, whole.times, None) if whole else None
    return bool(fraction and headers.columns(fraction.key).any())


def _shot_key(options: LogOptions) -> str | None:
    """Combing has none."""
    return options.shotkey if isinstance(options, GatherOptions) else None


def shots_in_headers(headers: TraceHeaders, options: LogOptions, traces: Indices) -> ShotList:
    """What the headers say of the shots that have those `traces`."""
    keys = {"ep": "ep", "fldr": "fldr"}
    if given := _shot_key(options):
        keys = {keys.get(given.lower(), "shot"): given}
    columns = {kind: headers.columns(key)[0, traces] for kind, key in keys.items()}
    numbers = {kind: values.astype(np.float64) for kind, values in columns.items() if values.any()}
    line = _whole_seconds(headers, options)
    line = line._replace(times=line.times[traces]) if line else None
    return ShotList(headers.name, len(traces), numbers, line)


def _rows_of_records(
    log: Clock, headers: TraceHeaders, options: LogOptions, source: Indices
) -> tuple[NDArray[np.float64], Indices]:
    """A crew's file knows no record numbers. Returns numbers for its rows, and each trace's row."""
    keys = [given] if (given := _shot_key(options)) else ["fldr", "ep"]
    # Numbers may begin anew on each line, so the stamps help to tell the shots apart.
    shot, first = numbered(*headers.columns(*keys, *_STAMP), source)
    own, other = shots_in_headers(headers, options, first), log.shot_list()
    rows = matched_rows(own, other)
    distinct = numbered(*headers.columns(*keys)[:, first], rows)[1]
    if (counts := np.bincount(rows[distinct])).max() > 1:
        twice = distinct[rows[distinct] == counts.argmax()]
        raise InputError(
            f"traces {first[twice[0]] + 1} and {first[twice[1]] + 1} of {headers.name} are of two "
            f"shots, which {log.name} lists as one; add the other, or check shotkey="
        )
    numbers = other.numbers.get("ep", np.zeros(0))
    if len(np.unique(numbers)) < other.size:
        numbers = np.argsort(np.argsort(log.values.ravel(), kind="stable")).astype(np.float64) + 1
    return numbers, rows[shot]


def logged_rows(log: Clock, headers: TraceHeaders, options: LogOptions, call: Call) -> Indices:
    """Each trace's shot in the `log`, by its fldr or as a crew's file numbers it."""
    if isinstance(log.table, RecordTable) and not options.shotcolumn:
        return _rows_of_records(log, headers, options, np.zeros(headers.count, np.int64))[1]
    (labels,) = headers.columns("fldr")
    return _rows_of_traces(log, _shot_numbers(log, "fldr", labels, options, call), "fldr", labels)


def unrecorded(times: Seconds, rows: Indices, duration: float, length: float) -> int:
    """How many shots at those `times` reach the records of the `rows`, but have none.

    Shots last `duration` seconds, and records end `length` after theirs.
    """
    recorded, others = np.sort(times[rows]), np.delete(times, rows)
    before, after = recorded.searchsorted([others - length, others + duration])
    return int(np.count_nonzero(after > before))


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
    log: Clock, key: str, labels: Indices, options: LogOptions, call: Call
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


def _rows_of_traces(
    clock: Clock, listed: NDArray[np.float64] | None, key: str, labels: Indices
) -> Indices:
    """Each trace's time: by the shot numbers of a log, else in rising order of those, or as is."""
    times = clock.values.ravel()
    if listed is None:
        listed = np.unique(labels).astype(np.float64)
        if len(times) != len(listed):
            if len(times) == len(labels):
                return np.arange(len(times))
            raise InputError(
                f"{clock.name} holds {len(times)} times, but the traces have {len(listed)} values "
                f"of {key}; give one time for each, or name their column as shotcolumn="
            )
    order = np.argsort(listed, kind="stable")
    begin, end = (np.searchsorted(listed[order], labels, side) for side in ("left", "right"))
    if (wrong := end - begin != 1).any():
        if not labels.any():
            raise InputError(
                f"{key} numbers no shots, since it is 0 in every trace; give nt= if the traces are "
                "a continuous recording, or name another key in shotkey="
            )
        trace = int(wrong.argmax())
        raise InputError(
            f"{clock.name} lists shot {labels[trace]} {end[trace] - begin[trace]} times; it needs "
            f"one row for each value of {key}, or name another key in shotkey=, or another "
            "column in shotcolumn="
        )
    return order[begin]
