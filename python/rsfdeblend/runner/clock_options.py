"""The parameters that say when shots were fired and traces were recorded."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from rsfdeblend import ranges
from rsfdeblend.errors import InputError
from rsfdeblend.logs.scales import Epoch, Unit, evident_unit, in_seconds, unit_named
from rsfdeblend.logs.timestamps import is_timestamp, read_timestamps
from rsfdeblend.rsf import grammar, option

TIMES_HELP = "firing times, as RSF or a text table; their shape names the shot axes"

_NUMBER_AND_UNIT = re.compile(r"([-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?)([^\W\d]*)")


def _read_moment(text: str, setting: str, given: Mapping[str, Any]) -> float:
    """Seconds, by the rules that hold for the values of times=."""
    if is_timestamp(text):
        return float(read_timestamps([text], lambda _: setting, given.get("tyear"))[0])
    found = _NUMBER_AND_UNIT.fullmatch(text)
    if not found or (found[2] and not unit_named(found[2])):
        raise InputError(
            f"{setting} is not a finite number or a timestamp; "
            "write it like 86400.5 or 2024-12-31T23:59:58.25"
        )
    real = grammar.to_real(found[1], setting)
    count = np.array(int(found[1]) if found[1].isdigit() and real < 2**63 else real)
    unit = unit_named(found[2]) or given.get("tunit") or evident_unit(count) or "s"
    return float(in_seconds(count, unit, given.get("epoch")))


@dataclass(frozen=True, kw_only=True)
class LogOptions:
    """How to read times from a shot log or from trace headers."""

    tcolumn: str | None = option(
        None,
        "column of firing times in a text table, by name or number; date:time joins two",
        unset="told from the names",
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
    fraction: str | None = option(None, "key of tfile= that holds the part of a second")
    funit: Literal["ms", "us", "ns"] | None = option(
        None, "unit of the key that fraction= names", unset="tunit=, else told from its values"
    )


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
