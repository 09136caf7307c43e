"""Any denoiser of a gather as the coherency filter: a plug-and-play prior."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rsfdeblend.arrays import Samples
from rsfdeblend.filters.grid import EMPTY, TraceGrid
from rsfdeblend.filters.sliced import SlicedFilter
from rsfdeblend.kernels.simd import aligned_zeros
from rsfdeblend.kernels.team import Team

Denoiser = Callable[[Samples, float], Samples]

# The loop's levels are thresholds on coefficients, and one of three standard deviations removes
# white noise. `solvers.thresholds.ExponentialDecay` counts on that ratio to know when to stop.
_DEVIATIONS = 3.0


@dataclass(frozen=True)
class Prior:
    """`denoiser(gather, deviation)` works in the data's units, and may spoil or keep its argument.

    With `margins`, the gather has traces beyond its edges, as `TraceGrid` says.
    """

    denoiser: Denoiser
    margins: bool = True


class Denoised:
    """A `TableFilter` that gives each panel of `grid` to the `denoiser`, with zeros in empty cells.

    The table is in units of `scale`. `windows` is the Fourier filter that the denoiser replaces. It
    tells the first level, and lends its band, its statics and its fractional delays.
    """

    def __init__(
        self, denoiser: Denoiser, grid: TraceGrid, scale: float, windows: SlicedFilter, team: Team
    ) -> None:
        self._denoiser, self._cells, self._scale = denoiser, grid.cells, np.float32(scale)
        self._windows, self._team = windows, team
        self._room: tuple[Samples, Samples, Samples] | None = None

    def peak(self, traces: Samples) -> float:
        return self._windows.peak(traces)

    def __call__(self, traces: Samples, level: float) -> None:
        fourier, statics, team = self._windows.transform, self._windows.statics, self._team
        if statics.is_identity:
            self._denoise(traces, traces, level)
            return
        first, (given, made, table) = -fourier.hop, self._room_for(traces)
        fourier.analyse(traces, first, given, team, statics.remove)
        fourier.synthesise(given, first, traces, fourier.new_carry(len(traces)), team)
        self._denoise(traces, table, level)
        # A shift in windows and back is right only to 55 dB. So only what was removed makes the
        # round trip, and the error falls with the level.
        table -= traces
        fourier.analyse(table, first, made, team)
        made += given
        statics.note(given, made, team)
        carry = fourier.new_carry(len(traces))
        fourier.synthesise(made, first, traces, carry, team, statics.restore)
        statics.learn()

    def _room_for(self, traces: Samples) -> tuple[Samples, Samples, Samples]:
        if self._room is None:
            fourier, (rows, nt) = self._windows.transform, traces.shape
            count = fourier.window_count(nt, -fourier.hop)
            given, made = (fourier.new_slices(count, rows) for _ in range(2))
            self._room = given, made, aligned_zeros(rows, nt)
        self._room[2].fill(0)  # rows in no cell
        return self._room

    def _denoise(self, given: Samples, made: Samples, level: float) -> None:
        deviation = level * float(self._scale) / _DEVIATIONS
        for cells in self._cells:
            used = cells != EMPTY
            gather = given[cells]  # a new array
            gather[~used] = 0
            gather *= self._scale
            clean = self._denoiser(gather, deviation)[used]
            clean /= self._scale
            made[cells[used]] = clean
