"""The parameters that several programs share, from reading a shot log to adj=."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import ceil, inf
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np

from rsfdeblend import ranges
from rsfdeblend.errors import InputError
from rsfdeblend.logs.calendar import GPS, UTC, Basis, Labels, basis_named, require_real_leaps
from rsfdeblend.logs.scales import Epoch, UnitOrSamples, evident_unit, in_seconds, unit_named
from rsfdeblend.logs.timestamps import DateOrder, is_timestamp, read_timestamps
from rsfdeblend.ranges import Range
from rsfdeblend.rsf import Axis, Call, grammar, option

TIMES_HELP = "firing times, as RSF, a text table, P1/11 or VAPS; their shape names the shot axes"
TAPE_HELP = (
    "SEG-Y or SU, in place of standard input and tfile=: one file, a list with colons, or a quoted "
    "pattern"
)

_NUMBER_AND_UNIT = re.compile(r"([-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?)([^\W\d]*)")

SCALE_KEYS = "memory", "scheduler", "workers", "checkpoint"

_SIZE = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e\+?\d{1,2})?) ?(?:([kmgt])(i?)b?)?", re.IGNORECASE)
_UNITS = Range(above=0, below=1e7)  # a larger number was meant as bytes

SPEED, DISTANCE = "the header's distance unit per s", "the header's distance unit"

SpreadKind = Literal["fixed", "moving"]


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
    if unit == "samples":
        raise InputError(f"{setting} cannot be in samples; add its unit, as in tref=1.5s")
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
    tunit: UnitOrSamples | None = option(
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
        """Whether codes can separate sources that fire together. A fleet has one pilot."""
        return bool(getattr(self, "code_keys", ())) and not getattr(self, "pilot", None)

    def chose(self, call: Call, message: str) -> None:
        """Say how the input was read, unless verb=n asks for warnings only."""
        if getattr(self, "verb", None) is not False:
            call.note(message)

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


def bytes_of_size(text: str) -> int:
    """A plain number is in MB, like Madagascar's memsize=."""
    match = _SIZE.fullmatch(text)
    if not (match and float(match[1]) in _UNITS):
        raise InputError(
            f"memory={text} is not understood; write it as in 500MB or 8GB, with a number {_UNITS}"
        )
    unit: int = (1024 if match[3] else 1000) ** (1 + "kmgt".index((match[2] or "m").lower()))
    return ceil(float(match[1]) * unit)


def read_size(text: str, *_: object) -> str:
    bytes_of_size(text)
    return text


@dataclass(frozen=True, kw_only=True)
class ScaleOptions:
    memory: str | None = option(
        None,
        f"the most that a process may hold, as in 500MB or 8GB, with a number {_UNITS}; "
        "a gather that needs more is separated in overlapping patches, or refused",
        unset="all that the machine or container has",
        read=read_size,
    )
    scheduler: str | None = option(
        None, "address or scheduler file of a Dask cluster that is to do the work"
    )
    workers: int | None = option(
        None, "start a Dask cluster of that many processes on this machine", least=1, most=1024
    )
    checkpoint: Path | None = option(
        None,
        "output: a folder of finished gathers, from which the same command resumes a broken run",
    )

    @property
    def memory_bytes(self) -> int | None:
        return None if self.memory is None else bytes_of_size(self.memory)


@dataclass(frozen=True, kw_only=True)
class TapeOutputOptions:
    otape: Path | None = option(None, "output: SEG-Y, in place of standard output")
    otfile: Path | None = option(None, "output, with tape= or tfile=: the headers of its traces")


@dataclass(frozen=True, kw_only=True)
class HeaderOptions(ClockOptions):
    """For shots that come with their places: in a log, or in the headers of sfsegyread."""

    tfile: Path | None = option(
        None, "trace headers from sfsegyread; the traces may then be in any order"
    )
    tape: Path | None = option(None, TAPE_HELP, stands_for="tfile")
    gatherkey: tuple[str, ...] | None = option(
        None,
        "keys of tfile= that tell one receiver from another, with a colon between them",
        max_length=4,
        unset="gx:gy, or tracf for a streamer",
    )
    places: Path | None = option(
        None,
        "a second log, such as SPS or P1/90, with the shots' places; matched by number or by time",
        unset="those in times=, or in the headers",
    )
    xcolumn: str | None = option(
        None,
        "the column of places= or times= that holds the shots' x or longitude, or none",
        unset="told from the names",
    )
    ycolumn: str | None = option(None, "the same for y or latitude", unset="told from the names")
    pointcolumn: str | None = option(
        None,
        "the column of times= with the shot points, which match places= and become ep in combing",
        unset="told from the names",
    )

    @property
    def place_columns(self) -> tuple[str | None, str | None]:
        return self.xcolumn, self.ycolumn

    @property
    def headers_key(self) -> str:
        """The key that gave the trace headers, for messages."""
        return "tape" if self.tape else "tfile"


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
        "keys of tfile= that number a shot's point and line on a regular grid, with a colon "
        "between them",
        max_length=2,
        unset="each shot is taken at its sx and sy",
    )


@dataclass(frozen=True, kw_only=True)
class ReceiverClockOptions:
    skew: Path | None = option(
        None,
        "for each receiver of a recording, how far its clock is ahead at the first shot; RSF or a "
        "text table",
        unit="s",
    )
    drift: Path | None = option(
        None,
        "for each receiver, how much its clock gains; RSF or a text table",
        unit="microseconds per second",
    )


@dataclass(frozen=True, kw_only=True)
class CodeOptions:
    """For every program that blends, combs or separates."""

    amp: Path | None = option(
        None, "signed amplitude of each shot, or of each source; 0 if it was not fired"
    )
    code: Path | None = option(
        None, "source signatures, with time on axis 1: one for all, one per source, or one per shot"
    )
    cycle: bool = option(False, "amp= and code= may be patterns that repeat along the shot axes")

    @property
    def code_keys(self) -> tuple[str, ...]:
        """Those of amp= and code= that are given. A pilot= stands in for code=."""
        given = {"amp": self.amp, "code": self.code or getattr(self, "pilot", None)}
        return tuple(key for key, path in given.items() if path)


@dataclass(frozen=True, kw_only=True)
class PilotOptions(CodeOptions):
    """For every program that combs or separates."""

    pilot: Path | None = option(
        None,
        "vibroseis sweeps, as RSF or SEG-Y: one for all, one per fleet, or one per shot; the "
        "result is correlated with them",
    )


def spread_option() -> Any:
    return option(
        None,
        "whether a line's receiver axis holds positions, or offsets from the source",
        unset="moving if its label says offset, or if the data show it",
    )


@dataclass(frozen=True, kw_only=True)
class RecordingOptions(ReceiverClockOptions, CodeOptions, ClockOptions):
    """For every program that blends, combs or separates."""

    shotaxis: int | None = option(
        None,
        "the axis where the shot axes begin; 3 for data sorted as time, receiver, shot",
        least=2,
        most=9,
        unset="as sfblend recorded it, else 2",
    )
    nt: int | None = option(
        None,
        "samples per shot of a recording; says that the blended data are one, not combed traces",
        within=ranges.COUNT,
        unset="as sfblend recorded it",
    )
    threads: int | None = option(
        None,
        "threads to use; the result does not depend on it",
        within=ranges.THREADS,
        unset="all cores, or OMP_NUM_THREADS if fewer",
    )

    check: bool = option(True, "refuse input that would give a wrong result; n only warns of it")

    def contradicted(self, call: Call, message: str) -> None:
        """For a fault that all gathers share. One gather's own goes to its `Findings`."""
        if self.check:
            raise InputError(message)
        call.warn(message)

    def refuse(self, keys: tuple[str, ...], reason: str) -> None:
        for key in keys:
            if getattr(self, key) is not None:
                raise InputError(f"{key}= {reason}; leave it out")


@dataclass(frozen=True, kw_only=True)
class StockTimeOptions(ClockOptions):
    shot_time_in: Path | None = option(
        None,
        "in place of times=, the file of Madagascar's own sfblend; it is cut to whole samples, as "
        "that program does",
        unit="ms",
        stands_for="times",
    )


@dataclass(frozen=True, kw_only=True)
class SecondSourceOptions(StockTimeOptions):
    """For two sources whose traces and times are in files of their own."""

    data2: Path | None = option(
        None, "the traces of a second source, shaped like the input; with lapse=y and tape=, SEG-Y"
    )
    times2: Path | None = option(None, "the firing times of that source", unit="s")
    shot_time_in2: Path | None = option(
        None, "the same, beside shot_time_in=", unit="ms", stands_for="times2"
    )
    dither: Path | None = option(
        None,
        "in place of all times, how much later the second source fires at each shot; successive "
        "shots then do not overlap",
        unit="s, or tunit=",
        stands_for="times",
    )

    @property
    def has_second_source(self) -> bool:
        return bool(self.data2 or self.times2 or self.dither)

    @property
    def is_time_lapse(self) -> bool:
        """Whether the last shot axis, or the second source, is another survey."""
        return bool(getattr(self, "lapse", False))

    def refuse_for_recording(self) -> None:
        if self.is_time_lapse and self.data2:
            raise InputError("lapse=y takes data2= as combed traces; run sfpseudodeblend on both")
        if self.dither or (self.data2 and isinstance(self, SeparationOptions)):
            raise InputError(
                "data2= and dither= are for combed traces; a recording holds both sources, "
                "and needs only times2="
            )


@dataclass(frozen=True, kw_only=True)
class GatherOptions(SecondSourceOptions, ShotKeyOptions, PilotOptions, RecordingOptions):
    """For every program that separates, or that judges a separation."""

    times: Path | None = option(
        None, TIMES_HELP, unit="s", unset="from the headers in tfile=; without those it is required"
    )
    along: tuple[int, ...] | None = option(
        None,
        "axes of the output along which the signal is coherent; 2,3 adds the receivers of a line",
        least=2,
        most=9,
        unset="the shot axes",
    )
    mask: Path | None = option(
        None,
        "per shot or per trace: 1 live, 0 missing (never fired), 2 lost (fired, but not recorded), "
        "-1 bad (its span of the record is ignored); all but live ones are reconstructed",
    )
    dead: Literal["auto", "lost", "missing", "bad", "live"] = option(
        "auto", "what a constant trace is, as in mask=; auto asks the record if its shot was fired"
    )
    masknan: bool = option(False, "reconstruct what NaN or infinity spoil, and do not refuse it")

    @property
    def has_positions(self) -> bool:
        """Whether files give the traces' places, so that they may lie in any order."""
        return any(getattr(self, key, None) for key in ("offset", "sx"))

    @property
    def shot_place_files(self) -> tuple[Path | None, Path | None]:
        """Of x and y, in a program that takes one place for each shot."""
        return None, None

    @property
    def may_part_sources(self) -> bool:
        """Whether a few sources that are unlike each other may be taken one by one."""
        return False

    @property
    def needs_equal_gathers(self) -> bool:
        """Whether an output has axes that follow the shots of a gather."""
        return bool(getattr(self, "model", None))


@dataclass(frozen=True, kw_only=True)
class SeparationOptions(ScaleOptions, TapeOutputOptions, GatherOptions):
    """For every program that separates."""

    niter: int | None = option(
        None, "number of iterations", within=ranges.ITERATIONS, unset="the method's choice"
    )
    seed: int = option(0, "seed of the random numbers", within=ranges.SEED)
    verb: bool | None = option(
        None,
        "y reports the misfit of each gather; n leaves only warnings",
        unset="a progress bar on a terminal",
    )
    out2: Path | None = option(None, "output: the result for the second source")
    noise: Path | None = option(None, "output: what was removed, the combed input minus the result")
    leftout: Path | None = option(
        None, "output: what no shot explains, such as the noise that misfit=l1 leaves out, combed"
    )
    convergence: Path | None = option(
        None, "output: the relative misfit of each iteration, one trace per gather"
    )
    reference: Path | None = option(
        None,
        "an earlier survey of the same geometry, unblended or separated, in the shape of the "
        "result; it is used as far as it fits",
    )
    true: Path | None = option(None, "for snr=, the unblended shots, in the shape of the result")
    true2: Path | None = option(None, "beside true=, the unblended shots of a second source")
    snr: Path | None = option(
        None, "output: the SNR of each iteration against true=, one trace per gather", unit="dB"
    )
    regular: Path | None = option(
        None, "output: the result on a regular grid of shots, which its header describes"
    )
    regstep: tuple[float, ...] | None = option(
        None,
        "steps of that grid along and across the shot lines",
        unit="that of the coordinates",
        within=ranges.SPACING,
        max_length=2,
        unset="the usual distances between the shots",
    )

    @property
    def remainders(self) -> list[Path]:
        """The outputs that hold what was taken out of the data."""
        return [path for path in (self.noise, self.leftout) if path]

    @property
    def band(self) -> tuple[float, float]:
        """Hz; what the method can model."""
        return getattr(self, "fmin", 0.0), getattr(self, "fmax", None) or inf

    @property
    def is_as_printed(self) -> bool:
        """Whether the solver is a publication's."""
        return getattr(self, "solver", None) in ("gradient", "spglr", "spgl1", "ibrahim", "fista")

    @property
    def solves_slices_in_turn(self) -> bool:
        """Whether no estimate of the whole gather exists before the last."""
        return False

    @property
    def stands_alone(self) -> bool:
        """Whether the result is the method's alone, so that no repair may separate a part of it."""
        return self.is_as_printed or getattr(self, "addback", None) is False

    @property
    def has_long_atoms(self) -> bool:
        """Whether the method inverts an operator, and so has no gain against offset."""
        return isinstance(self, OperatorOptions)

    @property
    def removes_noise(self) -> bool:
        """Whether what is not the shots is to be left out of the result."""
        return getattr(self, "misfit", None) == "l1" or getattr(self, "method", None) == "rpca"

    def refuse_for_other_methods(
        self, method: str, keys_by_methods: Mapping[tuple[str, ...], tuple[str, ...]]
    ) -> None:
        """Refuse a key that is off its default, unless `method` is among those that take it."""
        for methods, keys in keys_by_methods.items():
            for key in keys:
                if method not in methods and getattr(self, key) != getattr(type(self), key):
                    raise InputError(f"{key}= is for method={' or '.join(methods)}; leave it out")


@dataclass(frozen=True, kw_only=True)
class AdjointOptions:
    """What sfdottest and sfconjgrad hand on to an operator, besides adj=."""

    mod: Path | None = option(None, "a file like the model, as for sfdottest and sfconjgrad")
    dat: Path | None = option(None, "a file like the data, whose header describes them to adj=n")


@dataclass(frozen=True, kw_only=True)
class OperatorOptions(AdjointOptions, SeparationOptions):
    """For a program that inverts for a model, or with adj= applies its linear operator."""

    adj: bool | None = option(
        None,
        "apply the linear operator: y from data to model, n back; with times= the data are blended",
        unset="invert",
    )
    mod: Path | None = option(None, "with adj=y, a model whose header describes the transform")
    dat: Path | None = option(None, "with adj=n, data whose header describes the traces")

    def refuse_for_other_way(self, only_for_inversion: tuple[str, ...]) -> None:
        """Those keys and the shared ones. niter= is let pass, since sfconjgrad hands it on."""
        if self.adj is None:
            self.refuse(("mod", "dat"), "is for adj=")
            return
        outputs = "noise", "leftout", "convergence", "true", "true2", "snr", "regular", "pilot"
        self.refuse(("shot_time_in", "dither", "times2", "data2", "out2"), "does not go with adj=")
        self.refuse(("reference",), "does not go with adj=")
        self.refuse(
            (self.headers_key, "mask", *outputs, *SCALE_KEYS, *only_for_inversion),
            "does not go with adj=",
        )
        if self.times is None:
            self.refuse(self.blending_keys, "does not go with adj= unless times= is given")

    @property
    def blending_keys(self) -> tuple[str, ...]:
        """Those that with adj= describe the blending alone."""
        return "times", "places", "nt", "tref", "starts", "amp", "code", "skew", "drift"

    def without_blending(self) -> Self:
        unset: dict[str, Any] = dict.fromkeys(self.blending_keys)
        return replace(self, cycle=False, **unset)


def require_band(fmax: float | None, time: Axis) -> None:
    if fmax and fmax * time.n * time.d < 1:
        raise InputError(f"fmax={fmax:g} is under one cycle per trace; give it in Hz")
