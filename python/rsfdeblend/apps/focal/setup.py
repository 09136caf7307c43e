"""Settles the focal transform from the parameters and the data."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import ceil, floor, isclose

import numpy as np

from rsfdeblend.apps.focal.options import FocalOptions, Mix
from rsfdeblend.apps.grids import regridded
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.findings import RefusedGatherError
from rsfdeblend.inputs.axes import grid_of
from rsfdeblend.inputs.coordinates.sources_receivers import SourcesAndReceivers
from rsfdeblend.inputs.plan import Plan
from rsfdeblend.kernels.team import Team
from rsfdeblend.methods.covering import covering_focal
from rsfdeblend.methods.focal_choice import choose_focal, given_levels
from rsfdeblend.methods.geometry import end_of
from rsfdeblend.methods.spread import Spread
from rsfdeblend.rsf import Call
from rsfdeblend.transforms.focal.transform import Focal, distances
from rsfdeblend.transforms.grid import Grid

_MOST_3D_SAMPLES = 2_000_000


def read_coordinates(
    options: FocalOptions, call: Call, plan: Plan, focused: bool, convert: bool = True
) -> SourcesAndReceivers:
    """Refuses coordinates that cannot serve these parameters in any gather."""
    paths = {key: getattr(options, key) for key in ("sx", "sy", "gx", "gy")}
    found = SourcesAndReceivers(
        call, plan, paths,
        spread=options.spread, side=options.side, focused=focused, convert=convert,
    )  # fmt: skip
    needs_offsets = options.vmute or (options.hfocus and found.side != "both")
    faults = [found.shared_fault()]
    if options.adj is None:
        faults.append(found.counting_fault(None if needs_offsets else found.focused_numbers))
    if (needs_offsets or (focused and found.side == "both")) and not found.moving:
        faults.append(found.frame_fault())
    for fault in filter(None, faults):
        options.contradicted(call, fault)
    return found


def require_curvelet_axes(coordinates: SourcesAndReceivers, mix: Mix) -> None:
    """Refuses axes in along= that the curvelets would leave out, unless curvedim= asks for that."""
    count = len(coordinates.shot_axes + coordinates.receiver_axes)
    if mix.parts != "focal" and mix.curvedim is None and count > 2:
        raise InputError(
            f"curvelets span time and at most two axes, but there are {count} coherent ones; "
            "name two in along=, or give curvedim=2 for the first axis of shots alone"
        )


def curvelet_axes(coordinates: SourcesAndReceivers, dimensions: int | None) -> list[int]:
    """On a large line, 3D curvelets cost five times as much, and gain only if it is aliased."""
    shots, receivers = coordinates.shot_axes, coordinates.receiver_axes
    if dimensions == 3 and len(shots + receivers) != 2:
        raise InputError("curvedim=3 needs two axes; name them in along=")
    if dimensions is None and shots and coordinates.layout.size > _MOST_3D_SAMPLES:
        return shots[:2]
    return (shots + receivers)[: (dimensions or 3) - 1]


class FocalChooser:
    """Chooses the levels and focal points that the parameters leave open."""

    def __init__(self, options: FocalOptions, call: Call, coordinates: SourcesAndReceivers) -> None:
        self._options, self._coordinates = options, coordinates
        time = coordinates.layout.cube.time
        self._time = grid_of(time)
        if options.vel or options.t0:
            given_levels(options.vel, options.t0, self._time)
        if coordinates.side != "both":
            options.refuse(("hmax",), "is for the double transform")
        if options.tau and max(map(abs, options.tau)) > 3 * max(
            end_of(self._time), time.n * time.d
        ):
            raise InputError("tau= reaches far beyond the traces; give seconds")
        for key, speeds in ("vel", options.vel), ("vmute", options.vmute and [options.vmute]):
            if speeds and (fault := coordinates.velocity_fault(key, min(speeds), key == "vmute")):
                options.contradicted(call, fault)

    @cached_property
    def area(self) -> bool:
        """Whether the focal points of a model file must cover an area."""
        coordinates = self._coordinates
        return any(coordinates.spread(number).area for number in coordinates.sound_gathers())

    def for_gather(self, combed: Samples, spread: Spread, threads: int) -> Focal:
        options, time = self._options, self._time
        with Team(threads) as team:
            focal = choose_focal(
                combed, spread, time.d, first_time=time.o, vel=options.vel, t0=options.t0,
                adapt=options.adj is None, team=team,
            )  # fmt: skip
        return self._adjusted(focal)

    def for_all(self, choices: Sequence[Focal]) -> Focal:
        """The transform of a model file."""
        return choices[0] if len(set(choices)) == 1 else self._adjusted(covering_focal(choices))

    def check_geometry(self, focal: Focal, spread: Spread) -> None:
        if spread.side == "both":
            nearest = np.linalg.norm(np.diff(spread.places, axis=-2), axis=-1).min()
            if nearest > max(focal.velocities) * end_of(focal.time):
                raise RefusedGatherError(
                    "reach",
                    f"the nearest receiver is {nearest:g} from its source, which no wave at "
                    f"vel={max(focal.velocities):g} reaches in time; check coordinates and units",
                )
        nearest, legs = distances(focal, spread.places)[0], spread.places.shape[-2]
        first = focal.tau.o + np.hypot(focal.t0, legs * nearest / np.array(focal.velocities)).min()
        if not first < end_of(focal.time):
            raise RefusedGatherError(
                "reach",
                f"no event of the subdomains arrives before {first:g} s, after the traces end; "
                "check t0=, tau= and a0=",
            )

    def _adjusted(self, focal: Focal) -> Focal:
        """With all that the parameters give."""
        options, dt, local = self._options, focal.time.d, focal.local_offsets
        travel = max(focal.velocities) * max(end_of(focal.time), focal.time.n * dt)
        if options.da and max(options.da) > travel:
            raise InputError(
                f"da={max(options.da):g} is more than the {travel:g} that a wave at "
                f"vel={max(focal.velocities):g} travels during a trace; give both in one unit"
            )
        points = focal.points
        if local and len(points) == 1 and len(options.na or ()) == 2:
            points = _across(points[0], options), points[0]
            focal = replace(focal, dimensions=3)
        points = regridded(points, options.na, options.a0, options.da)
        if local:
            ratio = local.d / points[-1].d
            stride = round(ratio) if ratio < 9 and isclose(ratio, round(ratio), rel_tol=1e-6) else 1
            largest = -local.o if options.hmax is None else options.hmax
            offsets = round(min(largest / (stride * points[-1].d), 1e18))
            focal = replace(focal, offsets=offsets, stride=stride)
        if options.tau:
            first, last = floor(options.tau[0] / dt + 1e-6), ceil(options.tau[1] / dt - 1e-6)
            focal = replace(focal, tau=Grid(last - first + 1, first * dt, dt))
        return overridden(replace(focal, points=points), options)


def _across(line: Grid, options: FocalOptions) -> Grid:
    """The rows of an areal double transform, which by default lie evenly about the midpoints."""
    assert options.na is not None
    step = options.da[-1] if options.da else line.d
    return Grid(options.na[1], -(options.na[1] - 1) * step / 2, step)


def overridden(focal: Focal, options: FocalOptions) -> Focal:
    """By the parameters that leave the model's shape alone."""
    return replace(
        focal,
        dimensions=options.dim or focal.dimensions,
        fmax=options.fmax or focal.fmax,
        path=options.path,
    )


def as_parameters(focal: Focal) -> str:
    lists = (",".join(f"{value:g}" for value in one) for one in (focal.velocities, focal.t0))
    return "vel={} t0={}".format(*lists)
