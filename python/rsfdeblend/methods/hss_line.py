"""What both solvers of HSS need: the line's axes, its blocks, its band and their ranks."""

from dataclasses import dataclass
from math import ceil, floor, log2

import numpy as np

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.errors import InputError
from rsfdeblend.filters.partition import SortedLine
from rsfdeblend.methods.analysis.spectrum import Spectrum

_NARROWEST = 4  # shots in a block
_RECEIVERS_FOR_BAND = 16


@dataclass(frozen=True)
class Line:
    """`axes` are the receiver and the shot axis. If `joint`, the sources are coherent too."""

    axes: tuple[int, int]
    joint: bool
    shape: tuple[int, int]
    sorted: SortedLine

    @classmethod
    def of(
        cls,
        record: Record,
        coherent: tuple[int, ...],
        spacing: tuple[float, ...] | None,
        origin: tuple[float, ...] | None,
        moving: bool,
    ) -> "Line":
        axes, joint = _line_axes(record, coherent)
        shape = record.shape[axes[0]], record.shape[axes[1]]
        steps, origins = _on(axes, spacing, 1.0), _on(axes, origin, 0.0)
        return cls(axes, joint, shape, SortedLine.regular(shape, steps, origins, moving))

    def panels(self, record: Record) -> np.ndarray:
        """The numbers of the gather's traces as (matrix, source, trace of the line)."""
        rows = np.arange(np.prod(record.shape[:-1])).reshape(record.shape[:-1])
        rows = np.moveaxis(rows, self.axes, (-2, -1)).reshape(-1, self.shape[0] * self.shape[1])
        return rows[None] if self.joint else rows[:, None]

    @property
    def most_levels(self) -> int:
        return max(floor(log2(self.shape[1] / _NARROWEST)), 0)

    def require_partition(self, levels: int | None, overlap: int | None) -> None:
        if min(levels or 0, overlap or 0) < 0:
            raise InputError("levels= and overlap= cannot be negative")
        if levels is not None and levels > (most := self.most_levels):
            raise InputError(
                f"levels={levels} is too many for {self.shape[1]} shots; give at most {most}"
            )


def top_of_band(record: Record, lowest: float) -> float:
    """Where the record's spectrum ends, in cycles per sample. Cut traces would reach Nyquist."""
    some = record.samples[:: ceil(len(record.samples) / _RECEIVERS_FOR_BAND)]
    return min(max(Spectrum.of(some).top, lowest), 0.5)


def _line_axes(record: Record, coherent: tuple[int, ...]) -> tuple[tuple[int, int], bool]:
    """The receiver axis and the shot axis, and whether the sources are coherent too."""
    first_shot_axis = len(record.shape) - 1 - record.shot_axes
    long = [axis for axis in coherent if record.shape[axis] > 1]
    receivers = [axis for axis in range(first_shot_axis) if record.shape[axis] > 1]
    shots = sorted((axis for axis in long if axis >= first_shot_axis), key=record.shape.__getitem__)
    if len(receivers) != 1 or receivers[0] not in long or not shots:
        raise InputError(
            "method=hss needs the shots and the receivers of one line; give along=2,4 for time, "
            "shot, source, receiver, or along=2,3 without a source axis"
        )
    return (receivers[0], shots[-1]), len(shots) > 1


def _on(
    axes: tuple[int, int], values: tuple[float, ...] | None, unset: float
) -> tuple[float, float]:
    return (unset, unset) if values is None else (values[axes[0]], values[axes[1]])
