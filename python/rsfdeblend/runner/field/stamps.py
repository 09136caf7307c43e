"""The time that SEG-Y stamps on each trace: year, day, hour, minute, sec and a fraction."""

from collections.abc import Callable

import numpy as np

from rsfdeblend.arrays import Indices, Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.logs import days as calendar
from rsfdeblend.logs.days import DAY, HOUR, Where, require, require_range
from rsfdeblend.logs.scales import PER_SECOND, Unit
from rsfdeblend.runner.clock_options import LogOptions
from rsfdeblend.runner.field.headers import TraceHeaders

_MICROSECONDS = PER_SECOND["us"]


def trace_times(
    headers: TraceHeaders,
    options: LogOptions,
    warn: Callable[[str], None],
    *,
    whole_is_fine: bool = False,
) -> Seconds:
    """One clock time per trace, in seconds since 1970. The traces may be in any order."""

    def where(trace: int) -> str:
        return f"trace {trace + 1} of {headers.name}"

    key = options.fraction or headers.header.string("fraction")
    stamps = headers.columns("year", "day", "hour", "minute", "sec", *([key] if key else []))
    if not stamps[1:].any():
        raise InputError(
            f"{headers.name} holds no times: day, hour, minute and sec are 0 in every trace; "
            "take the times from a shot log"
        )
    year, day, hour, minute, second = stamps[:5]
    require_range(hour, 0, 24, "hour", where)
    require_range(minute, 0, 60, "minute", where)
    require_range(second, 0, 61, "second", where)  # recorders that round write 60
    part = np.zeros(headers.count)
    if key:
        unit = _fraction_unit(stamps[5], key, options) if options.fraction else "us"
        require_range(stamps[5], 0, PER_SECOND[unit], f"{key} (in {unit})", where)
        part = stamps[5] / PER_SECOND[unit]
    if not whole_is_fine and not part.any():
        advice = "check" if key else "name the key that holds the part of a second as"
        warn(
            f"the times in {headers.name} are all whole seconds, too coarse to separate shots; "
            f"{advice} fraction="
        )
    elif not whole_is_fine and options.fraction and part.max() < 1e-3:
        warn(f"{key} in {headers.name} never reaches a millisecond; check its unit, funit=")
    clock = (hour * HOUR + minute * 60 + second).astype(np.float64)
    return np.asarray(_days(year, day, clock, options.tyear, where) * DAY + clock + part)


def stamp_columns(times: Seconds) -> dict[str, Indices]:
    """The inverse of `trace_times`, to the nearest microsecond."""
    whole = np.floor(times)
    carry, microsecond = np.divmod(np.rint((times - whole) * _MICROSECONDS), _MICROSECONDS)
    days, clock = np.divmod((whole + carry).astype(np.int64), DAY)
    years = days.astype("datetime64[D]").astype("datetime64[Y]").astype(np.int64)
    years += calendar.FIRST_YEAR
    return {
        "year": years,
        "day": days - calendar.new_years_day(years) + 1,
        "hour": clock // HOUR,
        "minute": clock // 60 % 60,
        "sec": clock % 60,
        "microsecond": microsecond.astype(np.int64),
    }


def _days(year: Indices, day: Indices, clock: Seconds, given: int | None, where: Where) -> Indices:
    if not day.any():
        return calendar.days_in_any_order(clock, where)
    if not year.any():
        return calendar.days_without_year(day, clock, given, where)
    if not np.isin(year, (99, 0, 1)).all():  # where 0 is the year 2000
        require(year != 0, where, lambda _: "has no year, though others do; fill in that key")
    return calendar.days_since_1970(year, day, where)


def _fraction_unit(counts: Indices, key: str, options: LogOptions) -> Unit:
    if options.funit:
        return options.funit
    if options.tunit and options.tunit != "s":
        return options.tunit
    largest = int(counts.max())
    # Three digits could be milliseconds, or the microseconds within one.
    units: tuple[Unit, ...] = "us", "ns"
    for unit in units:
        if largest == 0 or PER_SECOND[unit] // 10 <= largest < PER_SECOND[unit]:
            return unit
    raise InputError(
        f"fraction={key} reaches {largest}, which does not tell its unit; give funit=ms, us or ns"
    )
