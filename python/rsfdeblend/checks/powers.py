"""Kernels for the rough look at noise that every gather pays for: powers in short frames."""

import numpy as np

from rsfdeblend.arrays import Flags, Indices, Samples
from rsfdeblend.kernels.compiling import brief_kernel
from rsfdeblend.kernels.simd import LANES, lane_sum, load, splat

_LOUD, _ERRATIC = 2.0, 30.0  # a loud arrival's power over the mean, and how far one may exceed it


@brief_kernel
def block_moments(
    traces: Samples, path: Indices, block: int, power: Samples, sums: Samples
) -> tuple[float, float, float]:
    """Fill the `power` and the `sums` of the blocks of the traces on the `path`.

    Returns their energy, that of the blocks' means, and its part that the next trace shares.
    A `block` is a whole number of vectors.
    """
    energy = low = alike = 0.0
    for row in range(len(path)):
        trace = traces[path[row]]
        for k in range(power.shape[1]):
            squares = plain = splat(0.0)
            for at in range(k * block, (k + 1) * block, LANES):
                values = load(trace, at)
                squares, plain = squares + values * values, plain + values
            power[row, k], sums[row, k] = lane_sum(squares), lane_sum(plain)
            own = np.float64(sums[row, k])
            energy, low = energy + power[row, k], low + own * own
            alike += own * sums[row - 1, k] if row else 0.0
    return energy, low / block, alike / block


def octave_powers(samples: Samples, hop: int, octaves: int) -> Samples:
    """As (frame, octave), from Haar's wavelets. Frame k has its middle on sample k * `hop`."""
    blocks = -(-len(samples) // hop)
    rest, table = np.zeros((2, blocks * hop), np.float32), np.zeros((blocks + 1, octaves + 1), "f")
    rest[0, : len(samples)] = samples
    _add_octaves(rest, table)
    return table


@brief_kernel
def _add_octaves(rest: Samples, table: Samples) -> None:
    """The first row of `rest` is the record. Both are overwritten."""
    blocks, octaves, size = len(table) - 1, table.shape[1] - 1, rest.shape[1]
    for octave in range(octaves + 1):
        source, sums = rest[octave % 2], rest[1 - octave % 2]
        if octave < octaves:
            size //= 2
            for k in range(size):
                sums[k] = source[2 * k] + source[2 * k + 1]
            for k in range(size):
                source[k] = source[2 * k] - source[2 * k + 1]
        length, scale = size // blocks, np.float32(0.5 ** min(octave + 1, octaves))
        for block in range(blocks):
            energy = np.float32(0)
            for value in source[block * length : (block + 1) * length]:
                energy += value * value
            table[block, octave] += scale * energy
            table[block + 1, octave] = scale * energy


def standing_out(power: Samples, expected: Samples, ratio: float) -> tuple[float, float, Flags]:
    """The sums of the `power` that is `ratio` times the `expected`, and of that; and its frames.

    Both are (frame, octave). A loud arrival is often distorted on single traces, so it may be more.
    """
    frames, strengths = np.zeros(len(power), bool), np.zeros(len(power) + 2, np.float32)
    odd, whole = _standing_out(power, expected, ratio, strengths, frames)
    return odd, whole, frames


@brief_kernel
def _standing_out(
    power: Samples, expected: Samples, ratio: float, strengths: Samples, frames: Flags
) -> tuple[float, float]:
    count, octaves = power.shape
    odd = whole = 0.0
    for frame in range(count):
        for octave in range(octaves):
            strengths[frame + 1] += expected[frame, octave]
        whole += strengths[frame + 1]
    floor = whole / max(power.size, 1)
    for frame in range(count):
        own = excess = 0.0
        for octave in range(octaves):
            own += power[frame, octave]
            if power[frame, octave] > ratio * expected[frame, octave] + floor:
                excess += power[frame, octave]
        if excess > 0 and strengths[frame + 1] > 0:
            most = max(strengths[frame], strengths[frame + 1], strengths[frame + 2])
            if not (most > _LOUD * floor * octaves and own < _ERRATIC * most):
                odd, frames[frame] = odd + excess, True
    return odd, whole
