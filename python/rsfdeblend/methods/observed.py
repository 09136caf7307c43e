"""The data of a method that works with firing times, as a `Record`, or without, as `Traces`."""

import numpy as np
from numpy.typing import ArrayLike

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.traces import Traces
from rsfdeblend.arrays import Samples
from rsfdeblend.kernels.team import ALONE, Team


def observe(
    data: ArrayLike, acquisition: Acquisition | None, mask: ArrayLike | None, team: Team = ALONE
) -> Record | Traces:
    return Traces(data, mask) if acquisition is None else Record(data, acquisition, mask, team)


def usable_traces(
    data: ArrayLike, acquisition: Acquisition | None, mask: ArrayLike | None
) -> Samples:
    """The combed traces with a peak near one, and zeros for what is missing or bad."""
    return combed_traces(observe(data, acquisition, mask))


def combed_traces(observed: Record | Traces) -> Samples:
    """In units of `observed.scale`."""
    combed = np.zeros(observed.shape, np.float32)
    observed.add_adjoint(observed.samples, combed, 0.0)
    return combed


def first_estimate(observed: Record | Traces) -> Samples:
    """The record shared evenly among the shots that cover it, in units of `observed.scale`."""
    shots = np.zeros(observed.shape, np.float32)
    observed.add_adjoint(observed.samples * observed.weights, shots, 0.0)
    return shots
