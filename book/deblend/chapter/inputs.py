"""Inputs that no program makes."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chapter.rules import Rule, read
from rsfdeblend import rsf
from rsfdeblend.synthetic.events import Event, Points
from rsfdeblend.synthetic.surveys import record_events


def listed(values: Iterable[float]) -> str:
    """As a list parameter."""
    return ",".join(f"{value:.6g}" for value in values)


def Values(name: str, values: ArrayLike) -> Any:  # noqa: N802
    """An RSF file of these numbers, such as a mask."""
    array = np.asarray(values)
    return Rule(f"{name}.rsf", [], array.tolist(), lambda path: rsf.write(path, array))


def Modelled(  # noqa: N802
    name: str,
    events: Sequence[Event],
    coordinates: Sequence[ArrayLike],
    axes: Sequence[rsf.Axis],
    frequency: float,
) -> Any:
    """Traces on `axes`, time first. The `coordinates` sx, sy, gx and gy broadcast to them."""
    shape = rsf.shape_of(axes)
    sx, sy, gx, gy, z = (np.broadcast_to(one, shape[:-1]).ravel() for one in (*coordinates, 0.0))

    def write(path: str) -> None:
        ends = Points(sx, sy, z), Points(gx, gy, z)
        traces = record_events(events, *ends, axes[0].n, axes[0].d, frequency)
        rsf.write(path, traces.reshape(shape), axes)

    settings = events, axes, frequency, np.concatenate([sx, sy, gx, gy]).tolist()
    return Rule(f"{name}.rsf", [], settings, write)


def Masked(name: str, data: str, mask: str) -> Any:  # noqa: N802
    """`data` with zeros for the traces that `mask` does not call live."""

    def write(path: str) -> None:
        traces, header = rsf.read(f"{data}.rsf", "float32")
        rsf.write(path, traces * (read(mask) > 0)[..., None], header.axes)

    return Rule(f"{name}.rsf", [data, mask], None, write)
