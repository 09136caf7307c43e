"""What the audits of a log take, and what that of single shots returns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.arrays import Flags, Indices, Numbers, Samples, Seconds


@dataclass(frozen=True)
class Heard:
    """One receiver's recording.

    Attributes:
        data: as the `acquisition` says, which is that of a recording, with the times as they stand.
        rows: for each shot of the acquisition, in its shape, its flat row of the log, or -1.
        along: the coherent shot axes, counted from 0.
        mask: per shot, as in `deblend_fourier`.
    """

    data: Samples
    acquisition: Acquisition
    rows: Indices
    along: tuple[int, ...]
    mask: NDArray[np.int8] | None = None


class Added(NamedTuple):
    """One shot that the log lacks, as in `ShotFindings`."""

    after: int
    delay: float
    confidence: float
    place: dict[int, float]


@dataclass(frozen=True)
class ShotFindings:
    """The first three have an entry for each row of the log, and `added_` for each added shot.

    Attributes:
        shifts: how much later the shot was fired than logged, s. Exactly 0 where the log stands.
        unfired: whether it was never fired.
        confidence: of either change, from 0 to 1.
        added_after: the row of a logged shot that was fired shortly before an unlogged one.
        added_delays: how much later that was fired than the corrected time of this row, s.
        jitter: the rms shift, if all times were found to be unsteady; else 0.
        doubted: the rows whose shots are too weak at their times, but were found nowhere else.
        added_places: the shares of some rows' places that add up to its own, in whatever unit the
            log has. It is empty where the data do not tell.
    """

    shifts: Seconds
    unfired: Flags
    confidence: Numbers
    added_after: Indices
    added_delays: Seconds
    added_confidence: Numbers
    jitter: float = 0.0
    doubted: tuple[int, ...] = ()
    added_places: tuple[dict[int, float], ...] = ()
