"""Time-invariant Radon transforms: every curve is a table of delays, applied by phase shifts."""

from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from rsfdeblend.arrays import Samples
from rsfdeblend.kernels.cells import CELL
from rsfdeblend.kernels.compiling import kernel
from rsfdeblend.kernels.phases import phasor
from rsfdeblend.kernels.simd import (
    LANES,
    aligned_empty,
    clear,
    counting_from,
    lane_max,
    load,
    splat,
    store,
)
from rsfdeblend.kernels.team import ALONE, Team
from rsfdeblend.transforms.fft import TimeFFT, fast_length
from rsfdeblend.transforms.wavelet import RINGING, real_fft_gain, roll_off


class DelayRadon:
    """data[x](t) = sum over curves c of model[c](t - delays[c, x]) (Ibrahim, 2015, table 3.1).

    `delays` is (curves..., trace), in samples: p x for the linear transform, q x^2 for the
    parabolic one, q (x - x0)^2 with shifted apexes. The band ends at `top`, in cycles per sample.
    """

    def __init__(self, delays: ArrayLike, nt: int, top: float = 0.5, team: Team = ALONE) -> None:
        table = np.asarray(delays, np.float64)
        self.model_shape, self.data_shape = (*table.shape[:-1], nt), (table.shape[-1], nt)
        table = table.reshape(-1, table.shape[-1])
        # A longer delay moves all of the model out of the trace, and would only lengthen the FFT.
        seen = np.abs(table) < nt
        length = fast_length(nt + np.abs(table[seen]).max(initial=0) + RINGING / (2 * top))
        frequencies = np.arange(ceil(top * length)) / length
        gain = np.sqrt(real_fft_gain(frequencies, length) * roll_off(frequencies, top))
        self._fft, self._team = TimeFFT(nt, length, gain, team=team), team
        self._lags = np.where(seen, table / length, np.inf).astype(np.float32)
        self._leads = np.ascontiguousarray(-self._lags.T)

    def forward(self, model: Samples) -> Samples:
        return self._shifted_sums(model, self._lags)

    def adjoint(self, data: Samples) -> Samples:
        return self._shifted_sums(data, self._leads).reshape(self.model_shape)

    def _shifted_sums(self, traces: Samples, lags: Samples) -> Samples:
        source = self._fft.forward(traces.reshape(len(lags), -1))
        target = aligned_empty(len(source), lags.shape[1], 2, LANES)
        self._team.share(len(source), _shift_and_sum, source, lags, target)
        return self._fft.adjoint(target)


@kernel
def _shift_and_sum(source: Samples, lags: Samples, target: Samples, first: int, stop: int) -> None:
    """`lags` is (source trace, target trace), in cycles per frequency; infinity adds nothing."""
    sources, targets = lags.shape
    for block in range(first, stop):
        frequency, begin = counting_from(block * LANES), block * targets * CELL
        clear(target, begin, begin + targets * CELL)
        for row in range(sources):
            at = (block * sources + row) * CELL
            real, imag = load(source, at), load(source, at + LANES)
            if lane_max(real * real + imag * imag) == 0:  # most curves of a sparse model
                continue
            for column in range(targets):
                lag, to = lags[row, column], begin + column * CELL
                if abs(lag) < 1:
                    cosine, sine = phasor(frequency * splat(lag))
                    store(target, to, load(target, to) + real * cosine + imag * sine)
                    store(
                        target, to + LANES, load(target, to + LANES) + imag * cosine - real * sine
                    )
