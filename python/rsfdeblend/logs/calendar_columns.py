"""Finds the columns of a table that hold a date, or one part of a date or of a time of day."""

import re

from rsfdeblend.logs.names import basis_of, key_of
from rsfdeblend.logs.scales import unit_named
from rsfdeblend.logs.table import Table
from rsfdeblend.logs.timestamps import is_date

Columns = dict[str, int]  # by role: a key of _PARTS, "time", "packed", or a unit below the second

CLOCK = ("hour", "minute", "second")

_PARTS = {
    "date": "date datum fecha",
    "year": "year yr yyyy yy jahr",
    "month": "month mon mo mth monat",
    "day": "day doy jday jd julian julianday juliandate dayofyear yday ddd dd dy dayofmonth "
    "tag jour dia",
    "hour": "hour hours hr hrs hh h stunde std",
    "minute": "minute minutes min mins mi",
    "second": "second seconds sec secs ss s sekunde sek",
}
_MINUTE_OR_MONTH = "mm", "mn", "m"
_OWNERS = "shot", "tb", "firing", "fire", "source"  # a part that names its owner comes first
_DECIMALS = "frac", "fraction", "fracsec", "subsec", "subsecond", "subseconds"
_CELLS = {
    "year": r"19[7-9]\d|20[0-6]\d",
    "month": r"0?[1-9]|1[0-2]",
    "day": r"[0-3]?\d?\d",
    "hour": r"[01]?\d|2[0-3]",
    "minute": r"[0-5]?\d",
    "second": r"[0-6]?\d(?:[.,]\d*)?",
}


def calendar_parts(table: Table, time: int | None = None) -> Columns:
    """Of several columns for one part, that on the clock of the column `time` is taken."""
    basis = None if time is None else basis_of(table.label(time))
    parts = {}
    for role, names in _PARTS.items():
        owned = [[owner + name for name in names.split() if len(name) > 2] for owner in _OWNERS]
        spellings = *owned, *([name] for name in names.split())
        on_any_clock = (table.matching(*alike, any_clock=True) for alike in spellings)
        if found := next(filter(None, on_any_clock), None):
            alike = [k for k in found if basis_of(table.label(k)) == basis]
            plain = [k for k in found if basis_of(table.label(k)) is None]
            parts[role] = _only(table, alike or plain or found[:1])
    for column, name in enumerate(table.names):
        # In SEG-Y, ns is the number of samples.
        if (unit := unit_named(key_of(name))) and unit != "s" and key_of(name) != "ns":
            parts[unit] = column
    dates = [k for k in range(table.width) if _is_written_date(table.example(k))]
    if "date" not in parts and len(dates) == 1:
        parts["date"] = dates[0]
    for column in table.matching(*_DECIMALS):
        if holds_decimals(table, column):
            parts["s"] = column
    parts = _by_place(table, parts) | parts
    return _by_values(table, parts) | parts


def holds_decimals(table: Table, column: int) -> bool:
    """Whether its cells are parts of a second, written in seconds."""
    cells = table.examples(column)
    return all(re.fullmatch(r"0?[.,]\d+|0", cell) for cell in cells) and set(cells) != {"0"}


def _only(table: Table, found: list[int]) -> int:
    """The table refuses a name that it has twice."""
    named = table.find(table.names[found[0]])
    return found[0] if named is None else named


def _by_place(table: Table, parts: Columns) -> Columns:
    """Parts whose names say too little, such as mm, are known by their neighbours."""
    found = {}
    short = {k for k in table.matching(*_MINUTE_OR_MONTH) if k not in parts.values()}
    hour, second = parts.get("hour"), parts.get("second")
    if hour is not None and (second == hour + 2 or hour + 1 in short):
        found["minute"] = hour + 1
        short.discard(hour + 1)
    elif second is not None and second - 1 in short:
        found["minute"] = second - 1
        short.discard(second - 1)
    year, day = parts.get("year"), parts.get("day")
    if day is None and year is not None and hour == year + 3:
        found |= {"month": year + 1, "day": year + 2}
    elif day is not None and (beside := short & {day - 1, day + 1}):
        found["month"] = min(beside)
    elif day is not None and year is not None and abs(day - year) == 2:
        between = (day + year) // 2
        if table.example(between).lstrip("0") in map(str, range(1, 13)) and not table.matching(
            "doy", "jday", "julianday", "dayofyear"
        ):
            found["month"] = between
    return {role: k for role, k in found.items() if k not in parts.values()}


def _by_values(table: Table, parts: Columns) -> Columns:
    """From a year on to seconds, whatever the names, as long as those that are known agree."""
    found = []
    for roles in tuple(_CELLS), tuple(role for role in _CELLS if role != "month"):
        for first in range(table.width - len(roles) + 1) if "date" not in parts else ():
            run = dict(zip(roles, range(first, table.width), strict=False))
            known = {role: k for role, k in parts.items() if role in run or k in run.values()}
            fits = known.items() <= run.items() and all(
                re.fullmatch(_CELLS[role], cell)
                for role in run
                for cell in table.examples(run[role])
            )
            is_plausible = "second" in known or not all(
                map(str.isdigit, table.examples(run["second"]))
            )
            if fits and is_plausible and len(set(table.examples(first))) <= 2:
                found.append(run)
    return found[0] if len(found) == 1 else {}


def _is_written_date(cell: str) -> bool:
    """Shot numbers and coordinates can look like 20241231 or 2024.123."""
    return is_date(cell) and not re.fullmatch(r"\d+[.,]?\d*", cell)
