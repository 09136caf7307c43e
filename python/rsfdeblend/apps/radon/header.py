"""A Radon model as an RSF file: its axes, and the keys that complete the transform.

They are a released format (docs/reference/formats.md): a change of meaning needs a new
radon_version. A model gets a later version only if a reader of an earlier one would misread it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self, cast, get_args

import numpy as np

from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import grid_of
from rsfdeblend.inputs.coordinates.positions import CoordinateFrame, Positions
from rsfdeblend.inputs.header_keys import has_version, list_keys, read_list
from rsfdeblend.rsf import Axis, Header
from rsfdeblend.rsf.header import MAX_AXES, Value
from rsfdeblend.transforms.grid import Grid
from rsfdeblend.transforms.radon import Kind, Radon
from rsfdeblend.transforms.wavelet import Wavelet

_PREFIX = "radon_"
_FIRST_VERSION, _SECOND_VERSION, _VERSION = 1, 2, 3
_APEX, _APEX_Y, _SHIFT = ("Apex", "Apex x"), ("Apex y",), ("Asymptote shift",)
_VALUES = "Slope", "Curvature", "Velocity"


@dataclass(frozen=True)
class ModelKeys:
    """What a model's axes do not say."""

    kind: Kind
    frame: CoordinateFrame
    shifted: bool
    traces: tuple[Axis, ...]  # the coherent axes of the data, fastest first
    first_axis: int  # the number that the first of them had
    from_files: bool  # whether the positions came from offset= or yoffset=

    @classmethod
    def from_header(cls, header: Header) -> Self | None:
        """None unless one of the Radon programs made this model."""
        is_first = header.integer("radon_version") == _FIRST_VERSION
        is_earlier = header.integer("radon_version") in (_FIRST_VERSION, _SECOND_VERSION)
        if not (is_earlier or has_version(header, "radon_version", _VERSION)):
            return None
        kind, count = header.string("radon_type"), header.integer("radon_naxes")
        coordinates, first = header.integer("radon_ncoord"), header.integer("radon_along")
        if not (kind in get_args(Kind) and 1 <= count <= coordinates <= 2 <= first <= MAX_AXES):
            raise _damaged(header)
        traces = tuple(header.axis(2 + k, _PREFIX) for k in range(count))
        shifted, from_files = (bool(header.integer(k)) for k in ("radon_shifted", "radon_offset"))
        turned = not is_first and bool(header.integer("radon_turned"))
        frame = CoordinateFrame(coordinates, turned, converted=not is_first)
        return cls(cast(Kind, kind), frame, shifted, traces, first, from_files)


def describe_model(
    radon: Radon, time: Axis, first_axis: int, positions: Positions
) -> tuple[tuple[Axis, ...], dict[str, Value]]:
    """The model's axes, fastest first, and its keys."""
    traces, frame = positions.axes[::-1], positions.frame
    unit, has_asymptotes = traces[0].unit, radon.kind in ("ashrt", "aashrt") and time.o < 0
    is_first = not (frame.turned or frame.converted or has_asymptotes)
    unpaired = _FIRST_VERSION if is_first else _SECOND_VERSION
    keys: dict[str, Value] = {
        "radon_version": _VERSION if radon.paired else unpaired,
        "radon_type": radon.kind,
        "radon_naxes": len(traces),
        "radon_ncoord": max(len(radon.apexes), 1),
        "radon_along": first_axis,
        "radon_shifted": int(bool(radon.shifts) and not radon.paired),
        "radon_offset": int(positions.from_files),
        "radon_turned": int(bool(frame.turned)),
        "radon_x0": radon.origin,
        "radon_fmax": radon.fmax or 0,
        "radon_wavelet0": radon.wavelet.first if radon.wavelet else 0,
    }
    keys |= list_keys("radon_wavelet", radon.wavelet.samples.tolist() if radon.wavelet else ())
    for number, axis in enumerate(traces, 2):
        keys |= axis.to_keys(number, _PREFIX)

    names = ("Apex x", "Apex y") if len(radon.apexes) > 1 else ("Apex",)
    apexes = zip(radon.apexes[::-1], names, strict=False)
    axes = [time, *(Axis(grid.n, grid.o, grid.d, name, unit) for grid, name in apexes)]
    label, form = {
        "linear": ("Slope", "s/{}"),
        "parabolic": ("Curvature", "s/{}^2"),
        "asprt": ("Curvature", "s/{}^2"),
    }.get(radon.kind, ("Velocity", "{}/s"))
    if radon.paired:
        keys |= list_keys("radon_values", radon.values) | list_keys("radon_shifts", radon.shifts)
        return (*axes, Axis(len(radon.values), 1, 1, f"{label} number")), keys
    for name, values, caption in [
        ("values", radon.values, (label, form.format(unit) if unit else "")),
        ("shifts", radon.shifts, ("Asymptote shift", "s")),
    ]:
        grid = even_grid(values)
        keys |= list_keys(_PREFIX + name, () if grid else values)
        if grid:
            axes.append(Axis(grid.n, grid.o, grid.d, *caption))
        elif values:
            axes.append(Axis(len(values), 1, 1, f"{caption[0]} number"))
    return tuple(axes), keys


def read_transform(header: Header, kind: Kind, apex_axes: int, shifted: bool) -> Radon:
    """The transform of a model file. Its keys count only if it has a radon_version."""
    stored = header if header.integer("radon_version") else Header()
    _require_unsqueezed(stored, 2 + apex_axes + shifted)
    time, *apexes = (grid_of(header.axis(1 + k)) for k in range(1 + apex_axes))
    values = _values(header.axis(2 + apex_axes), stored, "values")
    shifts = _values(header.axis(3 + apex_axes), stored, "shifts") if shifted else ()
    if paired := stored.integer("radon_version") == _VERSION:
        shifts = _values(header.axis(2 + apex_axes), stored, "shifts")
    samples, fmax = read_list(stored, "radon_wavelet"), stored.real("radon_fmax")
    if fmax < 0:
        raise _damaged(header)
    wavelet = Wavelet(np.array(samples), stored.real("radon_wavelet0")) if samples else None
    origin = stored.real("radon_x0")
    return Radon(
        kind,
        time,
        values,
        tuple(apexes[::-1]),
        shifts,
        fmax or None,
        wavelet,
        origin,
        paired=paired,
    )


def _require_unsqueezed(header: Header, count: int) -> None:
    """sfwindow moves axes of length 1 to the end, where the labels of a model's give them away."""
    roles: list[tuple[str, ...]] = [_SHIFT] * bool(header.integer("radon_shifted")) + [_VALUES]
    roles += [_APEX_Y, _APEX] if count - len(roles) == 3 else [_APEX] * (count - len(roles) - 1)
    for number, labels in enumerate(roles[::-1], 2):
        for later in map(header.axis, range(number + 1, MAX_AXES + 1)):
            if later.n == 1 and later.label.removesuffix(" number") in labels:
                raise InputError(
                    f"the axis '{later.label}' of {header.source} was moved from place {number}; "
                    "give sfwindow squeeze=n"
                )


def even_grid(values: Sequence[float]) -> Grid | None:
    if len(values) < 2:
        return Grid(1, values[0], 1.0) if values else None
    step = float(f"{(values[-1] - values[0]) / (len(values) - 1):.12g}")
    grid = Grid(len(values), values[0], step)
    return grid if step and np.abs(grid.positions - values).max() < 1e-6 * abs(step) else None


def _values(axis: Axis, header: Header, name: str) -> tuple[float, ...]:
    """Uneven values are listed in keys, and the axis numbers them, so it can still be windowed."""
    positions, listed = grid_of(axis).positions, read_list(header, _PREFIX + name)
    if not listed:
        return tuple(positions.tolist())
    if not np.isin(positions, np.arange(len(listed)) + 1).all():
        raise _damaged(header)
    return tuple(listed[round(number) - 1] for number in positions)


def _damaged(header: Header) -> InputError:
    return InputError(
        f"the radon_ keys of {header.source} do not fit it; clear them by sfput radon_version=0, "
        "and give the transform's parameters"
    )
