"""How loud each stretch of a record is expected to be, by the neighbours of the shots in it.

An arrival comes at about the same time after each of several neighbouring shots. Noise that is not
ours does not, since the firing times are dithered.
"""

import numpy as np

from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.arrays import Samples

_MOVEOUT = 1  # stretches, from one shot to the next
_IN_A_ROW = 3  # shots on one side that must all have it
_STRIDES = 1, 2  # two sources may take turns


def supported_power(powers: Samples, length: int, size: int, acquisition: Acquisition) -> Samples:
    """For the `powers` in stretches of `length`, of rows of `size` samples laid end to end."""
    shot, first, begin, end = (one[:, None] for one in acquisition.placements)
    count = -(-acquisition.span // length)
    middles = first + length * np.arange(count) + length // 2
    piece, place = np.nonzero((begin <= middles) & (middles < end))
    middles, cells = middles[piece, place], shot[piece, 0] * count + place
    supported = np.zeros_like(powers)
    for origin in range(0, (len(powers) - 1) * length + 1, size):
        stretches = np.minimum((origin + middles) // length, len(powers) - 1)
        combed = np.zeros((*acquisition.times.shape, count), np.float32)
        combed.flat[cells] = powers[stretches]
        np.maximum.at(supported, stretches, _of_neighbours(combed).flat[cells])
    return supported


def _of_neighbours(combed: Samples) -> Samples:
    """The most that all of the next few shots have, in any one direction."""
    widened = [combed]
    for _ in range(_IN_A_ROW):
        shifts = range(-_MOVEOUT, _MOVEOUT + 1)
        widened.append(np.max([_shifted(widened[-1], by, -1) for by in shifts], axis=0))
    most = np.zeros_like(combed)
    for axis in range(combed.ndim - 1):
        for step in (sign * stride for sign in (-1, 1) for stride in _STRIDES):
            row = [_shifted(widened[k], k * step, axis) for k in range(1, _IN_A_ROW + 1)]
            np.maximum(most, np.min(row, axis=0), out=most)
    return most


def _shifted(values: Samples, by: int, axis: int) -> Samples:
    """With zeros from beyond the ends."""
    moved = np.roll(values, by, axis)
    np.moveaxis(moved, axis, 0)[slice(by) if by >= 0 else slice(by, None)] = 0
    return moved
