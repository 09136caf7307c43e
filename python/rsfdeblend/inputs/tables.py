"""The files beside the data that have a value per shot or trace, such as masks and positions."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.status import BAD, LIVE, LOST, MISSING
from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import Cube, Layout, long_lengths, sizes
from rsfdeblend.rsf import Call, Reader, shape_of

Number = TypeVar("Number", bound=np.generic)

_CHUNK = 1 << 20  # values


@dataclass(frozen=True)
class Table(Generic[Number]):
    """One value per shot, or per trace."""

    values: NDArray[Number]  # flat
    per_trace: bool
    in_file_order: bool = False  # of traces that are sorted by their headers

    def of_gather(
        self, layout: Layout, gather: int, places: Sequence[Indices] | None = None
    ) -> NDArray[Number]:
        """An array that broadcasts to the gather's shape without time, or to those `places`."""
        layout = layout.of_gather(gather)
        if self.in_file_order and layout.cube.flat:
            return self.values[layout.cube.flat.filled[layout.traces(gather, places)]]
        if self.per_trace:
            return self.values[layout.traces(gather, places)]
        by_shot = self.values.reshape(shape_of(layout.cube.block))
        return by_shot[np.ix_(*places[len(places) - by_shot.ndim :])] if places else by_shot


@dataclass(frozen=True)
class _OwnCoordinate(Table[np.float64]):
    """Of gathers with shots of their own. The `values` are those of the largest."""

    key: str = ""

    def of_gather(
        self, layout: Layout, gather: int, places: Sequence[Indices] | None = None
    ) -> NDArray[np.float64]:
        own = layout.of_gather(gather)
        assert own.cube.flat is not None
        return own.cube.flat.coordinate(self.key)[own.traces(gather, places)]


def read_table(call: Call, key: str, path: Path, shots: Cube) -> Table[np.float64]:
    reader = call.open(key, path)
    per_trace = _is_per_trace(reader, shots)
    return Table(read_finite(reader, "values").ravel(), per_trace, shots.flat is not None)


def header_table(key: str, shots: Cube) -> Table[np.float64] | None:
    """That coordinate, if the traces came with headers, or a log puts their shots off any grid."""
    if shots.flat:
        values = shots.flat.coordinate(key)
        return _OwnCoordinate(values, True, key=key) if shots.flat.own else Table(values, True)
    if shots.places is None or key.startswith("g"):
        return None
    places = shots.places.ravel() - shots.places.mean() * key.endswith("offset")
    return Table(places.imag if "y" in key else places.real, per_trace=False)


def read_mask(call: Call, path: Path, shots: Cube) -> Table[np.int8]:
    """1 live, 0 missing, -1 bad."""
    reader = call.open("mask", path)
    per_trace = _is_per_trace(reader, shots)
    mask = np.empty(reader.size, np.int8)
    for done in range(0, reader.size, _CHUNK):  # a survey has billions of traces
        values = reader.read(min(_CHUNK, reader.size - done), np.float32)
        allowed = np.isin(values, (LIVE, MISSING, BAD, LOST))
        if not allowed.all():
            place = int(np.argmin(allowed))
            raise InputError(
                f"value {done + place + 1} of {reader.name} is {values[place]:g}; "
                "use 1 for live, 0 for missing and -1 for bad, or 2 for lost"
            )
        mask[done : done + len(values)] = values
    return Table(mask, per_trace, shots.flat is not None)


def read_finite(reader: Reader, what: str) -> NDArray[np.float64]:
    return require_finite(reader.read_all(np.float64), reader.name, what)


def require_finite(values: NDArray[Number], name: str, what: str) -> NDArray[Number]:
    if not np.isfinite(values).all():
        place = int(np.argmin(np.isfinite(values))) + 1
        raise InputError(f"value {place} of {name} is NaN or infinite; give finite {what}")
    return values


def _is_per_trace(reader: Reader, shots: Cube) -> bool:
    if shots.flat:
        if reader.size != (traces := prod(shape_of(shots.flat.axes[1:]))):
            raise InputError(
                f"{reader.name} holds {reader.size} values; give one per trace ({traces})"
            )
        return True
    per_trace = long_lengths(reader.axes) != long_lengths(shots.block)
    if per_trace and long_lengths(reader.axes) != long_lengths(shots.axes[1:]):
        raise InputError(
            f"{reader.name} holds {sizes(reader.axes)} values; give one per shot "
            f"({sizes(shots.block)}) or one per trace ({sizes(shots.axes[1:])})"
        )
    return per_trace


def not_finite(
    samples: Samples, traces: Indices, name: str, advice: str = "", firsts: Indices | None = None
) -> InputError:
    """The error that names the first bad sample.

    Each row is the trace that `traces` says, from its sample in `firsts` on; both count from 0.
    """
    row, sample = divmod(int(np.argmin(np.isfinite(samples))), samples.shape[-1])
    sample += 0 if firsts is None else int(firsts.flat[row])
    return InputError(
        f"{name} has NaN or infinity at sample {sample + 1} of trace {traces.flat[row] + 1}; "
        f"replace such samples with zeros{advice}"
    )
