"""What the axes of a line mean: as the parameters and the header say, and else as its data show."""

from dataclasses import dataclass, replace

import numpy as np

from rsfdeblend.arrays import Samples
from rsfdeblend.inputs.axes import grid_of, is_moving
from rsfdeblend.inputs.coordinates.units import counting_axis, names_channels
from rsfdeblend.inputs.gather import Gather
from rsfdeblend.methods.analysis.common_offset import (
    EQUAL,
    Step,
    can_tell,
    fixed_step,
    is_reciprocal,
    moves_with_source,
    step_of,
)
from rsfdeblend.options import SpreadKind
from rsfdeblend.rsf import Axis

_ROUGH_ITERATIONS = 12


@dataclass(frozen=True)
class LineAxes:
    axes: tuple[Axis, ...]  # as `Gather.trace_axes`; one that counts traces has a fitting step
    moving: bool  # whether the receiver axis holds offsets
    shots: int | None = None  # the array axis of a line's shots; its receivers are on the first
    counting: int | None = None  # the array axis that says nothing of where its traces lie
    doubtful: bool = False  # whether the label suggests a moving spread, and the data do not tell

    @property
    def spacing(self) -> tuple[float, ...]:
        return tuple(axis.d for axis in self.axes)


def read_line_axes(spread: SpreadKind | None, gather: Gather) -> LineAxes:
    """A gather that is no line keeps its axes."""
    axes, moving = list(gather.trace_axes), is_moving(spread, gather.axes[0])
    if len(axes) != len(gather.plan.output.cube.block) + 1:
        return LineAxes(tuple(axes), moving)
    along = max(range(1, len(axes)), key=lambda k: (k in gather.along, axes[k].n))
    receivers, shots = axes[0], axes[along]
    if min(receivers.n, shots.n) < 2 or not (receivers.d and shots.d):
        return LineAxes(tuple(axes), moving)
    counting = counting_axis({0: receivers, along: shots})
    step = step_of(shots.d / receivers.d) if counting is None else EQUAL
    may_move = spread is None and (names_channels(receivers) or not receivers.label)
    doubtful = False
    if not moving and (counting is not None or may_move):
        line = _as_line(gather.usable_traces(), along)
        step = step if counting is None else fixed_step(line)
        shown = may_move and _moves(gather, line, along, step)
        doubtful = shown is None and names_channels(receivers)
        if shown:
            moving, step = True, EQUAL
            gather.findings.repaired(
                "spread", "each receiver keeps its offset, so the spread is taken as moving"
            )
    if counting:
        axes[along] = replace(shots, o=receivers.o, d=receivers.d * step[0] / step[1])
    elif counting == 0:
        axes[0] = replace(receivers, o=shots.o, d=shots.d * step[1] / step[0])
    if counting is not None:
        gather.findings.repaired(
            "spacing",
            f"the axes do not give both spacings, so shots are taken to be {step[0] / step[1]:.3g} "
            "receivers apart; sfput d#= unit#= sets them",
        )
    return LineAxes(tuple(axes), moving, along, counting, doubtful)


def _moves(gather: Gather, line: Samples, along: int, step: Step) -> bool | None:
    """Where interference hides the answer, a rough separation, receiver by receiver, shows it."""
    expected, acquisition = names_channels(gather.axes[0]), gather.acquisition_if_timed
    if not (can_tell(line) and line.any()):
        return None
    shown = moves_with_source(line, step, expected)
    if shown is not None or acquisition is None:
        return shown
    from rsfdeblend.methods.fourier import deblend_fourier  # the manual needs no numba

    rough = deblend_fourier(
        gather.data, acquisition, along=(along,), mask=gather.mask, niter=_ROUGH_ITERATIONS,
        statics=False, threads=gather.threads,
    )  # fmt: skip
    return moves_with_source(_as_line(rough.shots, along), step, expected)


def judge_reciprocity(line: LineAxes, gather: Gather) -> None:
    """Traces are paired by their positions, which the data must bear out."""
    if line.shots is None:
        return
    receivers, shots = (grid_of(line.axes[axis]) for axis in (0, line.shots))
    combed = _as_line(gather.usable_traces(), line.shots)
    if not is_reciprocal(combed, receivers, shots, line.moving):
        gather.findings.refuse(
            "reciprocity",
            "traces whose source and receiver are swapped are not alike; give both axes one "
            "origin by sfput o#=, or leave reciprocity= out",
        )


def _as_line(traces: Samples, shots: int) -> Samples:
    """(receiver, shot, samples), with the traces of other sources end to end."""
    moved = np.moveaxis(traces, shots, 1)
    return moved.reshape(*moved.shape[:2], -1)
