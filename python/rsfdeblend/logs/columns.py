"""Chooses the columns of a table that hold the time, and says what each is for."""

import re

import numpy as np

from rsfdeblend.errors import InputError
from rsfdeblend.logs.names import key_of
from rsfdeblend.logs.scales import unit_named
from rsfdeblend.logs.table import Table
from rsfdeblend.logs.timestamps import is_date, is_timestamp

Columns = dict[str, int]  # by role: a key of _PARTS, "time", or the unit of a part of a second

OF_DAY = "tod sod timeofday secondofday secondsofday secofday"
PACKED = "hhmmss hms timehhmmss"

FROM_MIDNIGHT = f"{OF_DAY} {PACKED}".split()
_FIRING = "shottime firingtime firetime firedat fired timebreak tb sourcetime shottimes firingtimes"
_STARTING = "start starts starttime starttimes recordstart begin"
_GENERAL = f"""time times t timestamp datetime gpstime timegps gps utc utctime timeutc epoch
    sow tow secondsofweek timeofweek
    zeit uhrzeit heure temps hora tiempo tid \u0432\u0440\u0435\u043c\u044f {OF_DAY} {PACKED}"""
_NUMBERING = "shot shotno shotnumber shotpoint sp ffid fldr ep station id no number index x y sx sy"
_PARTS = {
    "date": "date datum fecha shotdate utcdate dateutc gpsdate",
    "year": "year yr yyyy",
    "month": "month mon",
    "day": "day doy jday jd julian julianday dayofyear yday ddd tag jour",
    "hour": "hour hours hr hh h",
    "minute": "minute minutes min mm",
    "second": "second seconds sec secs ss s",
}
_SURELY_AN_EPOCH = 1e8  # more than the milliseconds of a day
_CLOCK = ("hour", "minute", "second")
_BY_POSITION = {
    2: ("day", "time"),
    3: _CLOCK,
    4: ("day", *_CLOCK),
    5: ("year", "day", *_CLOCK),
    6: ("year", "month", "day", *_CLOCK),
}


def time_columns(table: Table, wanted: str | None, *, starts: bool = False) -> Columns:
    """`wanted` is what the user gave: names or numbers from 1, with colons between them."""
    key = "startcolumn" if starts else "tcolumn"
    parts = _parts(table)
    if wanted is None:
        time = _time_column(table, parts, key, _STARTING if starts else _FIRING)
        if time is None:
            return parts
    else:
        whole = table.find(wanted)
        names = re.split("[:,]", wanted)
        chosen = [_column(table, name, key) for name in names] if whole is None else [whole]
        if len(chosen) > 1:
            return _roles(table, chosen, parts, f"{key}={wanted}")
        (time,) = chosen
    others = {role: k for role, k in parts.items() if k != time and role not in _CLOCK}
    name = table.label(time)
    if is_timestamp(table.example(time)) or time in table.matching(*FROM_MIDNIGHT):
        return others | {"time": time}
    if wanted is None and (fine := [k for role, k in others.items() if unit_named(role)]):
        raise InputError(
            f"{table.name} has the columns {name} and {table.label(fine[0])}; give "
            f"{key}={name}:{table.label(fine[0])} to add them up, or {key}= with one of them"
        )
    day = others.get("date", others.get("day"))
    if wanted is None and day is not None and _restarts_daily(table, time, day, key):
        return others | {"time": time}
    return {"time": time}


def _parts(table: Table) -> Columns:
    parts = {}
    for role, names in _PARTS.items():
        if (column := table.find(*names.split())) is not None:
            parts[role] = column
    for column, name in enumerate(table.names):
        # In SEG-Y, ns is the number of samples.
        if (unit := unit_named(key_of(name))) and unit != "s" and key_of(name) != "ns":
            parts[unit] = column
    dates = [k for k in range(table.width) if _is_written_date(table.example(k))]
    if "date" not in parts and len(dates) == 1:
        parts["date"] = dates[0]
    return parts


def _is_written_date(cell: str) -> bool:
    """Shot numbers and coordinates can look like 20241231 or 2024.123."""
    return is_date(cell) and not re.fullmatch(r"\d+[.,]?\d*", cell)


def _time_column(table: Table, parts: Columns, key: str, own_names: str) -> int | None:
    """None if hours, minutes and seconds have a column each."""
    filled = [k for k in range(table.width) if table.example(k)]
    stamps = [k for k in filled if is_timestamp(table.example(k))]
    named = table.matching(*own_names.split()) or table.matching(*_GENERAL.split())
    if not named and all(role in parts for role in _CLOCK):
        return None
    # Without a header, a number beside a time of day could be the day.
    dated = table.names or "date" in parts or not any(map(_lacks_date, map(table.example, stamps)))
    units = [k for role, k in parts.items() if unit_named(role)]
    alone = len(filled) == 1 == len(table.names or filled)
    found = (
        named
        or (stamps if dated else [])
        or (units if "minute" not in parts else [])
        or (filled if alone and not table.matching(*_NUMBERING.split()) else [])
    )
    if len(found) == 1:
        return found[0]
    if found:
        labels = " or ".join(map(table.label, found))
        raise InputError(f"the times in {table.name} may be column {labels}; choose by {key}=")
    across = "give each time a line of its own, or " if len(table) == 1 else ""
    raise InputError(
        f"{table.name} does not say which column holds the times, in the rows from "
        f"{table.where(0).split(' of ')[0]} on; {across}choose by {key}= from {_listing(table)}"
    )


def _lacks_date(stamp: str) -> bool:
    return bool(re.match(r"\d\d?:\d\d:\d\d(?!:)", stamp))


def _restarts_daily(table: Table, time: int, day: int, key: str) -> bool:
    """Whether plain numbers beside a column of days fall back whenever the day changes."""
    days = np.array(table.cells(day))
    changes = np.flatnonzero(days[1:] != days[:-1])
    numbers = table.numbers(time)
    if not changes.size:
        return False
    if (np.diff(numbers)[changes] < 0).all() and (np.diff(numbers) < 0).sum() == changes.size:
        return True
    if numbers.min() >= _SURELY_AN_EPOCH and (np.diff(numbers)[changes] > 0).all():
        return False
    name = table.label(time)
    raise InputError(
        f"{table.where(int(changes[0]) + 1)} begins another day, and {name} may count from "
        f"midnight or not; give {key}={table.label(day)}:{name} if it does, else {key}={name}"
    )


def _roles(table: Table, chosen: list[int], parts: Columns, setting: str) -> Columns:
    named = {role: k for role, k in parts.items() if k in chosen}
    rest = [k for k in chosen if k not in named.values()]
    if len(rest) == 1 and not set(named) & {"hour", "minute"}:
        return named | {"time": rest[0]}
    if not rest and all(role in named for role in _CLOCK):
        return named
    if not rest and "second" in named and not set(named) & {"hour", "minute"}:
        return {"time" if role == "second" else role: k for role, k in named.items()}
    roles = _BY_POSITION.get(len(chosen))
    if len(chosen) == 3 and is_timestamp(table.example(chosen[-1])):
        roles = "year", "day", "time"
    if roles is None or len(set(chosen)) < len(chosen):
        raise InputError(f"{setting} makes no time; give, say, date:time or day:hour:minute:second")
    return dict(zip(roles, chosen, strict=True))


def _column(table: Table, name: str, key: str) -> int:
    column = table.find(name)
    if column is None and re.fullmatch(r"[1-9][0-9]{0,5}", name) and int(name) <= table.width:
        return int(name) - 1
    if column is None:
        raise InputError(f"{table.name} has no column {name}; choose {key}= from {_listing(table)}")
    return column


def _listing(table: Table) -> str:
    numbers = f"the numbers 1 to {table.width}"
    return f"{', '.join(filter(None, table.names))}, or {numbers}" if table.names else numbers
