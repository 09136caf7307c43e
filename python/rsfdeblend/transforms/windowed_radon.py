"""Linear Radon transforms in overlapping windows of traces."""

from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.kernels.cells import CELL, Complex, load_cell
from rsfdeblend.kernels.compiling import helper, kernel
from rsfdeblend.kernels.phases import phasor, product
from rsfdeblend.kernels.simd import (
    LANES,
    Vector,
    aligned_empty,
    clear,
    counting_from,
    load,
    splat,
    store,
)
from rsfdeblend.kernels.team import ALONE, Team
from rsfdeblend.transforms.fft import TimeFFT, fast_length
from rsfdeblend.transforms.grid import Grid
from rsfdeblend.transforms.wavelet import RINGING, Wavelet, real_fft_gain, roll_off

_ABREAST = 4  # traces that go through the slopes together, in registers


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
        spare = (0, 0), (0, -width % _ABREAST)
        self._terms = np.pad(terms, (*spare, (0, 0))).astype(np.float32)
        self._rows, self._team = np.pad(self._rows, spare), team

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
def _plus(a: Complex, b: Complex) -> Complex:
    return a[0] + b[0], a[1] + b[1]


@helper
def _add_to(cells: Samples, at: int, value: Complex) -> None:
    store(cells, at, load(cells, at) + value[0])
    store(cells, at + LANES, load(cells, at + LANES) + value[1])


@helper
def _phases(terms: Samples, k: int, frequency: Vector) -> tuple[Complex, Complex]:
    """Of a window's trace k: its taper and delay at the first slope, and the turn to the next."""
    cosine, sine = phasor(frequency * splat(terms[k, 1]))
    taper = splat(terms[k, 0])
    return (taper * cosine, taper * sine), phasor(frequency * splat(terms[k, 2]))


@kernel
def _stack(
    panels: Samples, traces: Samples, rows: Indices, terms: Samples, first: int, stop: int
) -> None:
    """`terms` has each row's taper, its lag at the first slope, and the lag's step."""
    (windows, width), size = rows.shape, panels.shape[2] * CELL
    for block in range(first, stop):
        frequency, table = counting_from(block * LANES), block * traces.shape[1]
        for window in range(windows):
            own, row, begin = terms[window], rows[window], (block * windows + window) * size
            clear(panels, begin, begin + size)
            for k in range(0, width, _ABREAST):
                if not (own[k, 0] or own[k + 1, 0] or own[k + 2, 0] or own[k + 3, 0]):
                    continue
                a, turn_a = _phases(own, k, frequency)
                b, turn_b = _phases(own, k + 1, frequency)
                c, turn_c = _phases(own, k + 2, frequency)
                d, turn_d = _phases(own, k + 3, frequency)
                a = product(a, load_cell(traces, (table + row[k]) * CELL))
                b = product(b, load_cell(traces, (table + row[k + 1]) * CELL))
                c = product(c, load_cell(traces, (table + row[k + 2]) * CELL))
                d = product(d, load_cell(traces, (table + row[k + 3]) * CELL))
                for at in range(begin, begin + size, CELL):
                    _add_to(panels, at, _plus(_plus(a, b), _plus(c, d)))
                    a, b = product(a, turn_a), product(b, turn_b)
                    c, d = product(c, turn_c), product(d, turn_d)


@kernel
def _spread(
    panels: Samples, traces: Samples, rows: Indices, terms: Samples, first: int, stop: int
) -> None:
    """The adjoint of `_stack`, by Horner's rule."""
    (windows, width), size = rows.shape, panels.shape[2] * CELL
    for block in range(first, stop):
        frequency, table = splat(0.0) - counting_from(block * LANES), block * traces.shape[1]
        clear(traces, table * CELL, (table + traces.shape[1]) * CELL)
        for window in range(windows):
            own, row, begin = terms[window], rows[window], (block * windows + window) * size
            for k in range(0, width, _ABREAST):
                if not (own[k, 0] or own[k + 1, 0] or own[k + 2, 0] or own[k + 3, 0]):
                    continue
                start_a, turn_a = _phases(own, k, frequency)
                start_b, turn_b = _phases(own, k + 1, frequency)
                start_c, turn_c = _phases(own, k + 2, frequency)
                start_d, turn_d = _phases(own, k + 3, frequency)
                a = b = c = d = splat(0.0), splat(0.0)
                for at in range(begin + size - CELL, begin - CELL, -CELL):
                    new = load_cell(panels, at)
                    a, b = _plus(product(a, turn_a), new), _plus(product(b, turn_b), new)
                    c, d = _plus(product(c, turn_c), new), _plus(product(d, turn_d), new)
                _add_to(traces, (table + row[k]) * CELL, product(a, start_a))
                _add_to(traces, (table + row[k + 1]) * CELL, product(b, start_b))
                _add_to(traces, (table + row[k + 2]) * CELL, product(c, start_c))
                _add_to(traces, (table + row[k + 3]) * CELL, product(d, start_d))
