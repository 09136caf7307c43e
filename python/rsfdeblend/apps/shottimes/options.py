"""The parameters of sfshottimes."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from rsfdeblend import ranges
from rsfdeblend.acquisition.schedules import GUNS, INTERVAL, RATIO, SHOTS, START, WAIT, Distribution
from rsfdeblend.acquisition.vessel import SPEED, USUAL_SEPARATION
from rsfdeblend.errors import InputError
from rsfdeblend.logs.scales import Unit
from rsfdeblend.options import LogOptions
from rsfdeblend.quality.schedules import USUAL_FREQUENCY
from rsfdeblend.rsf import option

DEFAULT_RATIO = 2.0


@dataclass(frozen=True, kw_only=True)
class ExtractionOptions(LogOptions):
    times: Path | None = option(
        None,
        "firing times to print, shift, convert or report on, as RSF or a text table",
        unit="s",
        unset="drawn",
    )
    tfile: Path | None = option(None, "trace headers from sfsegyread, to take the times from")
    tape: Path | None = option(
        None,
        "SEG-Y or SU, in place of tfile=: one file, a list with colons, or a quoted pattern",
        stands_for="tfile",
    )
    shotkey: str = option("fldr", "key of tfile= that numbers the shots; times follow its order")
    pertrace: bool = option(False, "write one time per trace of tfile=, as starts= takes them")


@dataclass(frozen=True, kw_only=True)
class ScheduleOptions(ExtractionOptions):
    n1: int | None = option(
        None, "number of shots on a line", within=SHOTS, unset="from standard input"
    )
    n2: int | None = option(
        None, "number of lines of a shot grid; goes with n1=", within=SHOTS, unset="no grid"
    )
    shotaxis: int | None = option(
        None,
        "axis of the input where the shot axes begin",
        least=2,
        most=9,
        unset="2",
    )
    carpet: bool = option(False, "the input has two shot axes, not one", aliases=("grid",))
    length: float | None = option(
        None,
        "length of one shot's record, which an unblended survey waits between shots",
        unit="s",
        within=ranges.DURATION,
        unset="n1*d1 of the input",
    )
    ratio: float | None = option(
        None,
        "survey time ratio: how many times longer the unblended survey takes",
        within=RATIO,
        unset=f"{DEFAULT_RATIO:g}",
    )
    interval: float | None = option(
        None,
        "mean time between the rounds of a vessel, in place of ratio=",
        unit="s",
        within=INTERVAL,
        unset="vessels*group*sources*length/ratio",
    )
    dist: Distribution = option(
        "dithered", "distribution of the intervals; dithered ones are equal before the dither"
    )
    dither: float | None = option(
        None,
        "each shot is late by a uniform draw from 0 to this",
        unit="s",
        within=WAIT,
        unset="the interval; 0 for single shots at random intervals",
    )
    sigma: float | None = option(
        None, "standard deviation for dist=normal", unit="s", within=WAIT, unset="interval/4"
    )
    gap: float = option(
        0.0,
        "least interval between two shots of one gun: its recharge time",
        unit="s",
        within=WAIT,
        aliases=("recharge",),
    )
    vessels: int = option(
        1, "number of vessels at work at once, each on its own stretch of shots", within=SHOTS
    )
    group: int = option(1, "neighbouring shots that share a round, as in a supershot", within=SHOTS)
    sources: int = option(
        1, "sources at each position, on an added axis; 2 is over/under", within=SHOTS
    )
    guns: int = option(
        1, "sources side by side, which take turns; 2 is flip-flop, 3 triple", within=GUNS
    )
    speed: float | None = option(
        None,
        "of the vessel, which carries a late shot on along its line",
        unit="m/s",
        within=SPEED,
        unset="the shots have no positions",
    )
    dx: float | None = option(
        None,
        "planned distance from a shot to the next, of any gun; with speed=, in place of ratio=",
        unit="m",
        within=ranges.SPACING,
        unset="speed*interval",
    )
    separation: float | None = option(
        None,
        "crossline distance between neighbouring guns",
        unit="m",
        within=ranges.SPACING,
        unset=f"{USUAL_SEPARATION:g}",
    )
    dy: float | None = option(
        None,
        "distance between sail lines",
        unit="m",
        within=ranges.SPACING,
        unset="guns*separation",
    )
    olog: Path | None = option(
        None, "output, with speed=: a log of the times, positions and guns, which times= reads"
    )
    osx: Path | None = option(None, "output, with speed=: the x of each shot, for sx=")
    osy: Path | None = option(None, "output, with speed=: the y of each shot, for sy=")
    zigzag: bool = option(False, "sail every second line of a grid backwards")
    t0: float | None = option(
        None,
        "clock time of the first round; given times are moved so that the earliest is at this",
        unit="s",
        within=START,
        unset="0; given times stay",
    )
    shift: float = option(0.0, "added to every time", unit="s", within=START)
    seed: int = option(1, "seed of the random numbers", within=ranges.SEED)
    double: bool = option(
        True, "write double precision; n gives floats, which stock programs can print and plot"
    )
    ounit: Unit = option("s", "unit of the times written; the stock sfblend takes floats in ms")
    text: bool = option(
        False, "print the times with all their digits, as a table that times= reads"
    )
    anneal: bool = option(False, "optimise the times, so that the input separates better")
    method: Literal["fourier", "ssa", "eigen"] = option(
        "fourier", "the separation to anneal for: that of sfdeblend, or one of sfdeblendrank"
    )
    rank: tuple[int, ...] | None = option(
        None,
        "anneal as Cheng (2017) prints it, for sfdeblendrank solver=gradient with this rank, or "
        "first,last",
        within=ranges.RANK,
        length=2,
        unset="our annealing, for the default solver",
    )
    niter: int = option(
        100, "iterations of the annealing; each separates up to twice", within=ranges.ITERATIONS
    )
    gathers: int = option(
        16, "most gathers to anneal for, spread evenly over the input", within=ranges.COUNT
    )
    threads: int = option(
        1, "threads for each separation; the result does not depend on it", within=ranges.THREADS
    )
    report: bool = option(False, "print the schedule's fold and incoherence in place of its times")
    freq: float = option(
        USUAL_FREQUENCY, "dominant frequency, for the report", unit="Hz", within=ranges.FREQUENCY
    )
    along: tuple[int, ...] | None = option(
        None,
        "shot axes of the data on which the signal is coherent; for anneal= and report=",
        least=2,
        most=9,
        unset="all",
    )
    verb: bool | None = option(
        None,
        "y reports the duration, the ratio that the draws gave, and the dB of the annealing",
        unset="a progress bar on a terminal while annealing",
    )

    def __post_init__(self) -> None:
        if self.anneal and self.report:
            raise InputError(
                "report=y would drop the annealed times; write them, then give them as times="
            )
        if self.text and self.report:
            raise InputError("text=y prints the times, and report=y their figures; give only one")
        if self.anneal and self.rank and self.method == "fourier":
            raise InputError("rank= is for method=ssa or eigen; give one")
        for key in () if self.speed else ("dx", "separation", "dy", "olog", "osx", "osy"):
            if getattr(self, key) is not None:
                raise InputError(f"{key}= is for the positions of a vessel's shots; give speed=")
        if self.speed and self.anneal:
            raise InputError(
                "anneal=y keeps its sample's shots in place, and speed= moves them; give only one"
            )
        if self.speed and not (self.report or self.converts or self.olog or self.osx):
            raise InputError("speed= moves the shots, so keep their positions; give olog= or osx=")
        if self.osx and not (self.osy or self.olog) and (self.guns > 1 or self.n2 or self.carpet):
            raise InputError("these shots lie on several lines, so osx= is not enough; give osy=")
        if self.anneal and self.n1 is not None:
            raise InputError("anneal=y takes the sizes from its sample, < shots.rsf; leave n1= out")

    @property
    def first_shot_axis(self) -> int:
        return self.shotaxis or 2

    @property
    def converts(self) -> bool:
        """A par= file may hold times= for other programs, so a request to draw comes first."""
        draws = self.n1 or self.ratio or self.interval or self.anneal or self.dx
        return bool(self.times or self.tfile) and not (draws or self.report)

    def idle_keys(self) -> list[str]:
        """What was given in vain, since it belongs to something that was not asked for."""
        idle = [] if self.anneal else ["method", "rank", "gathers", "threads", "niter"]
        idle += ["shift", "ounit"] if self.report else ["freq"]
        idle += [] if self.report or self.converts else ["times", "tfile"]
        idle += [] if self.anneal or self.report else ["along"]
        idle += [] if self.tfile else ["pertrace"]
        if self.report and (self.times or self.tfile):
            idle += ["dist", "dither", "sigma", "gap", "t0"]
        return [key for key in idle if getattr(self, key) != getattr(ScheduleOptions, key)]

    def coherent_axes(self, count: int) -> tuple[int, ...] | None:
        """along= as axes of an array of times that has `count` of them."""
        if self.along is None:
            return None
        last = self.first_shot_axis + count - 1
        if len(set(self.along)) < len(self.along) or not all(
            self.first_shot_axis <= number <= last for number in self.along
        ):
            raise InputError(
                f"along= must name different shot axes, from {self.first_shot_axis} to {last}"
            )
        return tuple(sorted(last - number for number in self.along))
