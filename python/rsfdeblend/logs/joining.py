"""Puts firing times on the clock of a recording, by what both say of their clocks."""

from typing import NamedTuple

import numpy as np

from rsfdeblend.arrays import Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.logs.calendar import (
    DAY,
    GPS,
    UTC,
    ZONES,
    Basis,
    Labels,
    elapsed,
    is_dated,
    new_years_day,
    years_of,
)
from rsfdeblend.logs.scales import GPS_EPOCH, leap_seconds

_YEAR = 366 * DAY


class Timeline(NamedTuple):
    name: str
    times: Seconds
    basis: Basis | None  # None if nothing names the clock
    on_calendar: bool = True  # else they count from any moment


def on_clock_of(log: Timeline, data: Timeline, end: float | None = None) -> Seconds:
    """A clock without a name is taken to be the other one.

    If the recording's `end` is known, it settles a date or a zone that only one of them has.
    """
    first = float(data.times.min())
    if data.basis and not log.on_calendar and _counts_from_1980(log, first):
        log = Timeline(log.name, log.times + GPS_EPOCH, GPS)
    days, zones = [0], [0]
    if end is not None and log.on_calendar and is_dated(data.times) and not is_dated(log.times):
        days = _missing_days(log.times, first, end)
    # Without any name, a clock without leap seconds will do.
    own, other = log.basis or data.basis or GPS, data.basis or log.basis or GPS
    if (own.name == "local") != (other.name == "local"):
        if end is None:
            raise _unknown_zone(log, data)
        zones = (ZONES if other.name == "local" else -ZONES).tolist()
    elif own.name != other.name and not (is_dated(data.times) and (days[0] or is_dated(log.times))):
        raise InputError(
            f"{log.name} is in {own.title} and {data.name} in {other.title}, which differ by "
            "leap seconds that depend on the date; give both their dates, or tyear="
        )

    def moved(times: Seconds, day: int, zone: int) -> Seconds:
        times, basis = times + day * DAY + zone, own
        if len(zones) > 1 and own.name == "local":
            basis = UTC
        if basis.name == "utc" and (day or log.basis is None or own.name == "local"):
            times, counted = elapsed(Labels(times, np.zeros(times.shape, bool), basis), "", "")
            basis = counted or basis
        if len(zones) > 1 and other.name == "local":
            leaps = basis.leaps if basis.name == "utc" else leap_seconds(float(times.min()))
            return times + Basis("utc", leaps=leaps).ahead_of(basis)
        return times + other.ahead_of(basis)

    readings = [(day, zone) for day in days for zone in zones]
    if end is not None and len(readings) > 1:
        span = np.array([log.times.min(), log.times.max()])
        begins, ends = np.transpose([moved(span, *reading) for reading in readings])
        within, touching = (begins >= first) & (ends <= end), (ends >= first) & (begins <= end)
        fitting = np.flatnonzero(within if within.any() else touching)
        if len(fitting) != 1 and len(zones) > 1:
            raise _unknown_zone(log, data)
        if len(fitting) > 1:
            raise InputError(
                f"{log.name} has no dates, and fits {len(fitting)} days of {data.name}; add a "
                "column of dates"
            )
        readings = [readings[k] for k in fitting] or [(0, 0)]
    return moved(log.times, *readings[0])


def _counts_from_1980(log: Timeline, first: float) -> bool:
    """Seconds since 1970 would put the shots ten years before the recording."""
    is_gps = log.basis is None or log.basis.name == "gps"
    return is_gps and first > GPS_EPOCH + _YEAR and abs(log.times.min() + GPS_EPOCH - first) < _YEAR


def _missing_days(times: Seconds, first: float, end: float) -> list[int]:
    """The days since 1970 from which times of day, or days of the year, may count."""
    earliest, latest = int((first - times.max()) // DAY) - 1, int(end // DAY) + 1
    if times.min() < DAY:
        return list(range(earliest, latest + 1))
    years = years_of(np.array([earliest, latest]))
    return [int(day) for day in new_years_day(np.arange(years[0], years[1] + 1))]


def _unknown_zone(log: Timeline, data: Timeline) -> InputError:
    is_log = log.basis is not None and log.basis.name == "local"
    local, other, key = (log, data, "logclock") if is_log else (data, log, "dataclock")
    return InputError(
        f"{local.name} is in local time, but {other.name} is not; give the zone, as in "
        f"{key}=+02:00 or {key}=utc"
    )
