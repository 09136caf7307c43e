"""Firing times for a blended survey.

Give the sizes as n1= (and n2= for a grid) with length= or interval=, or leave
n1= out and put unblended data on standard input. The output is what times=
takes: seconds in double precision, shaped like the shot axes.

Shots are fired in rounds. In a round each of the vessels= fires its sources=
at a group= of neighbouring positions, and every shot is late by its own dither.
"""

from dataclasses import dataclass

import numpy as np

from rsfdeblend.acquisition import schedules
from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Axis, Call, Program, Reader, option, shape_of

DEFAULT_RATIO = 2.0
MICROSECOND = 1e-6
SKIPPED_AT_ONCE = 1 << 20  # samples


@dataclass(frozen=True, kw_only=True)
class Options:
    n1: int | None = option(None, "shots on a line", least=1, unset="from standard input")
    n2: int | None = option(None, "lines of a shot grid; goes with n1=", least=1, unset="no grid")
    shotaxis: int = option(2, "axis of the input where the shot axes begin", least=2, most=9)
    grid: bool = option(False, "the input has two shot axes, not one")
    length: float | None = option(
        None,
        "length of one shot's record, which an unblended survey waits between shots",
        unit="seconds",
        above=0,
        unset="n1*d1 of the input",
    )
    ratio: float | None = option(
        None,
        "survey time ratio: how many times longer the unblended survey takes",
        above=0,
        unset=f"{DEFAULT_RATIO:g}",
    )
    interval: float | None = option(
        None,
        "mean time between the rounds of a vessel, in place of ratio=",
        unit="seconds",
        above=0,
        unset="vessels*group*sources*length/ratio",
    )
    dist: schedules.Distribution = option(
        "dithered", "distribution of the intervals; dithered ones are equal before the dither"
    )
    dither: float | None = option(
        None,
        "each shot is late by a uniform draw from 0 to this",
        unit="seconds",
        least=0,
        unset="the interval; 0 for single shots at random intervals",
    )
    sigma: float | None = option(
        None, "standard deviation for dist=normal", unit="seconds", least=0, unset="interval/4"
    )
    vessels: int = option(1, "vessels at work at once, each on its own stretch of shots", least=1)
    group: int = option(1, "neighbouring shots that share a round, as in a supershot", least=1)
    sources: int = option(1, "sources at each position, on an added axis; 2 is over/under", least=1)
    zigzag: bool = option(False, "sail every second line of a grid backwards")
    t0: float = option(0.0, "clock time of the first round", unit="seconds")
    seed: int = option(1, "seed of the random numbers", least=0)
    double: bool = option(
        True, "write double precision; n gives floats, which stock programs can print and plot"
    )
    verb: bool = option(False, "report the duration and the ratio that the draws gave")


def run(par: Options, call: Call) -> None:
    if par.n1 is None:
        if not call.has_stdin:
            raise InputError("the number of shots is not known; give n1=, or add < shots.rsf")
        axes = _shot_axes(par, call.stdin)
        length = par.length or _trace_length(call.stdin)
        _skip_samples(call.stdin)
    else:
        axes = [Axis(par.n1, label="Shot"), *([Axis(par.n2, label="Line")] if par.n2 else [])]
        length = par.length
    times = schedules.firing_times(
        shape_of(axes),
        _interval(par, length),
        distribution=par.dist,
        dither=par.dither,
        sigma=par.sigma,
        vessels=par.vessels,
        group=par.group,
        sources=par.sources,
        zigzag=par.zigzag,
        start=par.t0,
        seed=par.seed,
    )
    if par.sources > 1:
        axes.append(Axis(par.sources, label="Source"))
    stored = times if par.double else times.astype(np.float32)
    if not par.double and (moved := np.abs(stored - times).max()) > MICROSECOND:
        call.warn(f"double=n moves firing times by up to {moved:.1e} s")
    call.output(axes, dtype=stored.dtype, keys={"label": "Firing time", "unit": "s"}).write(stored)
    if par.verb:
        ratio = f"; ratio {schedules.survey_time_ratio(times, length):.3f}" if length else ""
        call.say(f"{times.size} shots in {np.ptp(times):.3f} s{ratio}")


def _shot_axes(par: Options, data: Reader) -> list[Axis]:
    if par.n2 is not None:
        raise InputError("n2= goes with n1=; give both, or grid=y for a grid on standard input")
    last = par.shotaxis + par.grid
    if len(data.axes) < last:
        raise InputError(f"the input has no axis {last} to hold shots; check shotaxis= and grid=")
    return list(data.axes[par.shotaxis - 1 : last])


def _trace_length(data: Reader) -> float | None:
    time = data.axes[0]
    return time.n * time.d if "d1" in data.header and time.d > 0 else None


def _skip_samples(data: Reader) -> None:
    """Read a pipe to its end, so that its writer is not killed and a cut-off stream is noticed."""
    if not data.seekable:
        for first in range(0, data.size, SKIPPED_AT_ONCE):
            data.read(min(SKIPPED_AT_ONCE, data.size - first))


def _interval(par: Options, length: float | None) -> float:
    if par.interval is not None:
        if par.ratio is not None:
            raise InputError("ratio= and interval= both set the pace; give only one")
        return par.interval
    if length is None:
        raise InputError("the record length is not known; give length= or interval=, in seconds")
    shots_per_round = par.vessels * par.group * par.sources
    return schedules.round_interval(length, par.ratio or DEFAULT_RATIO, shots_per_round)


main = Program(
    "sfshottimes",
    Options,
    run,
    __doc__,
    """
    sfshottimes ratio=3 < shots.rsf > times.rsf
    sfshottimes n1=205 n2=205 length=2 ratio=10 dist=uniform > carpet.rsf
    sfshottimes n1=96 sources=2 interval=5 dither=1 > overunder.rsf
    """,
    stdin="optional",
)
