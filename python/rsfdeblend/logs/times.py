"""Turns the columns of a table that hold the time into seconds."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.logs.columns import FROM_MIDNIGHT, PACKED, Columns
from rsfdeblend.logs.days import DAY, HOUR, days_since_1970, require, require_range
from rsfdeblend.logs.names import foreign_unit, unit_of
from rsfdeblend.logs.scales import PER_SECOND, Epoch, Unit, evident_unit, in_seconds
from rsfdeblend.logs.table import Table
from rsfdeblend.logs.timestamps import is_timestamp, read_dates, split_timestamps

_LONGEST_COUNT = 1e11  # seconds: 3000 years
_FEWEST_TO_JUDGE = 20  # times that pass for hhmmss by chance: 1 in 27,000
_WEEK = 7 * DAY
_ROUNDED = re.compile(r"\d[.,]\d{1,8}E\+\d\d")
_SPREADSHEET_2000 = 36_526  # a spreadsheet holds dates as days since 1900
_TWO_FRACTIONS = "has a part of a second both in its time and in another column; remove one"


def is_plain(table: Table, columns: Columns) -> bool:
    """Whether the times are numbers that count from any moment, and not from a midnight."""
    if "time" not in columns or {"date", "day"} & set(columns):
        return False
    of_day = table.matching(*FROM_MIDNIGHT)
    return columns["time"] not in of_day and not is_timestamp(table.example(columns["time"]))


def plain_times(table: Table, columns: Columns, unit: Unit | None, epoch: Epoch | None) -> Seconds:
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
    week = table.find("gpsweek", "week")
    if week is not None and counts.max() < _WEEK * PER_SECOND[unit]:
        counts = counts + _whole(table, week) * _WEEK * PER_SECOND[unit]
    seconds = in_seconds(counts, unit, epoch)
    return np.asarray(seconds + _fraction(table, columns, seconds))


def _unit_of_counts(table: Table, column: int, counts: NDArray[Any]) -> Unit:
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
    dated = table.matching("day", "doy", "jday", "julianday", "date")
    judged = dated or (len(counts) >= _FEWEST_TO_JUDGE and np.ptp(counts) > 100)
    valid = (counts < 240_000) & (counts % 10_000 < 6000) & (counts % 100 < 60)
    if judged and valid.all() and all(cell[:6].isdigit() for cell in table.cells(column)):
        raise InputError(
            f"{table.where(0)} has {table.cells(column)[0]!r}, which may be seconds or a time of "
            "day; give tunit=s, or name the column hhmmss"
        )
    return "s"


def calendar_times(table: Table, columns: Columns, unit: Unit | None, year: int | None) -> Seconds:
    """Seconds since 1970. `unit` is that of a number that counts from midnight."""
    dates, clock = _clock(table, columns, unit)
    fraction = _fraction(table, columns, clock)
    if not any(dates) and {"date", "day"} & set(columns):
        days = _days(table, columns, clock, year)
    else:
        days = read_dates(dates, clock, table.where, _first_year(table, columns) or year)
    return np.asarray(days * DAY + clock + fraction)


def _clock(table: Table, columns: Columns, unit: Unit | None) -> tuple[list[str], Seconds]:
    """The dates within the time column, and the seconds from midnight."""
    undated = [""] * len(table)
    if "time" not in columns:
        hour, minute = (_whole(table, columns[role]) for role in ("hour", "minute"))
        second = table.numbers(columns["second"])
        require_range(hour, 0, 24, "hour", table.where)
        require_range(minute, 0, 60, "minute", table.where)
        require_range(second, 0, 60, "second", table.where)
        return undated, np.asarray(hour * HOUR + minute * 60 + second, np.float64)
    time = columns["time"]
    if is_timestamp(table.example(time)):
        return split_timestamps(table.cells(time), table.where)
    if time in table.matching(*PACKED.split()):  # spreadsheets drop the leading zeros
        parts = (cell.replace(",", ".").partition(".") for cell in table.cells(time))
        cells = [whole and whole.zfill(6) + point + rest for whole, point, rest in parts]
        return split_timestamps(cells, table.where)
    counts = table.numbers(time)
    unit = unit_of(table.label(time)) or unit or _unit_of_counts(table, time, counts)
    seconds = in_seconds(counts, unit)
    require_range(seconds, 0, DAY, "second of the day", table.where)
    return undated, seconds


def _fraction(table: Table, columns: Columns, clock: Seconds) -> Seconds:
    """From columns of milliseconds, microseconds or nanoseconds, each within the one before."""
    fraction, coarser = np.zeros(len(table)), 1
    for unit, count in PER_SECOND.items():
        if unit in columns:
            require(clock % 1 == 0, table.where, lambda _: _TWO_FRACTIONS)
            numbers = table.numbers(columns[unit])
            require_range(numbers, 0, count // coarser, table.label(columns[unit]), table.where)
            fraction, coarser = fraction + numbers / count, count
    return fraction


def _days(table: Table, columns: Columns, clock: Seconds, year: int | None) -> Indices:
    column = columns.get("date", columns.get("day", 0))
    cells = [cell.removesuffix("00:00:00").rstrip(" T") for cell in table.cells(column)]
    require(np.array(cells) != "", table.where, lambda _: "has no date; fill it in")
    if not all(len(cell) <= 3 and cell.isdigit() for cell in cells):
        return read_dates(cells, clock, table.where, year)
    days = _whole(table, column)
    if "month" in columns:
        if "year" not in columns:
            raise InputError(f"{table.name} has months and days; add a column of years")
        parts = _whole(table, columns["year"]), _whole(table, columns["month"]), days
        cells = ["{}-{}-{}".format(*row) for row in zip(*parts, strict=True)]
        return read_dates(cells, clock, table.where, None)
    require(
        np.append(True, (days[1:] != 1) | (days[:-1] < 28) | (days[:-1] > 31)),
        table.where,
        lambda _: "seems to begin a month; give days of the year, or whole dates",
    )
    if "year" in columns:
        return days_since_1970(_whole(table, columns["year"]), days, table.where)
    return read_dates(cells, clock, table.where, year)


def _first_year(table: Table, columns: Columns) -> int | None:
    return int(_whole(table, columns["year"]).min()) if "year" in columns else None


def _whole(table: Table, column: int) -> Indices:
    numbers = table.numbers(column)
    require(
        (numbers % 1 == 0) & (np.abs(numbers) < 10_000),
        table.where,
        lambda row: f"has {numbers[row]} as its {table.label(column)}; give a small whole number",
    )
    return np.asarray(numbers, np.int64)
