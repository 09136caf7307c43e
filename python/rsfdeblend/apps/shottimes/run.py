"""The work of sfshottimes: draws a schedule, and writes it or a report on it."""

import numpy as np

from rsfdeblend.acquisition import schedules
from rsfdeblend.apps.shottimes.extraction import (
    TIME_KEYS,
    field_times,
    stored_times,
    write_field_times,
)
from rsfdeblend.apps.shottimes.options import DEFAULT_RATIO, ScheduleOptions
from rsfdeblend.arrays import Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axis_labels import doubt_of_receiver_axis
from rsfdeblend.inputs.survey import sample_interval
from rsfdeblend.quality.schedules import schedule_figures
from rsfdeblend.rsf import Axis, Call, Reader, shape_of
from rsfdeblend.rsf.call import show

SKIPPED_AT_ONCE = 1 << 20  # samples


def make_schedule(par: ScheduleOptions, call: Call) -> None:
    for key in par.idle_keys():
        call.warn(f"{key}= is ignored; --help says whether it needs anneal=y or report=y")
    if par.converts:
        write_field_times(par, call)
        return
    if par.report and (par.times or par.tfile):
        _report_on_file(par, call)
        return
    if par.n1 is None:
        if not call.has_stdin:
            advice = "add" if par.anneal else "give n1=, or add"
            raise InputError(f"the number of shots is not known; {advice} < shots.rsf")
        axes = _shot_axes(par, call.stdin)
        length = par.length or _trace_length(call.stdin)
        if not par.anneal:
            _skip_samples(call.stdin)
    else:
        axes = [Axis(par.n1, label="Shot"), *([Axis(par.n2, label="Line")] if par.n2 else [])]
        length = par.length
    schedule = schedules.draw_schedule(
        shape_of(axes),
        _interval(par, length),
        distribution=par.dist,
        dither=par.dither,
        sigma=par.sigma,
        gap=par.gap,
        vessels=par.vessels,
        group=par.group,
        sources=par.sources,
        zigzag=par.zigzag,
        start=par.t0,
        seed=par.seed,
    )
    times = schedule.times
    if par.report:
        call.begin_report()
        print_report(par, times, length)
        return
    if par.sources > 1:
        axes.append(Axis(par.sources, label="Source"))
    dtype = np.dtype(np.float64 if par.double else np.float32)
    output = call.output(axes, dtype=dtype, keys=TIME_KEYS)
    if par.anneal:
        from rsfdeblend.apps.shottimes.annealing import annealed_times  # loads numba

        times = annealed_times(par, call, schedule)
    output.write(stored_times(times, par.double, call))
    if par.verb:
        ratio = f"; ratio {schedules.survey_time_ratio(times, length):.3f}" if length else ""
        call.say(f"{times.size} shots in {np.ptp(times):.3f} s{ratio}")


def _report_on_file(par: ScheduleOptions, call: Call) -> None:
    length = par.length
    if length is None and call.has_stdin:
        length = _trace_length(call.stdin)
        _skip_samples(call.stdin)
    times = field_times(par, call).values
    call.begin_report()
    print_report(par, times, length)


def _shot_axes(par: ScheduleOptions, data: Reader) -> list[Axis]:
    if par.n2 is not None:
        raise InputError("n2= goes with n1=; give both, or carpet=y for a grid on standard input")
    if not par.given_shotaxis and (doubt := doubt_of_receiver_axis(data.axes)):
        raise InputError(doubt)
    last = par.shotaxis + par.grid
    if len(data.axes) < last:
        raise InputError(f"the input has no axis {last} to hold shots; check shotaxis= and carpet=")
    return list(data.axes[par.shotaxis - 1 : last])


def _trace_length(data: Reader) -> float | None:
    time = data.axes[0]
    return time.n * sample_interval(data.header) if "d1" in data.header and time.d > 0 else None


def _skip_samples(data: Reader) -> None:
    """Read a pipe to its end, so that its writer is not killed and a cut-off stream is noticed."""
    if not data.seekable:
        for first in range(0, data.size, SKIPPED_AT_ONCE):
            data.read(min(SKIPPED_AT_ONCE, data.size - first))


def _interval(par: ScheduleOptions, length: float | None) -> float:
    if par.interval is not None:
        if par.ratio is not None:
            raise InputError("ratio= and interval= both set the pace; give only one")
        return par.interval
    if length is None:
        raise InputError("the record length is not known; give length= or interval=, in seconds")
    shots_per_round = par.vessels * par.group * par.sources
    return schedules.round_interval(length, par.ratio or DEFAULT_RATIO, shots_per_round)


def print_report(par: ScheduleOptions, times: Seconds, length: float | None) -> None:
    """A line for each figure: its name, its value and what it means."""
    if length is None:
        raise InputError("the report needs the length of a shot; give length=, in seconds")
    figures = schedule_figures(times, length, par.freq, par.coherent_axes(times.ndim))
    incoherence = "-" if figures.incoherence is None else f"{figures.incoherence:.3f}"
    lines = [
        ("shots", figures.shots, f"of {length:g} s each"),
        ("duration", f"{figures.duration:.3f}", "s from the first to the last"),
        ("ratio", f"{figures.ratio:.3f}", "times quicker than unblended"),
        ("fold", f"{figures.fold:.3f}", "shots on an average sample of a shot; lower is better"),
        ("maxfold", figures.maxfold, "shots at once"),
        ("bunching", f"{figures.bunching:.3f}", "others firing close to a shot; lower is better"),
        ("incoherence", incoherence, f"of 1, at {par.freq:g} Hz; higher is better"),
    ]
    show("".join(f"{name:<11} {value:>10}  {meaning}\n" for name, value, meaning in lines))
