"""Where the source and the receiver of each trace are: sx, sy, gx and gy, and their offset."""

from collections.abc import Mapping
from copy import copy
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.inputs.axes import is_moving
from rsfdeblend.inputs.coordinates.per_trace import Coordinates, position_fault
from rsfdeblend.inputs.coordinates.units import is_index
from rsfdeblend.inputs.plan import Plan
from rsfdeblend.methods.analysis.azimuth import is_line, line_heading, turned
from rsfdeblend.methods.geometry import as_lines, mean_spacing
from rsfdeblend.methods.spread import Side, Spread, default_side, require_axes
from rsfdeblend.options import SpreadKind
from rsfdeblend.rsf import Axis, Call

_SAME_FRAME = 0.25  # of the spread; true positions lie so near their nominal axis


class SourcesAndReceivers(Coordinates):
    """x belongs to the fastest coherent axis of its kind, and y to a second one.

    Where no axis of a kind is coherent, its first gives x, which then only places zero offset.
    If the traces are `focused`, the axes of that `side` must hold true positions. With `convert`,
    all axes are taken to the unit of the shots' x.
    """

    def __init__(
        self,
        call: Call,
        plan: Plan,
        paths: Mapping[str, Path | None],
        *,
        spread: SpreadKind | None,
        side: Side | None,
        focused: bool,
        convert: bool,
    ) -> None:
        layout = plan.output
        cube, coherent = layout.cube, [layout.numbers[axis] for axis in plan.along]
        shots = [number for number in coherent if number in cube.block_numbers]
        receivers = [number for number in coherent if number not in shots]
        real = [k for k in cube.receiver_numbers if cube.axes[k - 1] != Axis(1)]
        numbers = dict(zip(("sx", "sy"), shots or cube.block_numbers[:1], strict=False))
        numbers |= zip(("gx", "gy"), receivers or real[:1], strict=False)
        super().__init__(call, layout, paths, numbers, in_unit="sx" if convert else None)

        self.shot_axes = [layout.numbers.index(number) for number in shots]
        self.receiver_axes = [layout.numbers.index(number) for number in receivers]
        self.moving = is_moving(spread, self._axes.get("gx", Axis(1)))
        self.side = side or default_side(len(shots), len(receivers))
        self.focused_numbers: list[int] = []
        if focused:
            require_axes(self.side, len(shots), len(receivers))
            self.focused_numbers = {"receiver": shots, "source": receivers}.get(self.side, coherent)
        self._require_spacing(self.focused_numbers)

    @property
    def may_move(self) -> bool:
        """Whether it matters that the receiver axis might hold offsets."""
        return bool(self.receiver_axes) and not self.moving and "gx" not in self._tables

    def with_moving_spread(self) -> Self:
        moved = copy(self)
        moved.moving = True
        return moved

    def of_gather(self, gather: int) -> list[NDArray[np.float64]]:
        """sx, gx, sy and gy, each of which broadcasts to the gather's traces."""
        found = dict.fromkeys(("sx", "gx", "sy", "gy"), np.zeros(())) | self._values(gather)
        for receiver, source in ("gx", "sx"), ("gy", "sy"):
            if self.moving and receiver not in self._tables:
                found[receiver] = found[receiver] + found[source]
        return list(found.values())

    def offsets(self, gather: int) -> NDArray[np.float64]:
        """The distances from source to receiver, which broadcast to the gather's traces."""
        sx, gx, sy, gy = self.of_gather(gather)
        return np.asarray(np.hypot(sx - gx, sy - gy))

    def spread(self, gather: int, area: bool | None = None) -> Spread:
        return Spread(
            self.shape_of(gather), *self.of_gather(gather),
            shot_axes=self.shot_axes, receiver_axes=self.receiver_axes, side=self.side, area=area,
        )  # fmt: skip

    def spacing(self, gather: int) -> float:
        """That of the shots, roughly; or of the receivers, if they alone are coherent."""
        of_shots = self.side != "source" and bool(self.shot_axes)
        places = self._places(gather)["s" if of_shots else "g"]
        line = as_lines(places, sorted(self.shot_axes if of_shots else self.receiver_axes))[0]
        if line.ndim == 2 and is_line(line):
            line = turned(line, line_heading(line))[:, 1:]
        return mean_spacing(line)

    def fault(self, gather: int) -> str | None:
        places, numbers = self._places(gather), self.layout.numbers
        for end, axes in ("s", self.shot_axes), ("g", self.receiver_axes):
            keys = [key for key in (f"{end}x", f"{end}y") if key in self._tables]
            along = sorted(axis for axis in axes if numbers[axis] in self.focused_numbers)
            source = " and ".join(
                f"{key}=" if key in self.files else f"the shots' {key}" for key in keys
            )
            if keys and along and (fault := position_fault(places[end], along, source)):
                return fault
        return None

    def frame_fault(self) -> str | None:
        """Judges whether a file moves one end out of the frame that the header's axes share."""
        for given, other in ("sx", "gx"), ("gx", "sx"):
            axis = self._axes.get(given, Axis(1))
            if given in self._tables and other not in self._tables and not is_index(axis):
                middle = axis.o + axis.d * (axis.n - 1) / 2
                away = abs(float(self._tables[given].values.mean()) - middle)
                if away > max(_SAME_FRAME * axis.n, 1) * abs(axis.d):
                    return (
                        f"{given}= lies {away:g} from the header's axis, which still places the "
                        f"other end of each trace; give {other}= too"
                    )
        return None

    def _places(self, gather: int) -> dict[str, NDArray[np.float64]]:
        """Those of the sources "s" and the receivers "g", as (traces..., y and x)."""
        shape = self.shape_of(gather)
        sx, gx, sy, gy = (np.broadcast_to(one, shape) for one in self.of_gather(gather))
        return {"s": np.stack((sy, sx), -1), "g": np.stack((gy, gx), -1)}
