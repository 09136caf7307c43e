"""A focal model as an RSF file: its axes, and the keys that complete the transform.

They are a released format (docs/reference/formats.md): a change of meaning needs a new
focal_version. A model gets version 2 only if a reader of version 1 would misread it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self, get_args

import numpy as np

from rsfdeblend.apps.focal.options import Parts
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import Cube
from rsfdeblend.inputs.coordinates.sources_receivers import SourcesAndReceivers
from rsfdeblend.inputs.header_keys import has_version, list_keys, read_list
from rsfdeblend.inputs.plan import Plan
from rsfdeblend.methods.spread import Side
from rsfdeblend.rsf import Axis, Header
from rsfdeblend.rsf.header import MAX_AXES, Value
from rsfdeblend.transforms.focal.transform import Focal

_FIRST_VERSION, _VERSION = 1, 2
_DATA, _MODEL = "focal_data_", "focal_model_"
LEVEL = "Level"


def model_axes(
    focal: Focal, plan: Plan, along: Sequence[int], unit: str | None
) -> tuple[Axis, ...]:
    """Those of a gather's subdomains, fastest first. `along` are the axes that they span.

    The `unit` of distance is by default theirs.
    """
    layout, tau = plan.output, focal.tau
    unit = layout.axes[along[-1]].unit if unit is None else unit
    names = ("Focal x", "Focal y") if len(focal.points) > 1 else ("Focal point",)
    grids = [*focal.points[::-1], *filter(None, [focal.local_offsets])]
    return (
        Axis(tau.n, tau.o, tau.d, "Focal time", "s"),
        *(
            Axis(grid.n, grid.o, grid.d, name, unit)
            for grid, name in zip(grids, (*names, "Local offset"), strict=False)
        ),
        Axis(len(focal.t0), 1, 1, LEVEL),
        *[axis for k, axis in enumerate(layout.axes[:-1]) if k not in along][::-1],
    )


@dataclass(frozen=True)
class ModelKeys:
    """What a model's axes do not say."""

    parts: Parts  # unless "focal", a gather's model is one trace: subdomains, then curvelets
    data: Cube
    along: tuple[int, ...]
    side: Side
    moving: bool
    files: tuple[str, ...]  # the keys that gave coordinates
    axes: tuple[Axis, ...] = ()  # `model_axes`
    velocities: tuple[float, ...] = ()
    t0: tuple[float, ...] = ()
    area: bool = False
    dimensions: int = 2
    fmax: float | None = None
    balance: float | None = None
    curvedim: int | None = None
    converted: bool = False  # whether the data's axes differ in unit, and were taken to one

    @classmethod
    def of(
        cls,
        parts: Parts,
        plan: Plan,
        coordinates: SourcesAndReceivers,
        focal: Focal | None,
        spanned: Sequence[int],
        **more: Any,
    ) -> Self:
        along = tuple(plan.output.numbers[axis] for axis in plan.along)
        if focal:
            more |= {"axes": model_axes(focal, plan, spanned, coordinates.unit)}
            more |= {"area": len(focal.points) > 1, "converted": bool(coordinates.converted)}
            more |= {"velocities": focal.velocities, "t0": focal.t0}
            more |= {"dimensions": focal.dimensions, "fmax": focal.fmax}
        geometry = coordinates.side, coordinates.moving, coordinates.files if focal else ()
        return cls(parts, plan.output.cube, along, *geometry, **more)

    def to_keys(self) -> dict[str, Value]:
        keys: dict[str, Value] = {
            "focal_version": _VERSION if self.converted else _FIRST_VERSION,
            "focal_parts": self.parts,
            "focal_side": self.side,
            "focal_moving": int(self.moving),
            "focal_files": ",".join(self.files) or "none",
            "focal_area": int(self.area),
            "focal_dim": self.dimensions,
            "focal_fmax": self.fmax or 0,
            "focal_balance": self.balance or 0,
            "focal_curvedim": self.curvedim or 0,
            "focal_shotaxis": self.data.shotaxis,
            "focal_shotaxes": len(self.data.block),
        }
        for name, values in ("along", self.along), ("vel", self.velocities), ("time", self.t0):
            keys |= list_keys(f"focal_{name}", values)
        for prefix, axes in (_DATA, self.data.axes), (_MODEL, self.axes):
            keys[f"{prefix}axes"] = len(axes)
            for number, axis in enumerate(axes, 1):
                keys |= axis.to_keys(number, prefix)
        return keys

    @classmethod
    def from_header(cls, header: Header) -> Self | None:
        """None unless one of the focal programs made this model."""
        is_first = header.integer("focal_version") == _FIRST_VERSION
        if not (is_first or has_version(header, "focal_version", _VERSION)):
            return None
        parts: Any = header.string("focal_parts")
        side: Any = header.string("focal_side")
        shotaxis, count = header.integer("focal_shotaxis"), header.integer("focal_shotaxes")
        data, model = (header.integer(f"{prefix}axes") for prefix in (_DATA, _MODEL))
        along, vel, t0 = (read_list(header, f"focal_{name}") for name in ("along", "vel", "time"))
        dimensions, fmax = header.integer("focal_dim"), header.real("focal_fmax")
        curvedim = header.integer("focal_curvedim")
        if not (
            parts in get_args(Parts)
            and side in get_args(Side)
            and 2 <= shotaxis < shotaxis + count <= data + 1 <= 2 * MAX_AXES
            and (parts == "curvelet" or (3 <= model <= 2 * MAX_AXES and len(vel) == len(t0) > 0))
            and along
            and np.isin(along, range(2, data + 1)).all()
            and dimensions in (2, 3)
            and curvedim in (0, 2, 3)
            and fmax >= 0
        ):
            raise damaged(header)
        return cls(
            parts,
            Cube.of(
                [header.axis(k + 1, _DATA) for k in range(data)], shotaxis, count, data - 1 - count
            ),
            tuple(map(int, along)),
            side,
            bool(header.integer("focal_moving")),
            tuple(key for key in ("sx", "sy", "gx", "gy") if key in header.string("focal_files")),
            tuple(header.axis(k + 1, _MODEL) for k in range(model * (parts != "curvelet"))),
            tuple(vel),
            tuple(t0),
            bool(header.integer("focal_area")),
            dimensions,
            fmax or None,
            header.real("focal_balance") or None,
            curvedim or None,
            not is_first,
        )


def damaged(header: Header) -> InputError:
    return InputError(
        f"the focal_ keys of {header.source} do not fit it; give sfwindow squeeze=n, or clear them "
        "by sfput focal_version=0 and give vel=, t0= and dat="
    )
