"""The parameters of sfshotcheck."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, TypeVar

from rsfdeblend import ranges
from rsfdeblend.errors import InputError
from rsfdeblend.options import (
    HeaderOptions,
    PilotOptions,
    ReceiverClockOptions,
    RecordingOptions,
    read_size,
)
from rsfdeblend.rsf import option

Other = TypeVar("Other", bound=RecordingOptions)


@dataclass(frozen=True, kw_only=True)
class ShotCheckOptions(ReceiverClockOptions, PilotOptions, HeaderOptions):
    nt: int | None = option(
        None,
        "samples per shot; says that the data are a recording, not combed traces",
        within=ranges.COUNT,
        unset="as sfblend recorded it",
    )
    shotaxis: int | None = option(
        None,
        "the axis where the shot axes begin, or those of starts=",
        least=2,
        most=9,
        unset="as sfblend recorded it, else 2",
    )
    along: tuple[int, ...] | None = option(
        None,
        "as for separating; only the shot axes among them count",
        least=2,
        most=9,
        unset="the shot axes",
    )
    mask: Path | None = option(None, "per shot, what is known already; as for separating")
    offset: float | None = option(
        None,
        "how much later than logged all shots were fired, if that is known",
        unit="s",
        within=ranges.TIME,
        unset="told from the data",
    )
    nreceivers: int = option(
        16, "how many receivers are read for each shot; fewer if memory is short", least=1, most=999
    )
    olog: Path | None = option(
        None, "output: the corrected log with any added shots, for times=; CSV, or RSF if so named"
    )
    omask: Path | None = option(
        None, "output: 0 for the shots that were never fired, for mask=; it follows any olog="
    )
    oskew: Path | None = option(None, "output: each receiver's clock offset, for skew=", unit="s")
    odrift: Path | None = option(
        None, "output: each receiver's drift, for drift=", unit="microseconds per second"
    )
    changes: Path | None = option(
        None, "output: a table of each change with its confidence; CSV, or RSF if so named"
    )
    threads: int | None = option(
        None,
        "threads to use, which do not change the result",
        within=ranges.THREADS,
        unset="all cores, or OMP_NUM_THREADS if fewer",
    )
    memory: str | None = option(
        None,
        "the most that the process may hold, as in 500MB or 8GB; fewer receivers are then read",
        unset="all that the machine or container has",
        read=read_size,
    )
    verb: bool | None = option(None, "n leaves only warnings", unset="also say what was changed")

    @property
    def outputs(self) -> list[Path]:
        named = self.olog, self.omask, self.oskew, self.odrift, self.changes
        return [path for path in named if path]

    def as_for(self, other: type[Other], **own: Any) -> Other:
        """The options with which another program would read the same input."""
        shared = (field.name for field in fields(other) if hasattr(self, field.name))
        return other(**{name: getattr(self, name) for name in shared} | own)

    def __post_init__(self) -> None:
        if (self.skew or self.drift) and (self.oskew or self.odrift):
            raise InputError("oskew= and odrift= find the clocks anew; leave skew= and drift= out")
        if self.tfile is None:
            if self.gatherkey:
                raise InputError("gatherkey= needs tape= or tfile=; leave it out")
        elif not (self.nt and self.times):
            raise InputError(
                "tape= and tfile= need the log times= and the length nt=; they are taken as "
                "recordings, whose traces begin at the times in their headers"
            )
        elif self.mask or self.along:
            raise InputError("mask= and along= do not go with tape= or tfile=; leave them out")
