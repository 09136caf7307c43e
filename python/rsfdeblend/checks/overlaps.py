"""Combed traces hold the same samples where they overlap. This measures how well they do."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from rsfdeblend.acquisition.shifting import TAPS, Shifts, sinc_taps, split_position
from rsfdeblend.arrays import Flags, Indices, Numbers, Samples

# Of Nyquist. Above it no interpolation is exact, and traces that were shifted by FFT ring.
_CUTOFF = 0.7
_EDGE = TAPS // 2  # samples at each end of a trace that the filter cannot judge
_SHORTEST = 8  # samples of an overlap
_NEWTON_STEPS = 4


@dataclass(frozen=True)
class Sums:
    """For each pair: the energies of its two traces in their overlap, and their product."""

    early: Numbers
    late: Numbers
    product: Numbers

    @property
    def energy(self) -> Numbers:
        return self.early + self.late

    @property
    def difference(self) -> Numbers:
        return np.maximum(self.energy - 2 * self.product, 0)

    @property
    def misfit(self) -> Numbers:
        """0 for equal traces, about 1 for unrelated ones, and 2 for opposite ones."""
        return _ratio(self.difference, self.energy)

    @property
    def correlation(self) -> Numbers:
        return _ratio(self.product, np.sqrt(self.early * self.late))

    def pooled(self) -> "Sums":
        """Over the receivers."""
        return Sums(self.early.sum(axis=0), self.late.sum(axis=0), self.product.sum(axis=0))


@dataclass(frozen=True)
class Pairs:
    """Traces of `nt` samples; each `late` one begins `lags` samples after its `early` one."""

    early: Indices
    late: Indices
    lags: Numbers
    nt: int

    @classmethod
    def in_order(cls, positions: Numbers, nt: int, live: Flags) -> Self:
        """Each `live` trace with the next in time. `positions` are the firing times in samples."""
        order = np.flatnonzero(live)[np.argsort(positions[live], kind="stable")]
        return cls(order[:-1], order[1:], np.diff(positions[order]), nt)

    def at(self, lags: Numbers) -> "Pairs":
        return Pairs(self.early, self.late, lags, self.nt)

    def only(self, chosen: Flags | Indices) -> "Pairs":
        return Pairs(self.early[chosen], self.late[chosen], self.lags[chosen], self.nt)

    @cached_property
    def lengths(self) -> Indices:
        """The samples that are compared."""
        lengths = self.nt - 2 * _EDGE - np.ceil(np.minimum(abs(self.lags), self.nt)).astype(int)
        return np.where(lengths < _SHORTEST, 0, lengths)

    def sums(self, rows: Samples, live: Flags, *, quickly: bool = False) -> Sums:
        """Of (receiver, shot, time), as (receiver, pair). Muted samples do not count.

        `quickly`, they do, and the sums may overflow.
        """
        sums = np.zeros((3, len(rows), len(self.lags)))
        for receiver, traces in enumerate(rows):
            early, late = self._aligned(traces, quickly)
            for k, (one, other) in enumerate([(early, early), (late, late), (early, late)]):
                sums[k, receiver] = (
                    np.vecdot(one, other)
                    if quickly
                    else np.einsum("ij,ij->i", one, other, dtype=float)
                )
        return Sums(*np.where(live[:, self.early] & live[:, self.late], sums, 0))

    def measured(self, traces: Samples, reach: float) -> "Pairs":
        """With the lags, within `reach` samples of these, at which the `traces` fit best."""
        starts = np.array([self._nearest_fit(traces, k, reach) for k in range(len(self.lags))])
        pairs = self.at(starts.astype(np.float64))
        for _ in range(_NEWTON_STEPS):
            early, late = pairs._aligned(traces, False)
            slope = np.zeros_like(late)
            slope[:, 2:-2] = (8 * (late[:, 3:-1] - late[:, 1:-3]) - late[:, 4:] + late[:, :-4]) / 12
            slope[:, 2:-2] *= (late[:, 4:] != 0) & (late[:, :-4] != 0)
            change, size = (
                np.einsum("ij,ij->i", slope, x, dtype=float) for x in (late - early, slope)
            )
            pairs = pairs.at(pairs.lags + np.clip(_ratio(change, size), -0.5, 0.5))
        return pairs

    def _nearest_fit(self, traces: Samples, pair: int, reach: float) -> float:
        """The whole lag with the least misfit; the given one where the traces cannot tell."""
        nt, given = self.nt, float(self.lags[pair])
        longest = nt - 2 * _EDGE - _SHORTEST
        low, high = max(np.floor(given - reach), -longest), min(np.ceil(given + reach), longest)
        if low > high:
            return given
        lags = np.arange(int(low), int(high) + 1)
        early, late = (traces[one[pair]].astype(np.float64) for one in (self.early, self.late))
        spectrum = np.fft.rfft(early, 2 * nt) * np.fft.rfft(late, 2 * nt).conj()
        energy = np.zeros(len(lags))
        for trace, own in (early, lags), (late, -lags):
            running = np.append(0, np.cumsum(trace**2))
            energy += running[nt + np.minimum(own, 0)] - running[np.maximum(own, 0)]
        faint = 1e-6 * (early @ early + late @ late)
        fits = _ratio(2 * np.fft.irfft(spectrum)[lags], energy + faint)
        return float(lags[fits.argmax()]) if fits.max() > 0.5 else given

    def _aligned(self, traces: Samples, quickly: bool) -> tuple[Samples, Samples]:
        """Both traces of each pair on the samples of the early one; zero outside the overlap."""
        made = np.zeros((2, len(self.lags), self.nt), np.float32)
        source = np.ascontiguousarray(traces).reshape(1, -1)
        self._filters.add(source, made.reshape(1, -1))
        if not quickly and not source.all():
            muted = np.zeros_like(made)
            spread = Shifts(self._filters.pieces, np.ones_like(self._filters.taps))
            spread.add((source == 0).astype(np.float32), muted.reshape(1, -1))
            made *= muted.max(axis=0) < _SHORTEST / 2  # single zeros are samples like any other
        return made[0], made[1]

    @cached_property
    def _filters(self) -> Shifts:
        nt, used = self.nt, np.flatnonzero(self.lengths)
        whole, fraction = split_position(self.lags[used])
        begin = used * nt + np.maximum(whole + (fraction > 0), 0) + _EDGE
        pieces, taps = [], []
        for side, trace in enumerate([self.early[used], self.late[used]]):
            start = side * len(self.lags) * nt
            lag = trace * nt - (start + used * nt + side * whole) - _EDGE
            ends = trace * nt, (trace + 1) * nt, start + begin, start + begin + self.lengths[used]
            pieces.append(np.column_stack([*ends, lag, np.full(len(used), TAPS)]))
            taps.append(sinc_taps(side * fraction, TAPS, _CUTOFF)[:, ::-1])
        return Shifts(np.concatenate(pieces).astype(np.int64), np.concatenate(taps))


def _ratio(above: Numbers, below: Numbers) -> Numbers:
    return np.divide(above, below, out=np.zeros(np.shape(above)), where=below > 0)
