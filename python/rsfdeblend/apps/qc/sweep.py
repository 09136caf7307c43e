"""Survey design on a test line: each speed, number of guns and dither, with its shots moved.

Every gun has a source line of its own, with the shot spacing and the earth of the test line. So the
guns' traces are alike, and each line is separated alone, lest that likeness should help.
"""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, fields, replace
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from rsfdeblend import ranges
from rsfdeblend.acquisition.moved_shots import moved_shots
from rsfdeblend.acquisition.schedules import GUNS, WAIT
from rsfdeblend.acquisition.vessel import SPEED, SailPlan, sail_plan
from rsfdeblend.apps.delivery import Delivery
from rsfdeblend.apps.qc.forecast import Method, PlannedLine, Trial
from rsfdeblend.apps.qc.overview import OverviewOptions
from rsfdeblend.apps.qc.picture import PictureOptions, reserve_plot, write_plot
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.coordinates.units import METRES
from rsfdeblend.inputs.planning import plan_gathers, plan_without_times
from rsfdeblend.inputs.survey import holds_recording, sample_interval
from rsfdeblend.memory import require_memory
from rsfdeblend.options import GatherOptions
from rsfdeblend.quality.report import json_text, table
from rsfdeblend.quality.tally import Figures, Tally
from rsfdeblend.quality.trade_off import draw_trade_off
from rsfdeblend.rsf import Axis, Call, option
from rsfdeblend.runner.io import read_gathers
from rsfdeblend.runner.scratch import Scratch
from rsfdeblend.synthetic.events import WATER_VELOCITY
from rsfdeblend.tape.reader import TapeReader

_GUNS, _DITHERS = (1, 2, 3), (0.1, 0.5, 1.0)
_OWN = "guns", "dithers", "recharge", "dx", "every", "slowest", "draw"
_SHARED = "methods", "tmin", "tmax", "least", "format", "json", "plot", "dpi", "shotaxis", "threads"
_OF_HEADERS = "tape", "tfile", "gatherkey", "shotkey", "gridkey"
_FEWEST_SHOTS = 16
_SURVEY = 100_000.0  # m of source line, for which the hours are given
_SAME = 1e-7  # of the target's energy; two readings of the line that differ by less are one
_ALIASED = 3.0  # dB between the two readings
_WORK_NUMBERS = 40  # of four bytes, for each sample of a gather that is moved


@dataclass(frozen=True, kw_only=True)
class SweepOptions(PictureOptions, OverviewOptions):
    speed: tuple[float, ...] | None = option(
        None,
        "take the input as an unblended line, and try survey designs at these vessel speeds",
        unit="m/s",
        within=SPEED,
        unset="no designs",
    )
    guns: tuple[int, ...] | None = option(
        None, "with speed=: the numbers of sources side by side to try", within=GUNS, unset="1,2,3"
    )
    dithers: tuple[float, ...] | None = option(
        None, "with speed=: the ranges of dither to try", unit="s", within=WAIT, unset="0.1,0.5,1"
    )
    recharge: float | None = option(
        None, "with speed=: least time between a gun's shots", unit="s", within=WAIT, unset="0"
    )
    dx: float | None = option(
        None,
        "with speed=: the line's shot spacing",
        unit="m",
        within=ranges.SPACING,
        unset="d2, or from sx and sy",
    )
    every: int | None = option(
        None, "with speed=: a gun fires at every so many of its shots", least=1, most=16, unset="1"
    )
    slowest: float | None = option(
        None,
        "with speed=: the lowest apparent velocity on the line",
        unit="m/s",
        least=100,
        most=1e6,
        unset=f"{WATER_VELOCITY:g}",
    )
    draw: int | None = option(
        None, "with speed=: seed of the dithers", within=ranges.SEED, unset="1"
    )

    def refuse_design_keys(self) -> None:
        self.refuse(_OWN, "is for survey designs, which need speed=")


class SailedLine(Delivery):
    """The shots on standard input, as vessels of several designs would have fired them."""

    def __init__(self, options: SweepOptions, call: Call, target: slice) -> None:
        super().__init__(call)
        self._options, self._target = options, target
        if holds_recording(options, call.stdin.header):
            raise InputError("standard input is a recording; speed= needs unblended shots")
        self._dt = sample_interval(call.stdin.header)
        plan = plan_without_times(options, call)
        self._layout, self._shots = plan.output, call.stdin
        if options.tfile and (plan.is_off_grid or plan.own_shots or len(plan.output.shape) > 2):
            raise InputError(
                f"speed= needs one evenly shot line that all receivers have, and {call.stdin.name} "
                "holds other shots; window it, or number its points by gridkey="
            )
        self._time, self._every = call.stdin.axes[0], options.every or 1
        self._dx = options.dx or self._spacing()
        self._points = -(-self._layout.shape[0] // self._every)
        if self._points < _FEWEST_SHOTS:
            raise InputError(
                f"a gun would fire {self._points} shots on this line, and a design needs "
                f"{_FEWEST_SHOTS}; give a longer line, or check every= and shotaxis="
            )
        count = self._layout.shape[0]
        needed = _WORK_NUMBERS * self._layout.size + 8 * count**2
        require_memory(needed, "moving the shots", "give a shorter line")
        self._shots = self.seekable(call.stdin)
        self._folder = Path(self.enter_context(TemporaryDirectory()))
        self._energy = sum(map(self._target_energy, self._gathers()))
        if not self._energy:
            raise InputError("the line is silent at the target; check tmin= and tmax=")

    def rows(
        self, speed: float, guns: int, dither: float, methods: Sequence[Method]
    ) -> list[dict[str, Any]]:
        """One for each method. If the line has two readings, db is that of the worse."""
        interval = self._every * self._dx / guns / speed
        design = {"speed": speed, "guns": guns, "dither": dither, "interval": interval}
        design["factor"] = self._time.n * self._dt / interval
        design["hours"] = _SURVEY / (guns * speed) / 3600
        try:
            plan = self._plan(speed, guns, dither)
        except InputError as error:
            return [design | _figures([Trial(method, Tally(), str(error))]) for method in methods]
        steepest = self._dx / (self._options.slowest or WATER_VELOCITY) / self._dt
        slopes = [0.0, steepest] if self._has_two_readings(plan, steepest) else [0.0]
        with _without_warnings(self._call):
            readings = [self._tried(plan, slope, methods) for slope in slopes]
        return [design | _figures(trials) for trials in zip(*readings, strict=True)]

    def _spacing(self) -> float:
        number, axis = self._layout.cube.block_numbers[0], self._layout.cube.block[0]
        if self._options.tfile:
            is_tape = isinstance(self._shots, TapeReader) and self._shots.files[0].is_in_metres
            if not (is_tape and axis.d) or self._options.gridkey:
                raise InputError("the headers do not give the shot spacing in metres; give dx=")
            return abs(axis.d)
        metres = METRES.get(axis.unit.lower())
        if f"d{number}" not in self._shots.header or not (metres and axis.d):
            raise InputError(
                f"d{number} and unit{number} do not give the shot spacing in m, km or ft; give dx="
            )
        return abs(axis.d) * metres

    def _gathers(self) -> Iterator[Samples]:
        self._shots.seek(0)
        for number, gather in enumerate(read_gathers(self._shots, self._layout), 1):
            if gather.any() and not (live := gather.any(axis=-1)).all():
                raise InputError(
                    f"shot {live.argmin() + 1} of gather {number} is dead, so its neighbours "
                    "cannot be moved; fill it, or cut the line there"
                )
            yield gather

    def _target_energy(self, traces: Samples) -> float:
        return float(np.square(traces[..., self._target], dtype=np.float64).sum())

    def _plan(self, speed: float, guns: int, dither: float) -> SailPlan:
        """Shaped (gun, point), with x from the first shot of the line."""
        options, spacing = self._options, self._every * self._dx
        if dither * speed > spacing:
            raise InputError(
                f"a dither of {dither:g} s moves the shots by more than their spacing of "
                f"{spacing:g} m; lower it"
            )
        pops, seed = self._points * guns, 1 if options.draw is None else options.draw
        design = {"guns": guns, "dither": dither, "gap": options.recharge or 0.0, "seed": seed}
        plan = sail_plan(pops, spacing / guns, speed, **design)
        # The guns' lines are staggered. Each is separated alone, so that would change nothing but
        # the error of the interpolation.
        x = plan.x + ((pops - 1) / 2 - np.arange(pops) % guns) * spacing / guns
        return SailPlan._make(one.reshape(-1, guns).T for one in plan._replace(x=x))

    def _moved(self, plan: SailPlan, slope: float) -> Iterator[Samples]:
        for gather in self._gathers():
            yield moved_shots(gather, plan.x.ravel() / self._dx, slope)

    def _has_two_readings(self, plan: SailPlan, slope: float) -> bool:
        """A difference at any time counts, since blending brings it to the target."""
        places, doubt = plan.x.ravel() / self._dx, 0.0
        for gather in self._gathers():
            apart = moved_shots(gather, places, slope) - moved_shots(gather, places)
            doubt += float(np.square(apart, dtype=np.float64).sum())
        return doubt / len(places) > _SAME * self._energy / self._layout.shape[0]

    def _tried(self, plan: SailPlan, slope: float, methods: Sequence[Method]) -> list[Trial]:
        guns, points = plan.times.shape
        log = self._folder / f"design{len(list(self._folder.iterdir()))}.csv"
        log.write_text(plan.log())
        axes = [self._time, Axis(points, 0, self._every * self._dx, "Shot x", "m")]
        axes += [Axis(guns, label="Source"), Axis(self._layout.count, label="Receiver")]
        shape = (points, guns) if guns > 1 else None
        line = GatherOptions(times=log, tshape=shape, along=(2,), shotaxis=2)
        line = replace(line, threads=self._options.threads)
        with closing(Scratch(self._shots.name, axes, np.float32, {})) as shots:
            for gather in self._moved(plan, slope):
                shots.write(gather)
            shots.seek(0)
            self._call.read_instead(shots)
            cut = plan_gathers(line, self._call)
            with PlannedLine(line, self._call, cut, [self._target]) as planned:
                return planned.tried(methods)[1:]


@contextmanager
def _without_warnings(call: Call) -> Iterator[None]:
    """A separation's would be about a log that the user never gave, and the dB tell the harm."""
    vars(call)["warn"] = lambda message: None
    try:
        yield
    finally:
        del vars(call)["warn"]


def _figures(readings: Sequence[Trial]) -> dict[str, Any]:
    method = {"method": readings[0].method}
    if refusal := next((one.refusal for one in readings if one.refusal), None):
        return method | dict.fromkeys(("db", "target_db", "other_db")) | {"refusal": refusal}
    overall = [float(one.tally.figures()["db"] or 0.0) for one in readings]
    target = [float(one.tally.window_figures()[0]["db"] or 0.0) for one in readings]
    return method | {"db": min(overall), "target_db": min(target), "other_db": max(target)}


def report_sweep(
    options: SweepOptions,
    call: Call,
    methods: Sequence[Method],
    target: tuple[slice, Figures],
    least: float | None,
    as_json: bool,
) -> None:
    """`target` is a window of samples, with its tmin and tmax."""
    taken = {"speed", *_OWN, *_SHARED, *_OF_HEADERS}
    for field in fields(options):
        if field.name not in taken and getattr(options, field.name) != field.default:
            raise InputError(
                f"{field.name}= does not go with speed=, which plans the times and places on an "
                "evenly shot line; leave it out"
            )
    if options.plot:
        reserve_plot(options.plot, call)
    if options.json:
        call.reserve(options.json)
    lists = options.speed or (), options.guns or _GUNS, options.dithers or _DITHERS
    with SailedLine(options, call, target[0]) as line:
        call.begin_report()
        designs, tried = dict.fromkeys(product(*lists)), list(dict.fromkeys(methods))
        rows = [row for design in designs for row in line.rows(*design, tried)]
    made = [row for row in rows if "refusal" not in row]
    refused = [f"{_named(row)}: {row['refusal']}" for row in rows if "refusal" in row]
    if not made:
        raise InputError(f"no design can be shot and separated; {refused[0]}")
    for reason in dict.fromkeys(refused):
        call.warn(reason)
    if aliased := [row for row in made if row["other_db"] - row["target_db"] > _ALIASED]:
        call.warn(
            f"the line is too aliased to move its shots exactly: in {len(aliased)} of {len(made)} "
            f"designs target_db is a worst case, over {_ALIASED:g} dB below other_db; give a "
            "denser line with every=, or raise slowest= if the line has no slow waves"
        )
    document = json_text(target[1] | {"designs": rows}) + "\n"
    if options.json:
        call.write_file(options.json, document.encode())
    if options.plot:
        write_plot(draw_trade_off(made, target[1], least), options.plot, options.dpi, call)
    shown = [{key: one for key, one in row.items() if key != "refusal"} for row in rows]
    for row in shown:
        row |= {key: f"{row[key]:g}" for key in ("speed", "guns", "dither")}
    call.show(document if as_json else table(shown, ".2f"))
    if least is not None and (best := max(row["target_db"] for row in made)) < least:
        raise InputError(f"least={least:g} is not met by any design; the best gives {best:.1f} dB")


def _named(row: dict[str, Any]) -> str:
    return f"speed={row['speed']:g} guns={row['guns']} dither={row['dither']:g}"
