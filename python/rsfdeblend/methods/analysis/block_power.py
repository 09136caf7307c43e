"""The power of a record in short blocks, and which shots each block holds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.dither import dominant_period
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.arrays import Indices

Values = NDArray[np.float64]

_BLOCKS = 16, 256  # in a shot: the fewest and the most
_KEPT = 192  # of the loudest blocks, and at most as many of the others, which stand for the rest
_QUIET = 0.1  # the quantile of the power under which differences are of no interest
_LEAST = 1e-9  # of the largest power


@dataclass(frozen=True)
class BlockPower:
    """Each block has a `power`, to which the `quiet` level is added, and stands for `count` blocks.

    A block holds cells, from its `first` on. A cell is a `shot` at a `time`, in blocks, with
    the squared amplitude of its `code`. A shot lasts for `duration` blocks.
    """

    quiet: float
    duration: float
    power: Values
    count: Values
    first: Indices
    shot: Indices
    time: Values
    code: Values

    def cells(self, block: int) -> range:
        return range(self.first[block], np.append(self.first, len(self.shot))[block + 1])


def block_length(record: Record) -> int:
    """In samples: the dominant period, over which the power of a wavelet is steady."""
    nt, period = record.shape[-1], dominant_period(record.samples.reshape(-1, 1), 1.0) or 1.0
    return max(round(np.clip(period, nt / _BLOCKS[1], nt / _BLOCKS[0])), 1)


def block_power(record: Record, receiver: int, length: int) -> BlockPower | None:
    """None if next to nothing of that receiver's record is known, and not silent."""
    acquisition, nt = record.acquisition, record.shape[-1]
    blocks = acquisition.record_size // length
    samples, weights = (
        rows[receiver % len(rows), : blocks * length].reshape(blocks, length)
        for rows in (record.samples, record.weights)
    )
    power = np.einsum("ij,ij->i", samples, samples).astype(float) / length
    usable = np.flatnonzero(weights.all(axis=1) & (power > 0))
    if len(usable) < _BLOCKS[0]:
        return None
    ranked = usable[np.argsort(-power[usable], kind="stable")]
    quiet = max(power[ranked[-int(_QUIET * len(ranked))]], _LEAST * power[ranked[0]])
    count, stride = np.zeros(blocks + 1), max((len(ranked) - 1) // _KEPT, 1)
    count[ranked[:_KEPT]], count[ranked[_KEPT::stride]] = 1, stride

    shot, start, begin, end = acquisition.placements
    codes = record.fired[receiver] * (acquisition.codes.gains**2 if acquisition.codes else 1.0)
    reached = np.minimum(begin[:, None] // length + np.arange(nt // length + 2), blocks)
    held = (reached * length < end[:, None]) & (codes[shot, None] > 0) & (count[reached] > 0)
    order = np.argsort(reached[held], kind="stable")
    piece, block = np.nonzero(held)[0][order], reached[held][order]
    time = block + 0.5 - start[piece] / length
    kept, first = np.unique(block, return_index=True)
    cells = first, shot[piece], time, codes[shot[piece]]
    return BlockPower(quiet, nt / length, power[kept] + quiet, count[kept], *cells)
