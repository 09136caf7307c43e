"""Years, days and times of day as seconds since 1970-01-01, without leap seconds."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Seconds
from rsfdeblend.errors import InputError

Where = Callable[[int], str]  # names the line or the trace of a row, for a message

HOUR, DAY = 3600, 86400
FIRST_YEAR = 1970
_EARLIEST_YEAR = 1900


def require(good: NDArray[np.bool_], where: Where, problem: Callable[[int], str]) -> None:
    """Refuse the first row that is not `good`."""
    if not good.all():
        row = int(np.argmin(good))
        raise InputError(f"{where(row)} {problem(row)}")


def require_range(values: NDArray[np.number], least: int, end: int, what: str, at: Where) -> None:
    require(
        (values >= least) & (values < end),
        at,
        lambda row: f"has the {what} {values[row]:.10g}; it must be from {least} to under {end}",
    )


def in_full(years: Indices) -> Indices:
    """Years of two digits are 1970 to 2069."""
    return np.where(years < 100, FIRST_YEAR + (years - FIRST_YEAR) % 100, years)


def new_years_day(years: Indices) -> Indices:
    """In days since 1970."""
    return (years - FIRST_YEAR).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64)


def years_of(days: Indices) -> Indices:
    """Of days since 1970."""
    return days.astype("datetime64[D]").astype("datetime64[Y]").astype(np.int64) + FIRST_YEAR


def days_since_1970(years: Indices, days: Indices, where: Where) -> Indices:
    """`days` count from 1 within their year."""
    require(
        (years >= _EARLIEST_YEAR) | ((years >= 0) & (years < 100)),
        where,
        lambda row: f"has the year {years[row]}; write it with two or four digits",
    )
    years = in_full(years)
    first = new_years_day(years)
    require(
        (days >= 1) & (days <= new_years_day(years + 1) - first),
        where,
        lambda row: f"has day {days[row]}, which {years[row]} does not have; 1 January is day 1",
    )
    return first + days - 1


def days_without_year(days: Indices, clock: Seconds, year: int | None, where: Where) -> Indices:
    """Days of the year in any order, as days since 1970. They span as short a time as they can.

    `year` is that of the earliest. Without it, that year's first day counts as 1970-01-01.
    """
    require_range(days, 1, 367, "day of the year", where)
    later = _after_the_turn(days, 365)
    if year is not None:
        return days_since_1970(year + later.astype(np.int64), days, where)
    if not later.any():
        return days - 1
    moments = days * DAY + clock
    last = int(days.max())
    pause = moments[later].min() + 365 * DAY - moments.max()
    if last < 365 or (last == 365 and pause > HOUR):
        row = int(np.argmin(np.where(later, moments, np.inf)))
        raise InputError(
            f"{where(row)} has day {days[row]}, after day {last} of a year that may have had "
            "365 or 366 days; give that year as tyear="
        )
    return days - 1 + last * later


def days_of_rows(clock: Seconds, where: Where) -> Indices:
    """The day, from 0, of times of day that are listed roughly as they happened."""
    turns = np.rint(-np.diff(clock) / DAY).astype(np.int64)
    steps = np.diff(clock) + DAY * turns
    require(
        np.append(True, steps >= -HOUR),
        where,
        lambda row: (
            f"is either {-steps[row - 1] / HOUR:.1f} hours before the row above, or on the next "
            "day; add a column of dates or days"
        ),
    )
    days = np.append(0, np.cumsum(turns))
    return np.asarray(days - days.min())


def days_in_any_order(clock: Seconds, where: Where) -> Indices:
    """The day, 0 or 1, of times of day that span under 12 hours."""
    days = _after_the_turn(clock, DAY).astype(np.int64)
    moments = days * DAY + clock
    require(
        moments - moments.min() < DAY / 2,
        where,
        lambda _: "has no day, and the times of day span over 12 hours; fill in the key day",
    )
    return days


def _after_the_turn(values: NDArray[np.number], period: int) -> NDArray[np.bool_]:
    """Which values of a cycle belong to its next turn, if the widest gap lies outside them."""
    rising = np.unique(values)
    gaps = np.diff(rising, prepend=rising[-1] - period)
    return np.asarray(values < rising[np.argmax(gaps)])
