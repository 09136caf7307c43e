"""Turns the columns of a table that hold the time into seconds."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.logs.calendar import (
    DAY,
    GPS,
    HOUR,
    ZONES,
    Basis,
    Labels,
    days_since_1970,
    in_full,
    overruled,
    require,
    require_range,
)
from rsfdeblend.logs.columns import Columns, counts_from_midnight, unpacked
from rsfdeblend.logs.names import basis_of, foreign_unit, unit_of
from rsfdeblend.logs.scales import PER_SECOND, Unit, evident_unit, in_seconds
from rsfdeblend.logs.table import TextTable
from rsfdeblend.logs.timestamps import (
    DateOrder,
    Timestamps,
    is_timestamp,
    read_dates,
    split_timestamps,
)

_NO_PAUSE = 300  # seconds; two shots that are a day apart to within this were fired in a row

_LONGEST_COUNT = 1e11  # seconds: 3000 years
_WEEK = 7 * DAY
_ROUNDED = re.compile(r"\d[.,]\d{1,8}E\+\d\d")
_SPREADSHEET_2000 = 36_526  # a spreadsheet holds dates as days since 1900
_TWO_FRACTIONS = "has a part of a second both in its time and in another column; remove one"


def days_of_times(
    table: TextTable, columns: Columns, days: Indices, clock: Seconds, basis: Basis | None
) -> Indices:
    """The days on which the `clock` showed those times, from the `days` that the table lists."""
    if clock.min() < 0 or clock.max() >= DAY + 1:  # each time has named its own zone
        return days
    date = columns["date" if "date" in columns else "day"]
    own = basis_of(table.label(date))
    if own and (basis is None or (own.name == "local") == (basis.name == "local")):
        return days_in_zone(days, clock, own.zone - basis.zone if basis else 0)
    zones = ZONES if basis is None or basis.name != "local" else -ZONES
    leads = _leads(table, columns, clock, own, basis, zones)
    has_jumps = _jumps(days, clock).any()
    if leads is None and not (own or has_jumps):
        return days
    # What the names of the columns suggest comes first, but the rows have the last word.
    for tried in ([] if leads is None else [leads, np.array([0])]) or [zones]:
        readings: list[Indices] = []
        for lead in tried.tolist():
            found = days_in_zone(days, clock, lead)
            if not _jumps(found, clock).any() and not any((found == one).all() for one in readings):
                readings.append(found)
            if len(readings) > 1:
                raise InputError(
                    f"the column {table.label(date)} of {table.name} may keep another clock than "
                    "its times of day, which leaves their day open; give how far it is ahead of "
                    "them, as in datezone=+02:00 or datezone=+0"
                )
        if readings:
            return readings[0]
    return days


def days_in_zone(days: Indices, clock: Seconds, lead: int) -> Indices:
    """For dates whose clock is `lead` seconds ahead of that of the times."""
    return days - ((clock + lead) // DAY).astype(np.int64) if lead else days


def _leads(
    table: TextTable,
    columns: Columns,
    clock: Seconds,
    own: Basis | None,
    basis: Basis | None,
    zones: Indices,
) -> Indices | None:
    """How far the dates' clock may be ahead, if another column has the times of day on it."""
    for column in range(table.width) if basis else ():
        other = basis_of(table.label(column))
        if column in columns.values() or not is_timestamp(table.example(column)) or other == basis:
            continue
        try:
            ahead = split_timestamps(table.cells(column), table.where).clock - clock
        except InputError:  # a column that is not in use may be damaged
            continue
        lead = int(np.median(np.rint(ahead / (HOUR / 4)) % 96)) * HOUR // 4
        if lead and (own is None or other in (own, None)):
            leads = zones[zones % DAY == lead]
            # A plain Date goes with a plain Time, but with either of two that name their clocks.
            return np.append(leads, 0) if own is None and other else leads
    return None


def _jumps(days: Indices, clock: Seconds) -> NDArray[np.bool_]:
    steps = np.diff(days * DAY + clock)
    return np.asarray(np.abs(np.abs(steps) - DAY) < _NO_PAUSE)


@dataclass(frozen=True)
class DateRules:
    """What the user says of the dates."""

    year: int | None = None  # of the earliest time
    order: DateOrder | None = None
    lead: int | None = None  # seconds by which their clock is ahead of that of the times
    basis: Basis | None = None  # the clock of the times


def named_basis(table: TextTable, columns: Columns) -> Basis | None:
    """The clock that the names of the columns state."""
    own = (columns[role] for role in ("time", "packed", "hour", "second") if role in columns)
    has_weeks = "week" in columns or table.matching("gpsweek")
    of_weeks = GPS if has_weeks and is_plain(table, columns) else None
    return next(filter(None, map(basis_of, map(table.label, own))), of_weeks)


def is_plain(table: TextTable, columns: Columns) -> bool:
    """Whether the times are numbers that count from any moment, and not from a midnight."""
    if "time" not in columns or {"date", "day"} & set(columns):
        return False
    time = columns["time"]
    return not (counts_from_midnight(table, time) or is_timestamp(table.example(time)))


def plain_times(table: TextTable, columns: Columns, unit: Unit | None) -> Seconds:
    time = columns["time"]
    counts = table.numbers(time)
    if counts.dtype.kind == "f" and counts.max() >= _LONGEST_COUNT:
        cells = table.cells(time)
        require(
            np.array([not _ROUNDED.fullmatch(cell) for cell in cells]),
            table.where,
            lambda row: f"has {cells[row]}, which a spreadsheet has rounded; give the original log",
        )
    unit = unit or _unit_of_counts(table, time, counts)
    week = columns.get("week", table.find("gpsweek", "week"))
    if week is not None and counts.max() < _WEEK * PER_SECOND[unit]:
        counts = counts + _whole(table, week) * _WEEK * PER_SECOND[unit]
    seconds = _past_rollovers(in_seconds(counts, unit))
    return np.asarray(seconds + _fraction(table, columns, seconds))


def _past_rollovers(seconds: Seconds) -> Seconds:
    """Seconds of a day or of a week begin again amid the shooting, and rise everywhere else."""
    steps = np.diff(seconds)
    falls = steps < -HOUR
    for period in DAY, _WEEK:
        after = steps[falls] + period
        if falls.any() and seconds.max() < period and ((after > 0) & (after < _NO_PAUSE)).all():
            return np.asarray(seconds + period * np.append(0, np.cumsum(falls)))
    return seconds


def _unit_of_counts(table: TextTable, column: int, counts: NDArray[Any]) -> Unit:
    """For numbers whose unit nobody has stated: seconds, unless they speak against it."""
    if unit := evident_unit(counts):
        return unit
    require(
        np.abs(counts) < _LONGEST_COUNT,
        table.where,
        lambda row: f"has {counts[row]}, too many for seconds; give tunit=ms, us or ns",
    )
    name, steps = table.label(column), np.abs(np.diff(counts))
    in_days = steps.size and counts.min() > _SPREADSHEET_2000 and 0 < np.median(steps) < 1e-3
    if other := foreign_unit(name) or ("days" if in_days and counts.max() < 60_000 else ""):
        raise InputError(
            f"{table.where(0)} has {counts[0]}, in a column that seems to count {other}; save "
            "the times as seconds or timestamps, or give tunit= if that is not so"
        )
    return "s"


def calendar_times(
    table: TextTable, columns: Columns, unit: Unit | None, rules: DateRules
) -> Labels:
    """`unit` is that of a number that counts from midnight."""
    dates, clock, sixtieth, basis = _clock(table, columns, unit)
    basis = overruled(basis, rules.basis) or named_basis(table, columns)
    fraction = _fraction(table, columns, clock)
    if not any(dates) and {"date", "day"} & set(columns):
        days = _days(table, columns, clock, rules)
        if rules.lead is None:
            days = days_of_times(table, columns, days, clock, basis)
        else:
            days = days_in_zone(days, clock, rules.lead)
    else:
        year = _first_year(table, columns) or rules.year
        days = read_dates(dates, clock, table.where, year, rules.order)
    return Labels(days * DAY + clock + fraction, sixtieth, basis)


def _clock(table: TextTable, columns: Columns, unit: Unit | None) -> Timestamps:
    if "packed" in columns:
        return split_timestamps(unpacked(table, columns["packed"]), table.where)
    undated = [""] * len(table)
    if "time" not in columns:
        hour, minute = (_whole(table, columns[role]) for role in ("hour", "minute"))
        second = table.numbers(columns["second"])
        require_range(hour, 0, 24, "hour", table.where)
        require_range(minute, 0, 60, "minute", table.where)
        require_range(second, 0, 61, "second", table.where)
        clock = np.asarray(hour * HOUR + minute * 60 + second, np.float64)
        return Timestamps(undated, clock, second >= 60, None)
    time = columns["time"]
    if is_timestamp(table.example(time)):
        return split_timestamps(table.cells(time), table.where)
    counts = table.numbers(time)
    unit = unit_of(table.label(time)) or unit or _unit_of_counts(table, time, counts)
    seconds = in_seconds(counts, unit)
    require_range(seconds, 0, DAY + 1, "second of the day", table.where)
    return Timestamps(undated, seconds, seconds >= DAY, None)


def _fraction(table: TextTable, columns: Columns, clock: Seconds) -> Seconds:
    """From columns of milliseconds, microseconds or nanoseconds, each within the one before."""
    fraction, coarser = np.zeros(len(table)), 1
    for unit, count in PER_SECOND.items():
        if unit in columns:
            require(clock % 1 == 0, table.where, lambda _: _TWO_FRACTIONS)
            numbers = table.numbers(columns[unit])
            most = count // coarser  # which rounding may reach
            label = table.label(columns[unit])
            require_range(np.where(numbers == most, 0, numbers), 0, most, label, table.where)
            fraction, coarser = fraction + numbers / count, count
    return fraction


def _days(table: TextTable, columns: Columns, clock: Seconds, rules: DateRules) -> Indices:
    column = columns.get("date", columns.get("day", 0))
    cells = [cell.removesuffix("00:00:00").rstrip(" T") for cell in table.cells(column)]
    require(np.array(cells) != "", table.where, lambda _: "has no date; fill it in")
    if not all(len(cell) <= 3 and cell.isdigit() for cell in cells):
        return read_dates(cells, clock, table.where, rules.year, rules.order)
    days = _whole(table, column)
    if "month" in columns:
        months = _whole(table, columns["month"])
        if "year" in columns:
            years = in_full(_whole(table, columns["year"]))
        elif rules.year:
            years = rules.year + ((months < 7) & (np.ptp(months) > 6))  # across New Year
        else:
            raise InputError(f"{table.name} has months and days; give their year as tyear=")
        parts = years, months, days
        cells = ["{}-{}-{}".format(*row) for row in zip(*parts, strict=True)]
        return read_dates(cells, clock, table.where, None, None)
    require(
        np.append(True, (days[1:] != 1) | (days[:-1] < 28) | (days[:-1] > 31)),
        table.where,
        lambda _: "seems to begin a month; give days of the year, or whole dates",
    )
    if "year" in columns:
        return days_since_1970(_whole(table, columns["year"]), days, table.where)
    return read_dates(cells, clock, table.where, rules.year, None)


def _first_year(table: TextTable, columns: Columns) -> int | None:
    return int(_whole(table, columns["year"]).min()) if "year" in columns else None


def _whole(table: TextTable, column: int) -> Indices:
    numbers = table.numbers(column)
    require(
        (numbers % 1 == 0) & (np.abs(numbers) < 10_000),
        table.where,
        lambda row: f"has {numbers[row]} as its {table.label(column)}; give a small whole number",
    )
    return np.asarray(numbers, np.int64)
