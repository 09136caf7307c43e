"""Where the source and the receiver of each trace are: on the header's axes, or as files say."""

from copy import copy
from itertools import permutations
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.apps.focal.options import FocalOptions
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import is_moving
from rsfdeblend.inputs.coordinates import (
    counts_traces,
    in_unit_of,
    is_index,
    numbers_for_distances,
    position_fault,
    require_spacing,
)
from rsfdeblend.inputs.plan import Plan
from rsfdeblend.inputs.tables import header_table, read_table
from rsfdeblend.methods.analysis.azimuth import is_line, line_heading, turned
from rsfdeblend.methods.geometry import as_lines, mean_spacing
from rsfdeblend.methods.spread import Spread, default_side, require_axes
from rsfdeblend.rsf import Axis, Call, shape_of

_MOST_3D_SAMPLES = 2_000_000
_SAME_FRAME = 0.25  # of the spread; true positions lie so near their nominal axis


class Coordinates:
    """x belongs to the fastest coherent axis of its kind, and y to a second one.

    Where no axis of a kind is coherent, its first gives x, which then only places zero offset.
    With `convert`, all axes are taken to the unit of the shots' x.
    """

    def __init__(
        self, options: FocalOptions, call: Call, plan: Plan, focused: bool, convert: bool = True
    ) -> None:
        self._layout = layout = plan.output
        cube, coherent = layout.cube, [layout.numbers[axis] for axis in plan.along]
        shots = [number for number in coherent if number in cube.block_numbers]
        receivers = [number for number in coherent if number not in shots]
        self._axes = [[layout.numbers.index(k) for k in kind] for kind in (shots, receivers)]
        self.side = options.side or default_side(len(shots), len(receivers))
        real = [k for k in cube.receiver_numbers if cube.axes[k - 1] != Axis(1)]
        self._numbers = dict(zip(("sx", "sy"), shots or cube.block_numbers[:1], strict=False))
        self._numbers |= zip(("gx", "gy"), receivers or real[:1], strict=False)
        paths = {key: getattr(options, key) for key in ("sx", "sy", "gx", "gy")}
        self._tables = {
            key: read_table(call, key, path, cube) for key, path in paths.items() if path
        }
        self.files = tuple(self._tables)
        for key in paths.keys() - self._tables:
            if table := header_table(key, cube):
                self._tables[key] = table
        self.vary = any(table.per_trace for table in self._tables.values())  # from gather to gather
        across = cube.axes[self._numbers["gx"] - 1] if "gx" in self._numbers else Axis(1)
        self.moving = is_moving(options.spread, across)
        self._spaced = {key: cube.axes[number - 1] for key, number in self._numbers.items()}
        self.converted = False
        self.unit: str | None = None
        if convert:
            self._convert()
        needs_offsets = options.vmute or (options.hfocus and self.side != "both")
        if focused:
            require_axes(self.side, len(shots), len(receivers))
        self._focused = {"receiver": shots, "source": receivers}.get(self.side, coherent) * focused
        for key, number in self._numbers.items():
            if key not in self._tables and number in self._focused:
                require_spacing(cube.axes[number - 1], number)
        faults = [None if self.vary else self.fault(0)]
        if options.adj is None:
            faults.append(self._counting_axis(bool(needs_offsets)))
        if (needs_offsets or (focused and self.side == "both")) and not self.moving:
            faults.append(self._mixed_frames())
        for fault in filter(None, faults):
            options.contradicted(call, fault)

    @property
    def may_move(self) -> bool:
        """Whether it matters that the receiver axis might hold offsets."""
        return bool(self._axes[1]) and not self.moving and "gx" not in self._tables

    def with_moving_spread(self) -> Self:
        moved = copy(self)
        moved.moving = True
        return moved

    def fault(self, gather: int) -> str | None:
        """Why the positions of that gather cannot be true."""
        sx, gx, sy, gy = (
            np.broadcast_to(one, self._layout.shape[:-1]) for one in self._of_gather(gather)
        )
        for end, places, axes in zip("sg", ((sy, sx), (gy, gx)), self._axes, strict=True):
            keys = [key for key in (f"{end}x", f"{end}y") if key in self._tables]
            along = sorted(axis for axis in axes if self._layout.numbers[axis] in self._focused)
            source = " and ".join(
                f"{key}=" if key in self.files else f"the {key} of tfile=" for key in keys
            )
            if keys and along and (fault := position_fault(np.stack(places, -1), along, source)):
                return fault
        return None

    def spread(self, gather: int, area: bool | None = None) -> Spread:
        shots, receivers = self._axes
        return Spread(
            self._layout.shape[:-1], *self._of_gather(gather),
            shot_axes=shots, receiver_axes=receivers, side=self.side, area=area,
        )  # fmt: skip

    def spacing(self, gather: int) -> float:
        """Roughly, of the shots; or of the receivers, if they alone are coherent."""
        sx, gx, sy, gy = (
            np.broadcast_to(one, self._layout.shape[:-1]) for one in self._of_gather(gather)
        )
        of_shots = self.side != "source" and bool(self._axes[0])
        places = np.stack((sy, sx) if of_shots else (gy, gx), -1)
        line = as_lines(places, sorted(self._axes[not of_shots]))[0]
        if line.ndim == 2 and is_line(line):
            line = turned(line, line_heading(line))[:, 1:]
        return mean_spacing(line)

    def curvelet_axes(self, dimensions: int | None) -> list[int]:
        """On a large line, 3D curvelets cost five times as much, and gain only if it is aliased."""
        shots, receivers = self._axes
        if dimensions == 3 and len(shots + receivers) != 2:
            raise InputError("curvedim=3 needs two axes; name them in along=")
        if dimensions is None and shots and self._layout.size > _MOST_3D_SAMPLES:
            return shots[:2]
        return (shots + receivers)[: (dimensions or 3) - 1]

    def offsets(self, gather: int) -> NDArray[np.float64]:
        """Broadcasts to the gather's traces."""
        sx, gx, sy, gy = self._of_gather(gather)
        return np.asarray(np.hypot(sx - gx, sy - gy))

    def _convert(self) -> None:
        reference = self._spaced["sx"]
        for key, axis in self._spaced.items():
            self._spaced[key] = in_unit_of(axis, reference)
            if self._spaced[key] != axis and key not in self._tables:
                self.converted, self.unit = True, reference.unit

    def _counting_axis(self, needs_offsets: bool) -> str | None:
        """The message, if an axis that gives positions has only numbers."""
        used = {
            key: axis
            for key, axis in self._spaced.items()
            if needs_offsets or self._numbers[key] in self._focused
        }
        for (key, axis), (name, other) in permutations(used.items(), 2):
            if name in self._tables:
                other = Axis(other.n, d=self._step_of(name))
            if key not in self._tables and counts_traces(axis, other):
                return numbers_for_distances(axis, self._numbers[key], key)
        return None

    def _step_of(self, key: str) -> float:
        values = self._tables[key].of_gather(self._layout, 0)
        return float(np.ptp(values)) / max(self._spaced[key].n - 1, 1)

    def _mixed_frames(self) -> str | None:
        """The message, if a file moves one end out of the frame that the header's axes share."""
        for given, other in ("sx", "gx"), ("gx", "sx"):
            axis = self._spaced.get(given, Axis(1))
            if given in self.files and other not in self._tables and not is_index(axis):
                middle = axis.o + axis.d * (axis.n - 1) / 2
                away = abs(float(self._tables[given].values.mean()) - middle)
                if away > max(_SAME_FRAME * axis.n, 1) * abs(axis.d):
                    return (
                        f"{given}= lies {away:g} from the header's axis, which still places the "
                        f"other end of each trace; give {other}= too"
                    )
        return None

    def _of_gather(self, gather: int) -> list[NDArray[np.float64]]:
        axes = self._layout.cube.axes
        indices = np.unravel_index(self._layout.traces(gather), shape_of(axes[1:]))[::-1]
        found = dict.fromkeys(("sx", "gx", "sy", "gy"), np.zeros(()))
        for key, number in self._numbers.items():
            found[key] = self._spaced[key].o + self._spaced[key].d * indices[number - 2]
        found |= {key: table.of_gather(self._layout, gather) for key, table in self._tables.items()}
        for receiver, source in ("gx", "sx"), ("gy", "sy"):
            if self.moving and receiver not in self._tables:
                found[receiver] = found[receiver] + found[source]
        return list(found.values())
