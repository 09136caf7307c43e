"""The parameters that say when shots were fired and traces were recorded."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from rsfdeblend import ranges
from rsfdeblend.errors import InputError
from rsfdeblend.logs.basis import GPS, UTC, Basis, Labels, basis_named, require_real_leaps
from rsfdeblend.logs.scales import Epoch, Unit, evident_unit, in_seconds, unit_named
from rsfdeblend.logs.timestamps import DateOrder, is_timestamp, read_timestamps
from rsfdeblend.rsf import Call, grammar, option

TIMES_HELP = "firing times, as RSF or a text table; their shape names the shot axes"

_NUMBER_AND_UNIT = re.compile(r"([-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?)([^\W\d]*)")


class Moment(float):
    """Seconds that were given as a time of the calendar."""

    labels: Labels

    @classmethod
    def of(cls, labels: Labels) -> "Moment":
        moment = cls(labels.seconds.item())
        moment.labels = labels
        return moment


def basis_of_epoch(epoch: Epoch) -> Basis:
    return GPS if epoch == "gps" else UTC


def _read_clock_name(text: str, setting: str, _: Mapping[str, Any]) -> str:
    if basis_named(text) is None:
        raise InputError(
            f"{setting} names no clock; give utc, gps, local, or a zone such as +02:00"
        )
    return text


def _read_zone(text: str, setting: str, _: Mapping[str, Any]) -> str:
    if (basis := basis_named(text)) is None or basis.name != "utc":
        raise InputError(f"{setting} is no difference of zones; write it like +02:00 or -3")
    return text


def _read_moment(text: str, setting: str, given: Mapping[str, Any]) -> float:
    """Seconds, by the rules that hold for the values of times=."""
    if is_timestamp(text):
        year, order = given.get("tyear"), given.get("dateorder")
        labels = read_timestamps([text], lambda _: setting, year, order)
        require_real_leaps(labels, lambda _: setting)
        return Moment.of(labels)
    found = _NUMBER_AND_UNIT.fullmatch(text)
    if not found or (found[2] and not unit_named(found[2])):
        raise InputError(
            f"{setting} is not a finite number or a timestamp; "
            "write it like 86400.5 or 2024-12-31T23:59:58.25"
        )
    real = grammar.to_real(found[1], setting)
    count = np.array(int(found[1]) if found[1].isdigit() and real < 2**63 else real)
    unit = unit_named(found[2]) or given.get("tunit") or evident_unit(count) or "s"
    seconds = in_seconds(count, unit, epoch := given.get("epoch"))
    if epoch is None:
        return float(seconds)
    return Moment.of(Labels(seconds.reshape(1), np.zeros(1, bool), basis_of_epoch(epoch)))


@dataclass(frozen=True, kw_only=True)
class LogOptions:
    """How to read times from a shot log or from trace headers."""

    tcolumn: str | None = option(
        None,
        "column of firing times in a text table, by name or number; date:time joins two",
        unset="told from the names",
    )
    datecolumn: str | None = option(
        None,
        "its column of dates or of days; year:day and year:month:day join several",
        unset="told from the names",
    )
    weekcolumn: str | None = option(None, "its column of GPS weeks", unset="told from the names")
    fractioncolumn: str | None = option(
        None, "its column with the part of a second, in funit=", unset="told from the names"
    )
    shotcolumn: str | None = option(
        None,
        "its column of shot numbers, as fldr or shotkey= has them",
        unset="told from the names",
    )
    dateorder: DateOrder | None = option(
        None, "order of day, month and year in dates such as 01/02/24", unset="told from the dates"
    )
    datezone: str | None = option(
        None,
        "how far the clock of a column of dates is ahead of that of the times, as in +02:00",
        unset="told from the table",
        read=_read_zone,
    )
    logclock: str | None = option(
        None,
        "clock of times=: utc, gps, local, or a zone such as +02:00",
        unset="as the file says, else that of the recording",
        read=_read_clock_name,
    )
    dataclock: str | None = option(
        None,
        "the same for the times in tfile=, starts= and tref=",
        unset="as they say, else that of times=",
        read=_read_clock_name,
    )
    tshape: tuple[int, ...] | None = option(
        None,
        "lengths of the shot axes that the rows of times= fill, the fastest first",
        within=ranges.COUNT,
        max_length=8,
        unset="the file's axes; for a text table, those of the shots",
    )
    tunit: Unit | None = option(
        None, "unit of the clock times that are plain numbers", unset="as the file says, else s"
    )
    epoch: Epoch | None = option(
        None,
        "plain numbers count GPS time from 1980-01-06; puts them on the clock of calendar times "
        "in GPS time (gps) or in UTC (gps-utc)",
        unset="they stay as they are",
    )
    tyear: int | None = option(
        None, "year of the earliest time, where days come without one", least=1900, most=9999
    )
    decimal: Literal["point", "comma"] | None = option(
        None, "decimal mark of a text table", unset="told from its numbers"
    )
    fraction: str | None = option(
        None,
        "key of tfile= that holds the part of a second, or none",
        unset="unass1, unass2 or timbas, if its values show that",
    )
    funit: Literal["ms", "us", "ns"] | None = option(
        None, "unit of the key that fraction= names", unset="tunit=, else told from its values"
    )

    @property
    def place_columns(self) -> tuple[str | None, str | None]:
        """Of the shots' x and y, in a program that takes their names."""
        return None, None

    @property
    def lists_shots(self) -> bool:
        """Whether the rows of times= are a list of shots, and do not fill axes of the data."""
        return False

    @property
    def tells_sources_apart(self) -> bool:
        """Whether codes can separate sources that fire together."""
        return bool(getattr(self, "code", None) or getattr(self, "amp", None))

    def chose(self, call: Call, message: str) -> None:
        """Say how the input was read, unless verb=n asks for warnings only."""
        if getattr(self, "verb", None) is not False:
            call.say(message)

    def doubt_precision(self, call: Call, message: str, first: float, step: float) -> None:
        """Of times from `first` on that may be rounded to `step`. Separating tests them."""
        call.warn(message)


@dataclass(frozen=True, kw_only=True)
class ClockOptions(LogOptions):
    times: Path | None = option(None, TIMES_HELP, unit="s", unset="none; it is required")
    tref: float | None = option(
        None,
        "clock time of the recording's zero: a sample lies at tref + o1 + i*d1; "
        "a number or a timestamp",
        unit="s, or tunit=",
        within=ranges.TIME,
        unset="the header's tref, else 0",
        read=_read_moment,
    )
    starts: Path | None = option(
        None, "clock times of the recording's traces, where a receiver has several", unit="s"
    )
    startcolumn: str | None = option(
        None,
        "column of start times in a text table in starts=, by name or number",
        unset="told from the names",
    )
