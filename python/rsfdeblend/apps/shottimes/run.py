"""The work of sfshottimes: draws a schedule, and writes it or a report on it."""

import numpy as np

from rsfdeblend.acquisition import schedules, vessel
from rsfdeblend.apps.shottimes.extraction import field_times, write_field_times
from rsfdeblend.apps.shottimes.options import DEFAULT_RATIO, ScheduleOptions
from rsfdeblend.apps.shottimes.output import TIMES_LABEL, open_output
from rsfdeblend.apps.shottimes.positions import write_positions
from rsfdeblend.arrays import Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axis_labels import doubt_of_receiver_axis
from rsfdeblend.inputs.header_keys import RecordKeys
from rsfdeblend.inputs.survey import sample_interval
from rsfdeblend.quality.schedules import schedule_figures
from rsfdeblend.rsf import Axis, Call, Reader, shape_of
from rsfdeblend.rsf.call import show

SKIPPED_AT_ONCE = 1 << 20  # samples


def run(options: ScheduleOptions, call: Call) -> None:
    for key in options.idle_keys():
        call.warn(f"{key}= is ignored; --help says what it goes with")
    if options.converts:
        write_field_times(options, call)
        return
    if options.report and (options.times or options.tfile):
        _report_on_file(options, call)
        return
    if options.n1 is None:
        if not call.has_stdin:
            advice = "add" if options.anneal else "give n1=, or add"
            raise InputError(f"the number of shots is not known; {advice} < shots.rsf")
        axes = _shot_axes(options, call.stdin)
        length = options.length or _trace_length(call.stdin)
        if not options.anneal:
            _skip_samples(call.stdin)
    else:
        axes = [
            Axis(options.n1, label="Shot"),
            *([Axis(options.n2, label="Line")] if options.n2 else []),
        ]
        length = options.length
    interval = _interval(options, length)
    schedule = schedules.draw_schedule(
        shape_of(axes),
        interval,
        distribution=options.dist,
        dither=options.dither,
        sigma=options.sigma,
        gap=options.gap,
        vessels=options.vessels,
        group=options.group,
        sources=options.sources,
        guns=options.guns,
        zigzag=options.zigzag,
        start=options.t0 or 0.0,
        seed=options.seed,
    )
    times = schedule.times
    if options.sources > 1:
        axes.append(Axis(options.sources, label="Source"))
    if options.speed:
        separation = options.separation or vessel.USUAL_SEPARATION
        plan = vessel.sailed(schedule, interval, options.speed, separation, options.dy)
        write_positions(options, call, axes, plan)
    if options.report:
        call.begin_report()
        print_report(options, times, length)
        return
    write = open_output(options, call, axes, {})
    if options.anneal:
        from rsfdeblend.apps.shottimes.annealing import annealed_times  # loads numba

        times = annealed_times(options, call, schedule)
    write(times)
    if options.verb:
        ratio = f"; ratio {schedules.survey_time_ratio(times, length):.3f}" if length else ""
        call.note(f"{times.size} shots in {np.ptp(times):.3f} s{ratio}")


def _report_on_file(options: ScheduleOptions, call: Call) -> None:
    if options.speed:
        raise InputError("speed= is for a new schedule, and this report is on given times")
    length = options.length
    if length is None and call.has_stdin:
        length = _trace_length(call.stdin)
        _skip_samples(call.stdin)
    times = field_times(options, call).values
    call.begin_report()
    print_report(options, times, length)


def _shot_axes(options: ScheduleOptions, data: Reader) -> list[Axis]:
    if data.header.string("label") == TIMES_LABEL and data.header.axis(1).label != "Time":
        raise InputError("standard input holds firing times, not shots; give the file as times=")
    if RecordKeys.from_header(data.header):
        raise InputError("standard input is a recording; give the unblended shots")
    if options.n2 is not None:
        raise InputError("n2= goes with n1=; give both, or carpet=y for a grid on standard input")
    if not options.shotaxis and (doubt := doubt_of_receiver_axis(data.axes)):
        raise InputError(doubt)
    last = options.first_shot_axis + options.carpet
    if len(data.axes) < last:
        raise InputError(f"the input has no axis {last} to hold shots; check shotaxis= and carpet=")
    return list(data.axes[options.first_shot_axis - 1 : last])


def _trace_length(data: Reader) -> float | None:
    """Of a shot, also if the data are its recording."""
    if keys := RecordKeys.from_header(data.header):
        return keys.time.n * keys.time.d
    time = data.axes[0]
    return time.n * sample_interval(data.header) if "d1" in data.header and time.d > 0 else None


def _skip_samples(data: Reader) -> None:
    """Read a pipe to its end, so that its writer is not killed and a cut-off stream is noticed."""
    if not data.seekable:
        for first in range(0, data.size, SKIPPED_AT_ONCE):
            data.read(min(SKIPPED_AT_ONCE, data.size - first))


def _interval(options: ScheduleOptions, length: float | None) -> float:
    if options.dx and options.speed:
        if options.ratio or options.interval:
            key = "ratio" if options.ratio else "interval"
            raise InputError(f"dx= with speed= sets the pace, and so does {key}=; give only one")
        return vessel.pop_interval(options.dx, options.speed)
    if options.interval is not None:
        if options.ratio is not None:
            raise InputError("ratio= and interval= both set the pace; give only one")
        return options.interval
    if length is None:
        raise InputError("the record length is not known; give length= or interval=, in seconds")
    shots_per_round = options.vessels * options.group * options.sources
    return schedules.round_interval(length, options.ratio or DEFAULT_RATIO, shots_per_round)


def print_report(options: ScheduleOptions, times: Seconds, length: float | None) -> None:
    """A line for each figure: its name, its value and what it means."""
    if length is None:
        raise InputError("the report needs the length of a shot; give length=, in seconds")
    figures = schedule_figures(times, length, options.freq, options.coherent_axes(times.ndim))
    incoherence = "-" if figures.incoherence is None else f"{figures.incoherence:.3f}"
    lines = [
        ("shots", figures.shots, f"of {length:g} s each"),
        ("duration", f"{figures.duration:.3f}", "s from the first to the last"),
        ("ratio", f"{figures.ratio:.3f}", "times quicker than unblended"),
        ("fold", f"{figures.fold:.3f}", "shots on an average sample of a shot; lower is better"),
        ("maxfold", figures.maxfold, "shots at once"),
        ("bunching", f"{figures.bunching:.3f}", "others firing close to a shot; lower is better"),
        ("incoherence", incoherence, f"of 1, at {options.freq:g} Hz; higher is better"),
    ]
    show("".join(f"{name:<11} {value:>10}  {meaning}\n" for name, value, meaning in lines))
