"""The parameters for data as they come from the field."""

from dataclasses import dataclass
from pathlib import Path

from rsfdeblend.rsf import option


@dataclass(frozen=True, kw_only=True)
class HeaderOptions:
    """For traces in any order, with the headers of sfsegyread."""

    tfile: Path | None = option(
        None, "trace headers from sfsegyread; the traces may then be in any order"
    )
    gatherkey: tuple[str, ...] | None = option(
        None,
        "keys of tfile= that tell one receiver from another, with a colon between them",
        max_length=4,
        unset="gx:gy, or tracf for a streamer",
    )


@dataclass(frozen=True, kw_only=True)
class ShotKeyOptions(HeaderOptions):
    """For such traces, if they are cut at the firing times."""

    shotkey: str | None = option(
        None,
        "key of tfile= that numbers the shots",
        unset="fldr with times=, else shots differ in time or place",
    )
    sourcekey: str | None = option(
        None, "key of tfile= that tells sources at one place apart, such as sdepth"
    )
    gridkey: tuple[str, ...] | None = option(
        None,
        "keys of tfile= that number a shot's point and line, with a colon between them",
        max_length=2,
        unset="the grid is fitted to sx and sy",
    )
