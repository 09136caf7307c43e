"""Shrinks a model's short-time spectra, each frequency by its energy in the neighbouring rows.

An arrival on field data has a band of its own, which narrows with time. Judged as a whole, it would
take the interference at all other frequencies into the model with it.
"""

from math import prod

import numpy as np

from rsfdeblend.arrays import Samples
from rsfdeblend.kernels.cells import CELL
from rsfdeblend.kernels.compiling import helper, kernel
from rsfdeblend.kernels.simd import (
    LANES,
    Vector,
    aligned_zeros,
    lane_max,
    load,
    maximum,
    scratch,
    splat,
    store,
)
from rsfdeblend.kernels.team import ALONE, Team
from rsfdeblend.transforms.shorttime import LONGEST, SHORTEST, ShortTimeFourier

_PERIODS = 3  # in a window
_COLOUR = 0.5  # favours the frequencies at which the atoms are strong; whitening them lost 1 dB
_BATCH = 8  # windows whose spectra are held at once
_GOLDEN = 0.618034  # of a hop: windows that move by this never return to a place


def window_for(period: float) -> int:
    """The samples of a window, for a dominant `period` in samples."""
    return min(max(round(_PERIODS * period / SHORTEST), 1) * SHORTEST, LONGEST)


class SpectralShrinkage:
    """Multiplies each coefficient by max(0, 1 - level^2 limits / power).

    `response` is the model that an adjoint makes of white noise, and `limits` has one value for 16
    of its samples. The power is averaged over `rows` on either side. The windows move with every
    call, so their seams leave no trace.
    """

    def __init__(self, response: Samples, window: int, rows: int, team: Team = ALONE) -> None:
        self._fourier, self._rows, self._team = ShortTimeFourier(window), rows, team
        shape = response.shape
        self._span, count = shape[-2], prod(shape[:-1])
        padded = -(-count // LANES) * LANES
        self._table = aligned_zeros(padded, shape[-1])
        self.values = self._table[:count].reshape(shape)  # what a call shrinks, in place
        self._slices = self._fourier.new_slices(_BATCH, padded)
        self._gains, self._calls = self._fourier.new_gains(padded), 0
        self.values[...] = response
        self._emphasis = self._colour() ** np.float32(_COLOUR)

    def _colour(self) -> Samples:
        """The power of `values` at each frequency, over its mean."""
        fourier, power = self._fourier, np.zeros((self._fourier.blocks, LANES))
        for begin in range(0, self._table.shape[1], _BATCH * fourier.hop):
            fourier.analyse(self._table, begin - fourier.hop, self._slices, self._team, self._gains)
            power += np.einsum("wbrpf,wbrpf->bf", self._slices, self._slices)
        return np.asarray(power.ravel() / (power.mean() or 1) + 0.05, np.float32)

    def __call__(self, limits: Samples, level: float) -> float:
        """Returns the level at which all of `values` would vanish."""
        fourier, table, team, hop = self._fourier, self._table, self._team, self._fourier.hop
        first = -hop - int(self._calls * _GOLDEN % 1 * hop)
        self._calls += 1
        count, carry = fourier.window_count(table.shape[1], first), fourier.new_carry(len(table))
        largest = 0.0
        for done in range(0, count, _BATCH):
            slices, begin = self._slices[: count - done], first + done * hop
            fourier.analyse(table, begin, slices, team, self._gains)
            arguments = (
                slices,
                limits.reshape(-1, limits.shape[-1]),
                self._emphasis,
                begin + hop,
                float(level),
                self._span,
                self._rows,
            )
            largest = max(largest, *team.share(len(slices), _shrink, *arguments))
            fourier.synthesise(slices, begin, table, carry, team, self._gains)
        return float(largest**0.5)


@kernel
def _shrink(
    slices: Samples,
    limits: Samples,
    emphasis: Samples,
    middle: int,
    level: float,
    span: int,
    rows: int,
    first: int,
    stop: int,
) -> float:
    """`limits` is (row, time), and `middle` the sample in the middle of the first window."""
    blocks, largest = slices.shape[1], splat(0.0)
    power = scratch(span * LANES)
    for window in range(first, stop):
        time = min(max(middle // LANES + window * blocks, 0), limits.shape[1] - 1)
        for top in range(0, len(limits), span):
            corner, stride = (
                (window * blocks * slices.shape[2] + top) * CELL,
                slices.shape[2] * CELL,
            )
            for block in range(blocks):
                begin, own = corner + block * stride, load(emphasis, block * LANES)
                for row in range(span):
                    store(power, row * LANES, own * _power(slices, begin + row * CELL))
                for row in range(span):
                    low, high, ratio = max(row - rows, 0), min(row + rows + 1, span), splat(0.0)
                    for other in range(low, high):
                        ratio += load(power, other * LANES)
                    ratio *= splat(1 / (limits[top + row, time] * (high - low)))
                    largest = maximum(largest, ratio)
                    lost = splat(level * level) / (ratio + splat(1e-30))
                    gain, at = maximum(splat(1.0) - lost, splat(0.0)), begin + row * CELL
                    store(slices, at, gain * load(slices, at))
                    store(slices, at + LANES, gain * load(slices, at + LANES))
    return float(lane_max(largest))


@helper
def _power(slices: Samples, at: int) -> Vector:
    real, imag = load(slices, at), load(slices, at + LANES)
    return real * real + imag * imag
