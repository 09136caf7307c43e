"""What every method returns."""

from dataclasses import dataclass
from math import prod

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.traces import Traces
from rsfdeblend.arrays import Samples


@dataclass(frozen=True)
class Separation:
    """`shots` are the separated traces: receiver axes, shot axes, time.

    `misfit` is |b - B x| / |b| for the filtered estimate x of each iteration. What the last one
    leaves unexplained is shared among the shots that cover it, so `shots` honour the record.
    """

    shots: Samples
    misfit: NDArray[np.float64]


def silence(observed: Record | Traces) -> Separation:
    return Separation(np.zeros(observed.shape, np.float32), np.zeros(0))


def from_table(
    table: Samples, observed: Record | Traces, misfit: NDArray[np.float64]
) -> Separation:
    """The first rows of `table` are the shots, in units of `observed.scale`. No copy is made."""
    shots = table[: prod(observed.shape[:-1])].reshape(observed.shape)
    shots *= np.float32(observed.scale)
    return Separation(shots, misfit)
