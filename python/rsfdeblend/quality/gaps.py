"""The error of filling gaps, from what as loud a part of the data loses when it is withheld.

A trial with the gaps in their places would only fill them in the same way again.
"""

from collections.abc import Iterator
from copy import copy
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.status import BAD, LIVE, LOST, MISSING
from rsfdeblend.arrays import Flags, Samples
from rsfdeblend.quality.measures import energy
from rsfdeblend.quality.yardstick import Yardstick

if TYPE_CHECKING:
    from rsfdeblend.acquisition.recording import Acquisition

_MOVES = np.linspace(2, 6, 41)  # lengths of a shot, by which the gaps of a record may move
_STEPS = [way * step for step in range(2, 16) for way in (1, -1)]  # shots, for masked traces
_PLACES = 3  # whose median counts; at an end or an apex, a gap costs far more
_END = 2  # shots of a line
_FAINT = 0.1  # of the error without gaps


def gap_error(
    yardstick: Yardstick,
    acquisition: "Acquisition",
    status: NDArray[np.int8],
    counted: Flags,
    elsewhere: float,
) -> NDArray[np.float64] | float:
    """Squared, for each sample. It is left out if the gaps hide far less than is wrong `elsewhere`.

    `status` and `counted` have a value for each trace.
    """
    fired = yardstick.shots * (status != MISSING)[..., None]
    masks = [only_missing(status)]
    if (masked := np.isin(status, (LOST, BAD))).any():
        # A bad trace takes its span from the shots that overlap it, even if it stays dead itself.
        if not (costly := masked & (counted | (status == BAD))).any():
            return 0.0
        masks = [*_traces_moved(status, costly, acquisition.times.size)]
    elif (withheld := _spans_moved(fired, yardstick.unknown, acquisition, elsewhere)) is not None:
        acquisition = copy(acquisition)
        acquisition.unrecorded, acquisition.unknown = None, withheld
    else:
        return 0.0
    data = acquisition.data_of(fired)
    losses = [yardstick.again(data, acquisition, mask).shots - yardstick.shots for mask in masks]
    if (masked & ~counted).any() and not (masked & counted).any():
        for loss, mask in zip(losses, masks, strict=True):
            loss[mask != LIVE] = 0
    which = -1 if has_open_end(yardstick, masked, acquisition) else len(losses) // 2
    return np.asarray(np.square(sorted(losses, key=energy)[which], dtype=float))


def has_open_end(yardstick: Yardstick, gaps: Flags, acquisition: "Acquisition") -> bool:
    """Whether a fair part of the lines must be extrapolated, which costs more than any trial."""
    lines = gaps.reshape(-1, acquisition.times.size)[:, yardstick.lines]
    at_ends = np.count_nonzero(lines[..., :_END]) + np.count_nonzero(lines[..., -_END:])
    return bool(at_ends and at_ends >= _FAINT * len(lines) * len(yardstick.lines))


def only_missing(status: NDArray[np.int8]) -> NDArray[np.int8] | None:
    missing = status == MISSING
    return np.where(missing, MISSING, LIVE).astype(np.int8) if missing.any() else None


def _traces_moved(status: NDArray[np.int8], gaps: Flags, count: int) -> Iterator[NDArray[np.int8]]:
    """Masks whose `gaps` lie a few of the `count` shots away, where the traces are live."""
    rows, gaps = status.reshape(-1, count), gaps.reshape(-1, count)
    targets = {step: np.roll(gaps, step, axis=1) & (rows == LIVE) for step in _STEPS}
    for step in sorted(targets, key=lambda step: -np.count_nonzero(targets[step]))[:_PLACES]:
        moved = np.where(targets[step], np.roll(rows, step, axis=1), np.where(gaps, LIVE, rows))
        yield moved.astype(np.int8).reshape(status.shape)


def _spans_moved(
    shots: Samples, unknown: Flags | None, acquisition: "Acquisition", elsewhere: float
) -> Flags | None:
    from rsfdeblend.acquisition.recording import ROUGH_TAPS  # loads numba

    if unknown is None or not unknown.any():
        return None
    rows = shots.reshape(-1, acquisition.times.size * acquisition.nt)
    heard = np.zeros((len(rows), acquisition.record_size), np.float32)
    acquisition.blending.add_coded(rows, acquisition.operators(ROUGH_TAPS)[0], heard)
    gaps = unknown & (heard != 0)
    if (hidden := energy(heard[gaps])) <= _FAINT * elsewhere:
        return None
    moves = (np.roll(gaps, round(move * acquisition.span), axis=1) & ~gaps for move in _MOVES)
    return np.asarray(min(moves, key=lambda moved: abs(energy(heard[moved]) - hidden)))
