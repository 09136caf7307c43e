"""Add pieces of one flat array into another, each delayed by a fraction of a sample."""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.kernels.compiling import kernel
from rsfdeblend.kernels.simd import LANES, load, load_within, scratch, splat, store, store_within
from rsfdeblend.kernels.team import ALONE, Team

TAPS = 32
# Kaiser window by number of taps. The error of a shift stays under -85 dB up to 0.81 of Nyquist
# with 32 taps, under -60 dB up to 0.73 with 16, and under -45 dB up to 0.6 with 8.
_KAISER_BETA = {8: 5.0, 16: 6.8, 32: 9.4}
ON_GRID = 1e-5  # samples; float64 seconds resolve 1e-6 of a 0.1 ms sample after a week
_TABLE = 4096  # fractions
_NOTHING = np.empty((0, 0), np.float32)
_BLOCK = 4 * LANES  # four independent sums hide the latency of a multiply-add


def split_position(position: NDArray[np.float64]) -> tuple[Indices, NDArray[np.float64]]:
    """Whole samples and the fraction in [0, 1). Rounding error beside a sample is dropped."""
    whole = np.floor(position + ON_GRID)
    fraction = position - whole
    return whole.astype(np.int64), np.where(fraction < ON_GRID, 0.0, fraction)


def taps_for(error: float) -> int:
    """The fewest taps that shift seismic data with about that relative error."""
    return 8 if error > 1e-3 else 16 if error > 2e-4 else TAPS


def sinc_taps(fraction: NDArray[np.float64], taps: int, cutoff: float = 1.0) -> Samples:
    """Per fraction, the weights of samples 1 - taps/2 ... taps/2 for the value at that fraction.

    They pass what lies under that share of Nyquist.
    """
    distance = np.arange(1 - taps // 2, taps // 2 + 1) - fraction[:, None]
    beta = _KAISER_BETA[taps]
    window = np.i0(beta * np.sqrt(1 - (2 * distance / taps) ** 2)) / np.i0(beta)
    return np.asarray(cutoff * np.sinc(cutoff * distance) * window, np.float32)


@cache
def _table(taps: int) -> Samples:
    return np.ascontiguousarray(sinc_taps(np.arange(_TABLE + 1) / _TABLE, taps)[:, ::-1])


@dataclass(frozen=True)
class Shifts:
    """A sparse linear map: target[n] += sum over j of taps[j] source[n + lag + j], piece by piece.

    A row of `pieces` holds the source's begin and end, the target's begin and end, the lag and the
    number of taps. The source counts as zero outside its piece. `active`, unless empty, says for
    each row of the source which pieces count.
    """

    pieces: Indices
    taps: Samples
    active: NDArray[np.bool_] = field(default_factory=lambda: np.empty((0, 0), bool))

    @classmethod
    def delays(
        cls,
        source: tuple[Indices, Indices],
        target: tuple[Indices, Indices],
        whole: Indices,
        fraction: NDArray[np.float64],
        taps: int = TAPS,
        tabled: bool = False,
    ) -> Self:
        """Each piece's first source sample lands on target index `whole + fraction`.

        `tabled` taps are far quicker to make, and off by 1e-4 of a sample.
        """
        exact = fraction == 0
        reach = np.where(exact, 0, taps // 2)
        count = np.where(exact, 1, taps)
        if tabled:
            weights = _table(taps)[np.rint(fraction * _TABLE).astype(np.int64)]
        else:
            weights = np.ascontiguousarray(sinc_taps(fraction, taps)[:, ::-1])
        weights[exact] = np.eye(1, taps, dtype=np.float32)
        lag = source[0] - whole - reach
        begin = np.maximum(target[0], source[0] - lag - count + 1)
        end = np.minimum(target[1], source[1] - lag)
        return cls(np.column_stack([*source, begin, end, lag, count]).astype(np.int64), weights)

    def transposed(self) -> Self:
        """The exact adjoint."""
        pieces = self.pieces[:, [2, 3, 0, 1, 4, 5]].copy()
        count = pieces[:, 5]
        pieces[:, 4] = 1 - count - pieces[:, 4]
        weights = np.where(count[:, None] == 1, self.taps, self.taps[:, ::-1])
        return type(self)(pieces, np.ascontiguousarray(weights), self.active)

    def scaled(self, gains: NDArray[np.float64]) -> Self:
        """With a gain for each piece."""
        return replace(self, taps=np.asarray(self.taps * gains[:, None], np.float32))

    def add(self, source: Samples, target: Samples, gain: float = 1.0, team: Team = ALONE) -> None:
        """Add `gain` times the map of each row of `source` to that row of `target`."""
        table = self.pieces, self.taps, self.active
        team.share(target.shape[1], _add_shifted, source, _NOTHING, target, *table, gain)

    def subtract(self, source: Samples, base: Samples, target: Samples, team: Team = ALONE) -> None:
        """target = base - the map of `source`, row by row."""
        table = self.pieces, self.taps, self.active
        team.share(target.shape[1], _add_shifted, source, base, target, *table, -1.0)


@kernel
def _add_shifted(
    source: Samples,
    base: Samples,
    target: Samples,
    pieces: Indices,
    taps: Samples,
    active: NDArray[np.bool_],
    gain: float,
    first: int,
    stop: int,
) -> None:
    """Only the target's columns from `first` to `stop` are touched.

    They start from `base`, unless that is empty.
    """
    edge = scratch(_BLOCK + TAPS + LANES)
    scale = splat(gain)
    for row in range(len(source)):
        given, made = row * source.shape[1], row * target.shape[1]
        for n in range(made + first, made + stop if base.size else 0, LANES):
            store_within(target, n, load_within(base, n, n, made + stop), n, made + stop)
        for piece in range(len(pieces)):
            if active.size and not active[row, piece]:
                continue
            low, high = given + pieces[piece, 0], given + pieces[piece, 1]
            begin, end = made + max(pieces[piece, 2], first), made + min(pieces[piece, 3], stop)
            lag, count = given - made + pieces[piece, 4], pieces[piece, 5]
            for n in range(begin, end, _BLOCK):
                a = b = c = d = splat(0.0)
                at = n + lag
                if low <= at and at + _BLOCK + count <= high:
                    for j in range(count):
                        weight = splat(taps[piece, j])
                        a += weight * load(source, at + j)
                        b += weight * load(source, at + j + LANES)
                        c += weight * load(source, at + j + 2 * LANES)
                        d += weight * load(source, at + j + 3 * LANES)
                else:
                    for k in range(0, _BLOCK + count, LANES):
                        store(edge, k, load_within(source, at + k, low, high))
                    for j in range(count):
                        weight = splat(taps[piece, j])
                        a += weight * load(edge, j)
                        b += weight * load(edge, j + LANES)
                        c += weight * load(edge, j + 2 * LANES)
                        d += weight * load(edge, j + 3 * LANES)
                k = n
                for total in (a, b, c, d):
                    if k + LANES <= end:
                        store(target, k, load(target, k) + scale * total)
                    elif k < end:
                        updated = load_within(target, k, begin, end) + scale * total
                        store_within(target, k, updated, begin, end)
                    k += LANES
