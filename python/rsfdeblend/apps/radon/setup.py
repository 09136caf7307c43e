"""Settles the Radon transform from the parameters, and from the data or a model's header."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rsfdeblend.apps.grids import regridded
from rsfdeblend.apps.radon.header import even_grid
from rsfdeblend.apps.radon.options import RadonOptions
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import Layout
from rsfdeblend.inputs.coordinates.positions import CoordinateFrame, Positions
from rsfdeblend.inputs.gather import Gather
from rsfdeblend.inputs.plan import Plan
from rsfdeblend.inputs.wavelets import read_wavelet
from rsfdeblend.kernels.team import Team
from rsfdeblend.memory import require_memory
from rsfdeblend.methods.covering import covering_radon
from rsfdeblend.methods.geometry import mean_spacing, trace_grids
from rsfdeblend.methods.radon_choice import (
    choose_radon,
    default_shifts,
    focusing_of,
    widest_velocities,
)
from rsfdeblend.options import require_band
from rsfdeblend.rsf import Axis, Call
from rsfdeblend.transforms.grid import Grid
from rsfdeblend.transforms.radon import SLOPED, WITH_APEXES, Kind, Radon

_PLAIN_PERIOD = 10  # samples; it spaces the slopes of adj=y, which must not depend on the data
_NEAR, _OUT_OF_REACH = 0.25, 10  # spreads, from the middle of the traces to the origin
_SYMMETRIC = "parabolic", "hyperbolic"
_SAME_APEX = 0.02  # traces
_FAR_BETTER = 2  # in focusing
_FEW_TRACES = 24  # under which interference often outweighs the moveout in a scan


def read_positions(
    options: RadonOptions,
    kind: Kind,
    call: Call,
    layout: Layout,
    along: Sequence[int],
    frame: CoordinateFrame | None = None,
) -> Positions:
    """`frame` is that of a model which exists already."""
    if len(along) > 1 and kind != "stolt":
        raise InputError(
            "these curves lie along one axis; name it in along=, or use sfstoltashrt for a carpet"
        )
    if len(along) > 2:
        raise InputError("the hyperbolas lie along one axis or two; name them in along=")
    if frame is None:  # a0= is a place on the map
        on_map = options.a0 is not None and options.family.yoffset is not None
        frame = CoordinateFrame(None if kind == "stolt" else 1, False if on_map else None)
    positions = Positions(call, layout, along, options.offset, options.family.yoffset, frame)
    if fault := positions.shared_fault():
        options.contradicted(call, fault)
    if not positions.from_files and options.adj is None and (fault := positions.counting_fault()):
        options.contradicted(call, f"{fault}; or leave it out of along=")
    return positions


def require_shot_axes(options: RadonOptions, kind: Kind, call: Call, plan: Plan) -> None:
    """With firing times, the curves must lie along the shots alone."""
    made = plan.output
    if kind != "stolt" and plan.is_off_grid and plan.shot_map and plan.shot_map.is_area:
        options.contradicted(
            call,
            "these curves lie along one line, and the shots cover an area; use sfstoltashrt, or "
            "with trace headers take their lines one by one with along=2",
        )
    long = [axis for axis in plan.along if made.shape[axis] > 1]
    on_shots = {made.numbers[axis] in made.cube.block_numbers for axis in long}
    is_cross_spread = options.offset and options.family.yoffset
    if plan.survey and len(on_shots) == 2 and not is_cross_spread:
        options.contradicted(
            call,
            "along= joins shots and receivers, but only a shot carpet holds circular hyperboloids; "
            "leave along= out, or for a cross-spread give offset= and yoffset=",
        )


class RadonChooser:
    """Chooses the curves of that `kind`, as far as the parameters leave them open."""

    def __init__(self, options: RadonOptions, kind: Kind, call: Call, time: Axis):
        self.kind, self._options, self._family, self._time = kind, options, options.family, time
        self._call = call
        speeds = options.nv, options.v0, options.dv
        if kind in SLOPED:
            options.refuse(("nv", "v0", "dv"), f"is not for type={kind}, which takes np=")
        elif any(value is not None for value in options.family.slopes):
            raise InputError(f"np=, p0= and dp= are not for type={kind}; give vel=, or nv= v0= dv=")
        if kind not in WITH_APEXES:
            options.refuse(("na", "a0", "da"), f"is not for type={kind}, which has no apexes")
        elif options.family.origin is not None:
            raise InputError(f"origin= is not for type={kind}, which has apexes; leave it out")
        if options.tau0 and max(options.tau0) > time.o + time.n * time.d:
            raise InputError(f"tau0={max(options.tau0):g} is after the last sample; give seconds")
        require_band(options.fmax, time)
        if kind not in ("aashrt", "stolt"):
            options.refuse(("tau0",), "is for type=aashrt")
        self._n, self._o, self._d = options.family.slopes if kind in SLOPED else speeds
        self._listed = None if kind in SLOPED else options.vel
        if self._n is not None and self._o is not None and (self._d or self._n == 1):
            self._listed = _values(Grid(self._n, self._o, self._d or 0))
        self._wavelet = read_wavelet(call, options.wavelet, time) if options.wavelet else None

    @property
    def scans(self) -> bool:
        """Whether the data choose the curves."""
        by_spacing = self.kind in ("linear", "parabolic")
        return not (by_spacing or self._listed or self._options.vel)

    def place(self, positions: Positions) -> None:
        """Call it before any choice. It judges the given velocities by those positions."""
        self._positions, options = positions, self._options
        key, speeds = ("vel", options.vel) if options.vel else ("v0", options.v0 and (options.v0,))
        if speeds and (fault := positions.velocity_fault(key, min(speeds))):
            options.contradicted(self._call, fault)

    def for_gather(self, combed: Samples, number: int, threads: int) -> Radon:
        """Where tau counts from matters only to a model, so lines always take the middle."""
        origin = None if self.kind == "linear" else self._family.origin
        if self._options.adj is not None:  # a linear operator must not follow the data
            origin = self._family.origin or 0.0
        return self._chosen(combed, number, threads, origin)

    def widest(self, combed: Samples, number: int) -> Radon:
        """One with the range of velocities that a scan could give, but without its cost."""
        time = Grid(self._time.n, self._time.o, self._time.d)
        vel = widest_velocities(combed, self._positions.line(number), time)
        return self._chosen(combed, number, 1, None, vel)

    def has_found_origin(self, radon: Radon) -> bool:
        """Whether the data put the apex of its curves elsewhere than at zero."""
        return self.kind in _SYMMETRIC and self._family.origin is None and bool(radon.origin)

    def remark(self, radon: Radon, number: int) -> str | None:
        """What was chosen for that gather, unless the parameters gave it."""
        if self._listed is not None:
            return None
        across = max(grid.n for grid in trace_grids(self._positions.line(number)))
        doubt = self.kind not in SLOPED and across < _FEW_TRACES
        advice = f", a guess from only {across} traces across; give vel=" if doubt else ""
        return f"chose {as_parameters(radon)}{advice}"

    def for_all(self, choices: Sequence[Radon]) -> Radon:
        """The transform of a model file, whose tau is at x = 0 if that can serve."""
        radon = covering_radon(choices)
        if self.kind == "linear" and abs(radon.origin) <= self.leeway(0):
            radon = replace(radon, origin=0.0)
        return self.adjusted(radon)

    def leeway(self, number: int) -> float:
        """How far the origin can lie from the best one, at no loss to that gather."""
        line = self._positions.line(number)
        if self.kind == "linear":
            return _NEAR * float(np.ptp(line))
        return _SAME_APEX * mean_spacing(line)

    def judge_origin(self, radon: Radon, gather: Gather) -> None:
        """Of curves that are symmetric about it."""
        if self.has_found_origin(radon):
            gather.findings.repaired(
                "origin", f"the events have their apex at x={radon.origin:g}, so that is origin="
            )
        if self.kind not in _SYMMETRIC or self._family.origin is None:
            return
        combed, places = gather.usable_traces(), self._positions.of_gather(gather.number)
        found = self._chosen(combed, gather.number, gather.threads, None)
        given, best = (
            focusing_of(one, combed, places, self._positions.along) for one in (radon, found)
        )
        if best > _FAR_BETTER * given:
            gather.findings.refuse(
                "origin",
                f"the events have their apex at x={found.origin:g}, not at "
                f"origin={radon.origin:g}; leave origin= out",
            )

    def _chosen(
        self,
        combed: Samples,
        number: int,
        threads: int,
        origin: float | None,
        vel: Sequence[float] | None = None,
    ) -> Radon:
        options, sloped, time = self._options, self.kind in SLOPED, self._time
        plain = options.adj is not None
        with Team(threads) as team:
            radon = choose_radon(
                self.kind, combed, self._positions.of_gather(number), time.d,
                first_time=time.o,
                along=self._positions.along,
                vel=vel or (options.vel if sloped else self._listed),
                slopes=self._listed if sloped else None,
                origin=origin,
                period=_PLAIN_PERIOD * time.d if plain else None,
                wavelet=not plain and options.spectrum is not False,
                team=team,
            )  # fmt: skip
        adjusted = self.adjusted(replace(radon, fmax=None) if plain else radon)
        return replace(adjusted, origin=radon.origin)

    def adjusted(self, radon: Radon) -> Radon:
        """With all that the parameters give."""
        options = self._options
        shifts = options.tau0 or radon.shifts
        if self._family.shifted and not shifts:
            shifts = tuple(default_shifts("aashrt", radon.time))
        if radon.paired and len(shifts) != len(radon.values):
            raise InputError(f"this model has {len(radon.values)} pairs; leave tau0= out")
        return replace(
            radon,
            values=self._listed or self._resampled(radon.values),
            apexes=regridded(radon.apexes, options.na, options.a0, options.da),
            shifts=shifts,
            paired=options.pairs or radon.paired,
            origin=radon.origin if self._family.origin is None else self._family.origin,
            fmax=options.fmax or radon.fmax,
            wavelet=self._wavelet or (None if options.spectrum is False else radon.wavelet),
        )

    def check_reach(self, radon: Radon) -> None:
        """Of a plain operator, whose origin the data cannot choose."""
        line = self._positions.line(0)
        spread, middle = np.ptp(line), (line.min() + line.max()) / 2
        by_default = not radon.apexes and self._family.origin is None
        if by_default and abs(middle) > _OUT_OF_REACH * spread > 0:
            self._options.contradicted(
                self._call,
                f"tau is the time at x=0, but the traces lie around {middle:g}, so dipping events "
                "fall outside the model; give origin=",
            )

    def _resampled(self, values: tuple[float, ...]) -> tuple[float, ...]:
        """Whatever of the count, the origin and the step is not given keeps the range."""
        if (self._n, self._o, self._d) == (None, None, None):
            return values
        first = min(values) if self._o is None else self._o
        extent = max(max(values) - first, 0) or max(values) - min(values)
        if self._d is None:
            count = self._n or len(values)
            return _values(Grid(count, first, extent / max(count - 1, 1)))
        count = self._n or round(min(extent / self._d, 1e18)) + 1
        advice = f"give a larger step, {'dp=' if self.kind in SLOPED else 'dv='}"
        require_memory(count * self._time.n, f"a model of {count} curves", advice)
        return _values(Grid(count, first, self._d))


def _values(grid: Grid) -> tuple[float, ...]:
    return tuple(grid.positions.tolist())


def as_parameters(radon: Radon) -> str:
    grid, origin = even_grid(radon.values), f" origin={radon.origin:.9g}" * bool(radon.origin)
    if radon.kind in SLOPED and grid:
        return f"np={grid.n} p0={grid.o:.9g} dp={grid.d:.9g}{origin}"
    if grid and grid.n > 8:
        return f"nv={grid.n} v0={grid.o:.9g} dv={grid.d:.9g}{origin}"
    return "vel=" + ",".join(f"{value:.9g}" for value in radon.values) + origin
