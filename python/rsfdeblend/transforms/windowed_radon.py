"""Linear Radon transforms in overlapping windows of traces."""

from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.kernels.cells import CELL
from rsfdeblend.kernels.compiling import helper, kernel
from rsfdeblend.kernels.phases import phasor
from rsfdeblend.kernels.simd import (
    LANES,
    aligned_empty,
    clear,
    counting_from,
    load,
    scratch,
    splat,
    store,
)
from rsfdeblend.kernels.team import ALONE, Team
from rsfdeblend.transforms.fft import TimeFFT, fast_length
from rsfdeblend.transforms.grid import Grid
from rsfdeblend.transforms.wavelet import RINGING, Wavelet, real_fft_gain, roll_off

_STATE = 2 * CELL  # of a trace: its spectrum at this slope, and the turn to the next


def window_count(traces: int, width: int) -> int:
    """Every trace lies in two."""
    return ceil(traces / (width // 2)) + 1


class WindowedRadon:
    """data[x](t) = sum over windows w and slopes p of taper[w, x] model[w, p](t - p (x - x_w)).

    A window holds `width` traces, an even number, that are neighbours by their `positions`. Windows
    overlap by half, and x_w is the centre of one. `slopes` are in samples per unit of position, and
    the band ends at `top` cycles per sample. Low frequencies cannot tell slopes apart and add up
    over many, so a rho filter evens out the gain: without a `wavelet` the frame is nearly tight.
    """

    def __init__(
        self,
        positions: ArrayLike,
        slopes: Grid,
        width: int,
        nt: int,
        top: float = 0.5,
        wavelet: Wavelet | None = None,
        team: Team = ALONE,
    ) -> None:
        x, hop = np.asarray(positions, np.float64), width // 2
        windows = window_count(len(x), width)
        self.model_shape, self.data_shape = (windows, slopes.n, nt), (len(x), nt)
        lead = ((windows + 1) * hop - len(x)) // 2
        ranks = np.add.outer(hop * np.arange(windows) - lead, np.arange(width))
        self._rows = np.argsort(x, kind="stable")[ranks.clip(0, len(x) - 1)]
        tapers = np.sin(np.pi * (np.arange(width) + 0.5) / width) * (ranks >= 0) * (ranks < len(x))
        centres = np.average(x[self._rows], axis=1, weights=tapers**2)
        offsets = x[self._rows] - centres[:, None]

        # A longer delay moves all of the model out of the trace, and would only lengthen the FFT.
        delays = np.abs(offsets) * np.abs(slopes.positions).max()
        tapers *= delays < nt
        tails = RINGING / (2 * top) + (wavelet.reach if wavelet else 0)
        length = fast_length(nt + delays[tapers > 0].max(initial=0) + tails)
        frequencies = np.arange(ceil(top * length)) / length
        spacing = np.median(np.ptp(offsets, axis=1)) / max(min(width, len(x)) - 1, 1)
        resolved = np.clip(frequencies * slopes.n * abs(slopes.d) * spacing, 1.5 / width, 1)
        gain = roll_off(frequencies, top) * np.sqrt(resolved / slopes.n)
        colour = wavelet.response(length)[: len(gain)] if wavelet else 1
        self._over_tau = TimeFFT(nt, length, gain * colour, team=team)
        self._over_time = TimeFFT(nt, length, real_fft_gain(frequencies, length), team=team)
        lags = offsets / length  # cycles per frequency and slope
        terms = np.stack([tapers, lags * slopes.o, lags * slopes.d], axis=-1)
        self._terms, self._team = terms.astype(np.float32), team

    def forward(self, model: Samples) -> Samples:
        panels = self._over_tau.forward(model)
        traces = aligned_empty(len(panels), self.data_shape[0], 2, LANES)
        self._team.share(len(panels), _spread, panels, traces, self._rows, self._terms)
        return self._over_time.adjoint(traces)

    def adjoint(self, data: Samples) -> Samples:
        traces = self._over_time.forward(data)
        panels = aligned_empty(len(traces), *self.model_shape[:-1], 2, LANES)
        self._team.share(len(panels), _stack, panels, traces, self._rows, self._terms)
        return self._over_tau.adjoint(panels)


@helper
def _turn(state: Samples, at: int) -> None:
    """Multiplies the cell by the one after it."""
    real, imag = load(state, at), load(state, at + LANES)
    cosine, sine = load(state, at + CELL), load(state, at + CELL + LANES)
    store(state, at, real * cosine - imag * sine)
    store(state, at + LANES, imag * cosine + real * sine)


@kernel
def _stack(
    panels: Samples, traces: Samples, rows: Indices, terms: Samples, first: int, stop: int
) -> None:
    """`terms` has each row's taper, its lag at the first slope, and the lag's step."""
    (windows, width), slopes = rows.shape, panels.shape[2]
    state = scratch(width * _STATE)
    for block in range(first, stop):
        frequency = counting_from(block * LANES)
        for window in range(windows):
            for k in range(width):
                at, taper = (block * traces.shape[1] + rows[window, k]) * CELL, terms[window, k, 0]
                real, imag = (
                    splat(taper) * load(traces, at),
                    splat(taper) * load(traces, at + LANES),
                )
                cosine, sine = phasor(frequency * splat(terms[window, k, 1]))
                store(state, k * _STATE, real * cosine - imag * sine)
                store(state, k * _STATE + LANES, imag * cosine + real * sine)
                cosine, sine = phasor(frequency * splat(terms[window, k, 2]))
                store(state, k * _STATE + CELL, cosine)
                store(state, k * _STATE + CELL + LANES, sine)
            for slope in range(slopes):
                real = imag = splat(0.0)
                for at in range(0, width * _STATE, _STATE):
                    real += load(state, at)
                    imag += load(state, at + LANES)
                    _turn(state, at)
                to = ((block * windows + window) * slopes + slope) * CELL
                store(panels, to, real)
                store(panels, to + LANES, imag)


@kernel
def _spread(
    panels: Samples, traces: Samples, rows: Indices, terms: Samples, first: int, stop: int
) -> None:
    """The adjoint of `_stack`, by Horner's rule."""
    (windows, width), slopes, count = rows.shape, panels.shape[2], traces.shape[1]
    state = scratch(width * _STATE)
    for block in range(first, stop):
        frequency = counting_from(block * LANES)
        clear(traces, block * count * CELL, (block + 1) * count * CELL)
        for window in range(windows):
            for k in range(width):
                clear(state, k * _STATE, k * _STATE + CELL)
                cosine, sine = phasor(frequency * splat(-terms[window, k, 2]))
                store(state, k * _STATE + CELL, cosine)
                store(state, k * _STATE + CELL + LANES, sine)
            for slope in range(slopes - 1, -1, -1):
                source = ((block * windows + window) * slopes + slope) * CELL
                real, imag = load(panels, source), load(panels, source + LANES)
                for at in range(0, width * _STATE, _STATE):
                    _turn(state, at)
                    store(state, at, load(state, at) + real)
                    store(state, at + LANES, load(state, at + LANES) + imag)
            for k in range(width):
                to, taper = (block * count + rows[window, k]) * CELL, splat(terms[window, k, 0])
                real, imag = (
                    taper * load(state, k * _STATE),
                    taper * load(state, k * _STATE + LANES),
                )
                cosine, sine = phasor(frequency * splat(terms[window, k, 1]))
                store(traces, to, load(traces, to) + real * cosine + imag * sine)
                store(traces, to + LANES, load(traces, to + LANES) + imag * cosine - real * sine)
