"""The parameters by which sfshottimes takes its times from a shot log or from trace headers."""

from dataclasses import dataclass
from pathlib import Path

from rsfdeblend.rsf import option
from rsfdeblend.runner.clock_options import LogOptions


@dataclass(frozen=True, kw_only=True)
class ExtractionOptions(LogOptions):
    times: Path | None = option(
        None,
        "firing times to convert or report on, as RSF or a text table",
        unit="s",
        unset="drawn",
    )
    tfile: Path | None = option(None, "trace headers from sfsegyread, to take the times from")
    shotkey: str = option("fldr", "key of tfile= that numbers the shots; times follow its order")
    pertrace: bool = option(False, "write one time per trace of tfile=, as starts= takes them")
