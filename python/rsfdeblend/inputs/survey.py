"""Works out, from the header and the parameters, the shots and their recording."""

from dataclasses import dataclass, replace
from math import isclose, prod

import numpy as np

from rsfdeblend import ranges
from rsfdeblend.acquisition.codes import Codes
from rsfdeblend.acquisition.dither import rounding_of
from rsfdeblend.acquisition.sweeps import Sweeps, for_correlated_traces
from rsfdeblend.arrays import Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import Cube
from rsfdeblend.inputs.axis_labels import doubt_of_order, doubt_of_usual_axis, require_time_first
from rsfdeblend.inputs.codes import read_codes
from rsfdeblend.inputs.header_keys import RecordKeys, is_cut_since_blending
from rsfdeblend.inputs.signature_matching import Roster
from rsfdeblend.inputs.source_times import SOURCES, read_firing_times
from rsfdeblend.inputs.times import Clock, read_start_times, reference_time
from rsfdeblend.logs.joining import Timeline
from rsfdeblend.logs.scales import unit_named
from rsfdeblend.options import RecordingOptions, SecondSourceOptions, SeparationOptions
from rsfdeblend.rsf import Axis, Call, Header, Reader
from rsfdeblend.rsf.header import PRECISION

_LONGEST_PAUSE = 50  # shot lengths; times in milliseconds give some 500


@dataclass(frozen=True)
class Survey:
    """An input as shots, and as the recording that it is or will be.

    `times` and `starts` are those of the first sample of each shot and of each recorded trace.
    They are counted from a moment within the survey, so that adding o1 loses no digits.
    """

    shots: Cube
    times: Seconds
    record: Cube | None = None
    starts: Seconds | None = None
    codes: Codes | None = None
    length: int | None = None  # samples of the shots in a recording, if its header tells
    rounding: float = 0.0  # s, of the times of a recording as they were given
    fired: Timeline | None = None  # of shots: their times as they were given
    log: Clock | None = None  # the same with its table, until the plan has read the places
    uncorrelated: Axis | None = None  # of the input, if it is as `inputs.uncorrelated` describes

    @property
    def given(self) -> Cube:
        """The blended input."""
        cut = self.shots.with_time(self.uncorrelated) if self.uncorrelated else self.shots
        return self.record or cut

    @property
    def pilot(self) -> Codes | None:
        """The sweeps that the result is correlated with."""
        return self.codes.pilot if isinstance(self.codes, Sweeps) else None

    @property
    def pilot_is_code(self) -> bool:
        """Whether the pilot is all that is known of what went into the ground."""
        return isinstance(self.codes, Sweeps) and not self.codes.is_logged


def holds_recording(options: RecordingOptions, header: Header) -> bool:
    return bool(options.nt or options.starts or RecordKeys.from_header(header))


def sample_interval(header: Header, *, or_other: bool = False) -> float:
    """d1, in seconds. With `or_other`, axis 1 may be depth or frequency."""
    require_time_first(header, or_other=or_other)
    if "d1" not in header:
        raise InputError(f"{header.source} has no d1; set the sample interval by sfput d1=")
    time = header.axis(1)
    if time.d <= 0:
        raise InputError(f"{header.source} has d1={time.d:g}; the sample interval must be positive")
    if time.d not in ranges.DURATION:
        raise ranges.DURATION.refusal(f"d1={time.d:g} of {header.source}")
    if unit_named(time.unit) not in (None, "s"):
        raise InputError(
            f"{header.source} has unit1={time.unit}; give o1 and d1 in seconds, "
            "by sfput o1= d1= unit1=s"
        )
    return time.d


def survey_of_shots(
    options: RecordingOptions, call: Call, last_axis: int = 0, source: Reader | None = None
) -> Survey:
    """`source`, else standard input, holds one trace per shot, on at least `last_axis` axes."""
    header, shotaxis = _header(options, call, source), options.shotaxis or 2
    axes, dt = header.axes, sample_interval(header)
    times = read_firing_times(options, call, dt, axes[0].n, axes[shotaxis - 1 :])
    if isinstance(options, SecondSourceOptions) and options.has_second_source:
        own = [*axes, *[Axis(1)] * shotaxis][: shotaxis - 2 + len(times.axes)]
        axes = (*own, SOURCES, *axes[len(own) :])
    times = times.fitted(axes[shotaxis - 1 :])
    count = len(times.axes)
    times.require_axes(
        axes,
        shotaxis,
        f"from axis {shotaxis} on the data have",
        "give one time per shot, or nt= if the data are a recording",
    )
    shots = Cube.of(axes, shotaxis, count, last_axis - 1 - count)
    doubt = None if options.shotaxis else doubt_of_usual_axis(axes, times.axes)
    if doubt := doubt or doubt_of_order(shots.block, times.axes, times.name):
        options.contradicted(call, doubt)
    codes = for_correlated_traces(_logged_codes(options, call, shots, times))
    return Survey(shots, times.values, codes=codes, fired=times.timeline, log=times)


def survey_of_record(
    options: RecordingOptions, call: Call, last_axis: int = 0, source: Reader | None = None
) -> Survey:
    """`source`, else standard input, holds a recording; its shots have `last_axis` axes or more."""
    survey = record_as_logged(options, call, last_axis, source)
    if getattr(options, "pilot", None):
        _require_whole_sweep(survey, options, call)
    check_coverage(survey, options, call)
    kept = RecordKeys.from_header((source or call.stdin).header)
    if forgotten := [
        f"{key}=" for key in (kept.codes if kept else ()) if key not in options.code_keys
    ]:
        options.contradicted(
            call, f"this recording was blended with {' and '.join(forgotten)}; give the same here"
        )
    return survey


def _require_whole_sweep(survey: Survey, options: RecordingOptions, call: Call) -> None:
    assert survey.record is not None
    assert survey.starts is not None
    assert survey.codes is not None
    time, starts = survey.record.time, np.sort(survey.starts, axis=None)
    opens = np.append(True, np.diff(starts) > (time.n + 1) * time.d)
    longest = (starts[np.roll(opens, -1)] - starts[opens]).max() + time.n * time.d
    if longest < survey.codes.length * time.d:
        options.contradicted(call, sweep_too_long(survey.codes.length * time.d, longest))


def sweep_too_long(sweep: float, recorded: float) -> str:
    return (
        f"the sweep lasts {sweep:.4g} s, but no stretch of the recording more than {recorded:.4g} "
        "s; check pilot=, and if the records are correlated already, leave nt= out"
    )


def record_as_logged(
    options: RecordingOptions, call: Call, last_axis: int = 0, source: Reader | None = None
) -> Survey:
    """The same, even if the shots fall outside the recording."""
    header = _header(options, call, source)
    dt, kept = sample_interval(header), RecordKeys.from_header(header)
    if isinstance(options, SecondSourceOptions):
        options.refuse_for_recording()
    times = read_firing_times(options, call, dt, 0, kept.shots if kept else ())
    times = times.fitted(kept.shots if kept else ())
    shotaxis = options.shotaxis or (kept.shotaxis if kept else 2)
    starts = read_starts(options, call, times.timeline, source)
    if starts:
        where = f"from axis {shotaxis} on the recording has"
        starts.require_axes(header.axes, shotaxis, where, "give one time per recorded trace")
    elif kept and kept.has_starts:
        raise InputError("this recording was blended with starts=; give the same file here")
    count = len(starts.axes) if starts else 0
    record = Cube.of(header.axes, shotaxis, count, last_axis - 1 - len(times.axes))
    shots = replace(
        record,
        time=_shot_time(options, kept, record.time),
        block=_shot_axes(options, call, header, times),
    )
    given = reference_time(options, call, times.timeline)
    tref = header.real("tref") if given is None else given
    survey = on_one_clock(shots, times.values, record, starts.values if starts else np.array(tref))
    return replace(
        survey,
        codes=_logged_codes(options, call, shots, times),
        length=_blended_length(kept, record.time) if kept else None,
        rounding=rounding_of(times.values),
        log=times,
    )


def _logged_codes(options: RecordingOptions, call: Call, shots: Cube, log: Clock) -> Codes | None:
    return read_codes(options, call, shots, lambda: Roster.of_log(log, options.shotcolumn))


def on_one_clock(shots: Cube, times: Seconds, record: Cube, zeros: Seconds) -> Survey:
    """`times` and `zeros` are the clock times at which the time axes of the two cubes read 0."""
    origin = zeros.min()
    with np.errstate(over="ignore"):  # the operators refuse what is not finite
        starts = np.asarray(zeros - origin + record.time.o)
        return Survey(shots, times - origin + shots.time.o, record, starts)


def read_starts(
    options: RecordingOptions, call: Call, fired: Timeline | None, source: Reader | None = None
) -> Clock | None:
    return read_start_times(options, call, sample_interval((source or call.stdin).header), fired)


def too_far_apart(times: Seconds, length: float) -> str | None:
    """The doubt, if shots of that `length` would overlap were their times milliseconds."""
    pauses = np.diff(np.sort(times, axis=None))
    if not pauses.size or np.median(pauses) < _LONGEST_PAUSE * length:
        return None
    return (
        f"the shots are {np.median(pauses):g} s apart and never overlap; "
        "give the times in seconds, or tunit="
    )


def check_coverage(survey: Survey, options: RecordingOptions, call: Call) -> None:
    """Shots outside the recording would silently become zeros."""
    assert survey.record is not None
    assert survey.starts is not None
    dt = survey.record.time.d
    starts, times = np.sort(survey.starts, axis=None), survey.times.ravel()
    span = survey.shots.time.n
    if survey.codes:
        times, span = times + survey.codes.onset, span + survey.codes.length - 1
    started = np.searchsorted(starts, times + span * dt)
    outside = (started == 0) | (starts[started - 1] + survey.record.time.n * dt <= times)
    advice = "check tref= or starts=, and that the times are in seconds"
    if outside.all():
        raise InputError(f"no shot falls within the recording; {advice}, or run sfshotcheck")
    if outside.mean() >= 0.5 and not options.tunit and (doubt := too_far_apart(times, span * dt)):
        options.contradicted(call, doubt)
    if outside.any():
        call.warn(
            f"{outside.sum()} of {outside.size} shots fall outside the recording and are dead, "
            f"first number {outside.argmax() + 1}; {advice}, or run sfshotcheck"
        )


def _header(options: RecordingOptions, call: Call, source: Reader | None) -> Header:
    if options.times is None:
        raise InputError("times= is missing; give the firing times, as RSF or as a text table")
    return (source or call.stdin).header


def _blended_length(kept: RecordKeys, recorded: Axis) -> int:
    if isclose(kept.time.d, recorded.d, rel_tol=PRECISION):
        return kept.time.n
    return round(min(max(kept.time.n * kept.time.d / recorded.d, 1), 2.0**63))  # resampled since


def _shot_time(options: RecordingOptions, kept: RecordKeys | None, recorded: Axis) -> Axis:
    if kept:
        return replace(recorded, n=options.nt or _blended_length(kept, recorded), o=kept.time.o)
    if options.nt is None:
        raise InputError("the header does not say how long a shot is; give nt=, in samples")
    return replace(recorded, n=options.nt, o=0.0)


def _shot_axes(
    options: RecordingOptions, call: Call, header: Header, times: Clock
) -> tuple[Axis, ...]:
    if (kept := RecordKeys.from_header(header)) is None:
        return times.axes
    if [axis.n for axis in kept.shots] == [axis.n for axis in times.axes]:
        if doubt := doubt_of_order(kept.shots, times.axes, times.name):
            options.contradicted(call, doubt)
        return kept.shots
    if options.nt is None:
        times.require_axes(
            kept.shots,
            1,
            "the shots of this recording were",
            "give the times that it was blended with, or nt= to cut it at others",
        )
    blended = prod(axis.n for axis in kept.shots)
    explains_all = isinstance(options, SeparationOptions) and not options.removes_noise
    if explains_all and times.values.size < blended and not is_cut_since_blending(header):
        options.contradicted(
            call,
            f"{times.name} holds {times.values.size} times, but this recording holds {blended} "
            "shots, and the others would stay in the result; give the times of all, or check=n",
        )
    else:
        call.warn(f"{times.name} does not have the shape of the shots that were blended")
    return times.axes
