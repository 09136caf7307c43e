"""Dates and times of day in text."""

import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import numpy as np

from rsfdeblend.arrays import Indices, Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.logs.days import (
    DAY,
    FIRST_YEAR,
    HOUR,
    Where,
    days_of_rows,
    days_without_year,
    require,
)

# datetime.fromisoformat knows no day of the year, and takes a time without seconds for a whole one.
_ENDING = r"([.,]\d+)? ?([AP]M)? ?(Z|UTC|GMT)?([+-](?:[01]\d|2[0-3])(?::?[0-5]\d)?)?"
_FLAGS = re.ASCII | re.IGNORECASE
_EXTENDED = re.compile(rf"(?:(.{{1,30}}?)[T_:,/ -] *)??(\d\d?):(\d\d):(\d\d){_ENDING}", _FLAGS)
_BASIC = re.compile(rf"(?:(.{{1,30}}?)[T_ ])?(\d\d)(\d\d)(\d\d){_ENDING}", _FLAGS)
_TWO_DIGITS_FIRST = re.compile(r"\d\d?:\d\d:\d\d:")  # a day first, or hundredths last
_DAY = re.compile(r"\d{1,3}", _FLAGS)
_YEAR_DAY = re.compile(r"(\d{4})[-/.:, ]?(\d{3})", _FLAGS)
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/. ](\d\d?)[-/. ](\d\d?)|(\d\d)(\d\d))", _FLAGS)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})", _FLAGS)
_DAY_MONTH = re.compile(r"(\d\d?)[-/. ]*([a-z]{3,9})[-/., ]*(\d{4})", _FLAGS)
_MONTH_DAY = re.compile(r"([a-z]{3,9})[. ]+(\d\d?)[, ]+(\d{4})", _FLAGS)
_MONTHS = "january february march april may june july august september october november december"
_EXAMPLES = "2024-12-31T23:59:58.25, 366:23:59:58.25 or 23:59:58.25"


def is_timestamp(text: str) -> bool:
    """Whether it is a time of day, after a date or not. Six digits alone are a number."""
    found = _EXTENDED.fullmatch(text) or _BASIC.fullmatch(text)
    return bool(found and (found[1] or ":" in text))


def is_date(text: str) -> bool:
    return any(_days(text, day_first) is not None for day_first in (True, False))


def read_timestamps(cells: Sequence[str], where: Where, year: int | None = None) -> Seconds:
    """Seconds since 1970; `year` goes with days of the year that have none."""
    dates, clock = split_timestamps(cells, where)
    return np.asarray(read_dates(dates, clock, where, year) * DAY + clock)


def split_timestamps(cells: Sequence[str], where: Where) -> tuple[list[str], Seconds]:
    """The dates as they are written, or empty; and the seconds from their midnight."""
    dates, clock = [], np.empty(len(cells))
    zoned = np.empty(len(cells), bool)
    for row, cell in enumerate(cells):
        found = _EXTENDED.fullmatch(cell) or _BASIC.fullmatch(cell)
        if not found or _TWO_DIGITS_FIRST.match(cell) or (seconds := _time_of_day(found)) is None:
            raise InputError(
                f"{where(row)} has {cell[:40]!r}, which is no time with hours, minutes and "
                f"seconds below 60; write it like {_EXAMPLES}"
            )
        dates.append(sys.intern(found[1] or ""))  # few dates serve many rows
        clock[row], zoned[row] = seconds, bool(found[7] or found[8])
    require(
        zoned == zoned[0],
        where,
        lambda row: f"has {cells[row]!r}, but only some rows name a time zone; give all or none",
    )
    return dates, clock


def _time_of_day(found: re.Match[str]) -> float | None:
    """In UTC, if there is a zone."""
    _, hours, minutes, seconds, fraction, half, _, zone = found.groups()
    hour, minute, second = int(hours), int(minutes), int(seconds)
    if half:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (half.upper() == "PM")
    whole = hour * HOUR + minute * 60 + second
    if minute > 59 or second > 59 or whole > DAY:
        return None
    if zone:
        offset = int(zone[1:3]) * HOUR + int(zone[3:].lstrip(":") or 0) * 60
        whole += offset if zone[0] == "-" else -offset
    return whole + float("." + fraction[1:]) if fraction else whole


def read_dates(cells: Sequence[str], clock: Seconds, where: Where, year: int | None) -> Indices:
    """Days since 1970. Where dates are empty or lack the year, the times of day help."""
    places = {one: place for place, one in enumerate(dict.fromkeys(cells))}
    dates, numbers = list(places), np.array([places[one] for one in cells])

    def require_dates(good: Sequence[object], problem: str) -> None:
        rows = np.array([bool(one) for one in good])[numbers]
        require(rows, where, lambda row: f"has the date {dates[numbers[row]]!r}, {problem}")

    unlike = "unlike the first row; write all dates in one way"
    if not dates[0]:
        require_dates([not one for one in dates], unlike)
        return days_of_rows(clock, where)
    if _DAY.fullmatch(dates[0]):
        require_dates([_DAY.fullmatch(one) for one in dates], unlike)
        return days_without_year(np.array(dates, np.int64)[numbers], clock, year, where)
    readings = [[_days(one, day_first) for one in dates] for day_first in (True, False)]
    best, other = sorted(readings, key=lambda days: days.count(None))
    require_dates(
        [day is not None for day in best],
        "which is not known; write it like 2024-12-31 or 2024-366",
    )
    if None not in other:
        require_dates(
            [one == two for one, two in zip(best, other, strict=True)],
            "in which the day or the month may come first; write it like 2024-12-31",
        )
    return np.asarray(np.array(best, np.int64)[numbers])


def _days(text: str, day_first: bool) -> int | None:
    """Since 1970. `day_first` settles 01/02/2024; with points, the day always comes first."""
    zero = date(FIRST_YEAR, 1, 1)
    if found := _YEAR_DAY.fullmatch(text):
        year, day = int(found[1]), int(found[2])
        if year and 1 <= day <= date(year, 12, 31).timetuple().tm_yday:
            return (date(year, 1, 1) - zero).days + day - 1
        return None
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in found.groups() if part)
    elif found := _YEAR_LAST.fullmatch(text):
        day, month, year = int(found[1]), int(found[3]), int(found[4])
        if not day_first and found[2] != ".":
            day, month = month, day
    elif found := _DAY_MONTH.fullmatch(text):
        day, month, year = int(found[1]), _month(found[2]), int(found[3])
    elif found := _MONTH_DAY.fullmatch(text):
        month, day, year = _month(found[1]), int(found[2]), int(found[3])
    else:
        return None
    with suppress(ValueError):
        return (date(year, month, day) - zero).days
    return None


def _month(name: str) -> int:
    """0 if there is none. strptime's names would depend on the locale."""
    months = enumerate(_MONTHS.split(), 1)
    return next((number for number, month in months if month.startswith(name.lower())), 0)
