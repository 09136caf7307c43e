"""The offsets of method=nmomedian, from offset= or from the axes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.inputs.axes import grid_of
from rsfdeblend.inputs.coordinates.line_axes import LineAxes
from rsfdeblend.inputs.coordinates.units import (
    absurd_velocity,
    numbers_for_distances,
    require_spacing,
)
from rsfdeblend.inputs.gather import Gather
from rsfdeblend.kernels.team import Team
from rsfdeblend.methods.analysis.origin import zero_offset
from rsfdeblend.methods.geometry import as_lines, loudest, mean_spacing
from rsfdeblend.transforms.radon import Radon


def nmo_offsets(gather: Gather, line: LineAxes, vel: Sequence[float]) -> NDArray[np.float64]:
    """They broadcast to the gather's traces. What does not go with `vel` is refused."""
    if "offset" in gather.plan.tables:
        offsets = gather.table("offset")
        if not offsets.any() and gather.data.any():
            gather.findings.refuse("positions", "offset= is zero throughout; give the offsets")
        each = np.broadcast_to(offsets, gather.plan.output.shape[:-1])[..., None]
        _judge_velocity(gather, vel, mean_spacing(as_lines(each, sorted(gather.along))[0]))
        return offsets

    along, numbers = sorted(gather.along), gather.plan.output.numbers
    for axis in along:
        require_spacing(line.axes[axis], numbers[axis])
    positions = [grid_of(axis).positions for axis in line.axes]
    is_line = (
        len(along) == 2 and along[0] < len(positions) - gather.acquisition.times.ndim <= along[1]
    )
    if is_line and line.counting is not None and not (line.moving and line.counting):
        message = numbers_for_distances(
            gather.axes[line.counting], numbers[line.counting], "offset"
        )
        gather.findings.refuse("positions", message)
    spaced = along[:1] if is_line and line.moving else along
    steps = [abs(gather.trace_axes[axis].d) for axis in spaced if line.axes[axis].n > 1]
    _judge_velocity(gather, vel, min(steps, default=0.0))
    if is_line:
        grids = np.ix_(*positions)
        return np.asarray(grids[along[0]] - (0 if line.moving else grids[along[1]]), np.float64)
    for axis in along:
        positions[axis] -= _apex(gather, axis, positions[axis], vel)
    grids = np.ix_(*positions)
    return np.asarray(np.sqrt(sum(grids[axis] ** 2 for axis in along)), np.float64)


def _judge_velocity(gather: Gather, vel: Sequence[float], spacing: float) -> None:
    if message := absurd_velocity("vel", min(vel), spacing, gather.axes[-1], may_be_flat=True):
        gather.findings.refuse("velocity", message)


def _apex(gather: Gather, axis: int, x: NDArray[np.float64], vel: Sequence[float]) -> float:
    """Any cut through a hyperboloid has its velocity, and its apex on that axis."""
    lines, time = as_lines(gather.usable_traces(), [axis]), grid_of(gather.axes[-1])
    with Team(gather.threads) as team:
        apex = zero_offset(
            lines[loudest(lines)],
            x,
            lambda about: Radon("hyperbolic", time, tuple(vel), origin=about),
            team,
        )
    if apex:
        number = gather.plan.output.numbers[axis]
        gather.findings.repaired(
            f"apex on {number}",
            f"the events have their apex at {apex:g} on axis {number}, so offsets count from there",
        )
    return apex
