"""Where the source and the receiver of each trace are: on the header's axes, or as files say."""

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.errors import InputError
from rsfdeblend.methods.spread import Spread, default_side, require_axes
from rsfdeblend.rsf import Axis, Call, shape_of
from rsfdeblend.runner.cube import is_moving
from rsfdeblend.runner.focal.options import FocalOptions
from rsfdeblend.runner.plan import Plan
from rsfdeblend.runner.positions import require_spacing
from rsfdeblend.runner.tables import header_table, read_table

_MOST_3D_SAMPLES = 2_000_000


class Coordinates:
    """x belongs to the fastest coherent axis of its kind, and y to a second one.

    Where no axis of a kind is coherent, its first gives x, which then only places zero offset.
    """

    def __init__(self, options: FocalOptions, call: Call, plan: Plan, focused: bool) -> None:
        self._layout = layout = plan.made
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
        needs_offsets = options.vmute or (options.hfocus and self.side != "both")
        if needs_offsets and not self.moving and bool(options.sx) != bool(options.gx):
            given, other = ("sx", "gx") if options.sx else ("gx", "sx")
            call.warn(
                f"offsets mix {given}= with the header's axes; give {other}= too, unless both "
                "count from one origin"
            )
        if focused:
            require_axes(self.side, len(shots), len(receivers))
            unfocused = {"receiver": receivers, "source": shots}.get(self.side, [])
            for key, number in self._numbers.items():
                if key not in self._tables and number in coherent and number not in unfocused:
                    require_spacing(cube.axes[number - 1], number)

    def spread(self, gather: int, area: bool | None = None) -> Spread:
        shots, receivers = self._axes
        return Spread(
            self._layout.shape[:-1], *self._of_gather(gather),
            shot_axes=shots, receiver_axes=receivers, side=self.side, area=area,
        )  # fmt: skip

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

    def _of_gather(self, gather: int) -> list[NDArray[np.float64]]:
        axes = self._layout.cube.axes
        indices = np.unravel_index(self._layout.traces(gather), shape_of(axes[1:]))[::-1]
        found = dict.fromkeys(("sx", "gx", "sy", "gy"), np.zeros(()))
        for key, number in self._numbers.items():
            found[key] = axes[number - 1].o + axes[number - 1].d * indices[number - 2]
        found |= {key: table.of_gather(self._layout, gather) for key, table in self._tables.items()}
        for receiver, source in ("gx", "sx"), ("gy", "sy"):
            if self.moving and receiver not in self._tables:
                found[receiver] = found[receiver] + found[source]
        return list(found.values())
