"""Chooses the columns of a table that hold the time, and says what each is for."""

import re

import numpy as np

from rsfdeblend.errors import InputError
from rsfdeblend.logs.calendar_columns import CLOCK, Columns, calendar_parts
from rsfdeblend.logs.names import basis_of, keys_without_clock, unit_of
from rsfdeblend.logs.packed import is_packed
from rsfdeblend.logs.scales import unit_named
from rsfdeblend.logs.table import Table
from rsfdeblend.logs.timestamps import is_timestamp

OF_DAY = "tod sod timeofday secondofday secondsofday secofday"
_PACKED = "hhmmss hms timehhmmss hhmmssss hhmmsssss hhmmssssssss dddhhmmss yyyymmddhhmmss"
_FIRING = """shottime firingtime firetime firedat fired timebreak tb sourcetime shottimes
    firingtimes tbtime timebreaktime timetb ftb shottimestamp shotdatetime timeofshot
    sweepstarttime"""
_STARTING = "start starts starttime starttimes recordstart begin"
_GENERAL = f"""time times t timestamp datetime gps gpst utc gmt epoch
    sow tow secondsofweek timeofweek
    zeit uhrzeit heure temps hora tiempo tid \u0432\u0440\u0435\u043c\u044f {OF_DAY} {_PACKED}"""
_NUMBERING = "shot shotno shotnumber shotpoint sp ffid fldr ep station id no number index x y sx sy"
_SURELY_AN_EPOCH = 1e8  # more than the milliseconds of a day
_BY_POSITION = {
    2: ("day", "time"),
    3: CLOCK,
    4: ("day", *CLOCK),
    5: ("year", "day", *CLOCK),
    6: ("year", "month", "day", *CLOCK),
}
_HAS_FRACTION = re.compile(r":\d\d?[.,]\d*[1-9]")


def time_columns(
    table: Table,
    wanted: str | None,
    date: str | None = None,
    *,
    starts: bool = False,
    has_unit: bool = False,
) -> Columns:
    """`wanted` and `date` are what the user gave: names or numbers from 1, with colons between.

    `has_unit` says that the user gave the unit of plain numbers.
    """
    key = "startcolumn" if starts else "tcolumn"
    parts, dates = calendar_parts(table), _date_columns(table, date)
    if wanted is None:
        time = _time_column(table, parts | dates, key, _STARTING if starts else _FIRING)
        if time is None:
            return _with_dates(parts, dates)
    else:
        chosen = _chosen(table, wanted, key)
        if len(chosen) > 1:
            columns = _with_dates(_roles(table, chosen, parts, f"{key}={wanted}"), dates)
            if "time" in columns and _is_packed(table, columns["time"], has_unit, columns):
                columns["packed"] = columns.pop("time")
            return columns
        (time,) = chosen
    parts = _with_dates(calendar_parts(table, time), dates)
    others = {role: k for role, k in parts.items() if k != time and role not in CLOCK}
    name = table.label(time)
    if _is_packed(table, time, has_unit, others):
        return others | {"packed": time}
    if dates or is_timestamp(table.example(time)) or counts_from_midnight(table, time):
        return others | {"time": time}
    if wanted is None and (fine := [k for role, k in others.items() if unit_named(role)]):
        raise InputError(
            f"{table.name} has the columns {name} and {table.label(fine[0])}; give "
            f"{key}={name}:{table.label(fine[0])} to add them up, or {key}= with one of them"
        )
    if wanted is None and time == parts.get("second"):
        _require_no_minutes(table, time, parts, key)
    day = others.get("date", others.get("day"))
    if wanted is None and day is not None and _restarts_daily(table, time, day, key):
        return others | {"time": time}
    return {"time": time}


def counts_from_midnight(table: Table, column: int) -> bool:
    return column in table.matching(*OF_DAY.split(), any_clock=True)


def _chosen(table: Table, wanted: str, key: str) -> list[int]:
    whole = table.find(wanted)
    names = re.split("[:,]", wanted)
    return [table.chosen(name, key) for name in names] if whole is None else [whole]


def _date_columns(table: Table, wanted: str | None) -> Columns:
    chosen = _chosen(table, wanted, "datecolumn") if wanted else []
    if len(chosen) > 3:
        raise InputError(
            f"datecolumn={wanted} makes no date; give date, year:day or year:month:day"
        )
    roles = [(), ("date",), ("year", "day"), ("year", "month", "day")][len(chosen)]
    return dict(zip(roles, chosen, strict=True))


def _with_dates(parts: Columns, dates: Columns) -> Columns:
    """A single column may hold days of the year, so a column of years stays."""
    replaced = ("date", "month", "day") if dates else ()
    return {role: k for role, k in parts.items() if role not in replaced} | dates


def _is_packed(table: Table, time: int, has_unit: bool, parts: Columns) -> bool:
    if is_timestamp(table.example(time)):
        return False
    name = table.label(time)
    if time in table.matching(*_PACKED.split(), any_clock=True) or "hhmmss" in name.lower():
        return True
    if has_unit or unit_of(name) or counts_from_midnight(table, time):
        return False
    of_week = time in table.matching("sow", "tow", "secondsofweek", "timeofweek", any_clock=True)
    if of_week or table.matching("week", any_clock=True):
        return False
    return is_packed(table, time, bool({"date", "day"} & set(parts)))


def _time_column(table: Table, parts: Columns, key: str, own_names: str) -> int | None:
    """None if hours, minutes and seconds have a column each."""
    filled = [k for k in range(table.width) if table.example(k)]
    stamps = [k for k in filled if is_timestamp(table.example(k))]
    own = table.matching(*own_names.split(), any_clock=True)
    named = _one_of_each_clock(table, own or table.matching(*_GENERAL.split(), any_clock=True))
    if all(role in parts for role in CLOCK) and set(named) <= {parts["hour"]} - set(stamps):
        return None
    if len(named) == 1 and not own and named[0] in stamps and not _has_fractions(table, named[0]):
        # Recorders also log when they wrote the row, to the second.
        finer = [k for k in stamps if _has_fractions(table, k)]
        named += [] if any(map(unit_named, set(parts) - {"second"})) else finer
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
        f"{table.where(0).split(' of ')[0]} on; {across}choose by {key}= from {table.listing}"
    )


def _one_of_each_clock(table: Table, found: list[int]) -> list[int]:
    """Columns that show one moment on several named clocks are as good as one."""
    bases = {k: basis for k in found if (basis := basis_of(table.label(k)))}
    if not 1 < len(set(bases.values())) == len(found):
        return found
    if not set.intersection(*(keys_without_clock(table.label(k)) for k in found)):
        return found
    ranks = {"utc": 0, "gps": 1, "local": 2}
    return [min(found, key=lambda k: (not _has_fractions(table, k), ranks[bases[k].name]))]


def _has_fractions(table: Table, column: int) -> bool:
    return any(map(_HAS_FRACTION.search, table.examples(column)))


def _require_no_minutes(table: Table, second: int, parts: Columns, key: str) -> None:
    """Seconds under a minute, after what look like hours and minutes, are only part of a time."""
    before = range(max(second - 2, 0), second)
    small = [all(re.fullmatch(r"[0-5]?\d", cell) for cell in table.examples(k)) for k in before]
    counted = set(table.matching(*_NUMBERING.split())) & set(before)
    if ("hour" in parts or (small == [True, True] and not counted)) and (
        table.numbers(second).max() < 61
    ):
        name = table.label(second)
        raise InputError(
            f"the column {name} of {table.name} may hold only the seconds of a minute; name all "
            f"parts, as in {key}=year:month:day:hour:minute:{name}, or give {key}={name}"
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
    if not rest and all(role in named for role in CLOCK):
        return named
    if not rest and "second" in named and not set(named) & {"hour", "minute"}:
        return {"time" if role == "second" else role: k for role, k in named.items()}
    roles = _BY_POSITION.get(len(chosen))
    if len(chosen) == 3 and is_timestamp(table.example(chosen[-1])):
        roles = "year", "day", "time"
    if roles is None or len(set(chosen)) < len(chosen):
        raise InputError(f"{setting} makes no time; give, say, date:time or day:hour:minute:second")
    return dict(zip(roles, chosen, strict=True))
