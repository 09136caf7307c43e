"""The parameters that say when shots were fired and traces were recorded."""

from dataclasses import dataclass
from pathlib import Path

from rsfdeblend.rsf import option


@dataclass(frozen=True, kw_only=True)
class ClockOptions:
    times: Path | None = option(
        None, "firing times (required); the shape of this file names the shot axes", unit="s"
    )
    tref: float | None = option(
        None,
        "clock time of the recording's zero: a sample lies at tref + o1 + i*d1",
        unit="s",
        unset="the header's tref, else 0",
    )
    starts: Path | None = option(
        None, "clock times of the recording's traces, where a receiver has several", unit="s"
    )
