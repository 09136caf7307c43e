"""The values of a mask, and the status that it gives each trace."""

from math import prod
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsfdeblend.errors import InputError

if TYPE_CHECKING:
    from rsfdeblend.acquisition.recording import Acquisition

LIVE = 1
MISSING = 0  # the shot left nothing in the record
BAD = -1  # its span of the record is ignored
LOST = 2  # the shot is in the record, but its own combed trace is not to be used


def trace_status(
    mask: ArrayLike | None, shape: tuple[int, ...], shots: int
) -> NDArray[np.int8] | None:
    """The mask as (receiver, shot), or None if every trace is live."""
    if mask is None:
        return None
    values = np.asarray(mask)
    if not np.isin(values, (LIVE, MISSING, BAD, LOST)).all():
        raise InputError("the mask may hold only 1 (live), 0 (missing), -1 (bad) and 2 (lost)")
    try:
        status = np.broadcast_to(values, shape).astype(np.int8).reshape(-1, shots)
    except ValueError:
        raise InputError(f"a mask of shape {values.shape} does not fit {shape} traces") from None
    return None if (status == LIVE).all() else status


def coded_status(
    mask: ArrayLike | None, shape: tuple[int, ...], acquisition: "Acquisition"
) -> NDArray[np.int8] | None:
    """`trace_status`, in which a shot whose code is zero is missing, unless it is marked bad."""
    shots, codes = acquisition.times.size, acquisition.codes
    status = trace_status(mask, shape, shots)
    if codes is None or codes.fired.all():
        return status
    if status is None:
        status = np.full((prod(shape) // shots, shots), LIVE, np.int8)
    return np.where(codes.fired | (status == BAD), status, np.int8(MISSING))
