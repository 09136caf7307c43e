"""What the codes do along the shot axes: repeat, or make the interference incoherent."""

from collections.abc import Sequence
from math import prod

import numpy as np

from rsfdeblend.acquisition.codes import ShotCodes
from rsfdeblend.acquisition.dither import SHORTEST_AXIS
from rsfdeblend.arrays import Seconds

_LONGEST_PERIOD = 8  # shots; beyond it the ghosts are too close for a dip to tell them apart
_MOST_PAIRS = 128
_DISJOINT = 0.01  # the energy of a cross-correlation, for signatures in separate bands
_LEAST_CHANGE = 0.1  # of the energy of the interference


def period_along(codes: ShotCodes, shape: tuple[int, ...], axis: int) -> int | None:
    """After how many shots the codes repeat on that axis; None if they are constant or do not.

    Shots that were not fired fit any pattern.
    """
    kind, gain = (
        np.moveaxis(one.reshape(shape), axis, 0) for one in (codes.kinds[codes.which], codes.gains)
    )
    for period in range(1, min(_LONGEST_PERIOD, shape[axis] // 3) + 1):
        early, late = gain[:-period], gain[period:]
        # Measured strengths vary a little from shot to shot.
        same = (kind[:-period] == kind[period:]) & np.isclose(early, late, rtol=0.2)
        if (same | (early * late == 0)).all():
            return period if period > 1 else None
    return None


def codes_scramble(codes: ShotCodes, times: Seconds, length: float, axes: Sequence[int]) -> bool:
    """Whether the codes do the work of dither, for shots that last `length` seconds.

    Another shot lands in a trace through the cross-correlation of their codes (Kontakis, 2023,
    equation 2.3.17). That must be nearly zero, or change from trace to trace on one of the
    `axes` of `times`, for a quarter of the shots.
    """
    flat, fired = times.ravel(), np.flatnonzero(codes.fired)
    order = fired[np.argsort(flat[fired], kind="stable")]
    overlaps = np.diff(flat[order]) < length
    follower = np.full(flat.size, -1)
    follower[order[:-1][overlaps]] = order[1:][overlaps]

    def crosstalk(shot: int) -> np.ndarray:
        pair = [shot, follower[shot]]
        own, other = np.fft.rfft(codes.signatures[codes.which[pair]], 2 * codes.length)
        return np.fft.irfft(other * own.conj())

    def is_scrambled(shot: int, neighbour: int) -> bool:
        shapes = crosstalk(shot), crosstalk(neighbour)
        if np.sum(shapes[0] ** 2) < _DISJOINT:
            return True
        one, other = (
            shape * codes.gains[follower[k]] / codes.gains[k]
            for k, shape in zip((shot, neighbour), shapes, strict=True)
        )
        return bool(np.sum((one - other) ** 2) > _LEAST_CHANGE * np.sum(one**2 + other**2))

    for axis in axes:
        stride, count = prod(times.shape[axis + 1 :]), times.shape[axis]
        shots = np.flatnonzero(
            (follower >= 0) & (np.arange(flat.size) // stride % count < count - 1)
        )
        shots = shots[follower[shots + stride] >= 0]
        shots = np.random.default_rng(0).permutation(shots)[:_MOST_PAIRS].tolist()
        scrambled = sum(is_scrambled(shot, shot + stride) for shot in shots)
        if count >= SHORTEST_AXIS and scrambled > len(shots) / 4:
            return True
    return False
