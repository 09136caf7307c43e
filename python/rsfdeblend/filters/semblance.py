"""Picks NMO velocities by semblance, as for the median of Kumar et al. (2015)."""

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.kernels.compiling import kernel

Doubles = NDArray[np.float64]

_TRIALS = 48  # slownesses
_WINDOW = 0.5  # periods on each side, over which semblance is summed


def picked_slowness(
    traces: Samples,
    gathers: list[tuple[Indices, Doubles]],
    times: Doubles,
    limits: tuple[float, float],
    period: float,
) -> Doubles:
    """One function of zero-offset time for all `gathers`, which are rows and their offsets.

    Times and the dominant `period` are in samples, and slowness in samples per unit of offset.
    Between events, the picks of the strong ones prevail.
    """
    trials = np.linspace(*limits, _TRIALS)
    stacked, total = np.zeros((2, _TRIALS, len(times)))
    for rows, offsets in gathers:
        _stack(traces, rows, offsets, times, trials, stacked, total)
    stacked, total = (_smoothed(one, _WINDOW * period) for one in (stacked, total))
    semblance = stacked / (total + 1e-6 * total.max() + 1e-300)
    best = (semblance * stacked).argmax(axis=0)
    weights = (semblance * stacked)[best, np.arange(len(times))] ** 2 + 1e-100
    return _smoothed(weights * trials[best], period) / _smoothed(weights, period)


def _smoothed(values: Doubles, reach: float) -> Doubles:
    half = max(round(reach), 1)
    taper = np.bartlett(2 * half + 3)[1:-1]
    return np.apply_along_axis(np.convolve, -1, values, taper)[..., half:-half]


@kernel
def _stack(
    traces: Samples,
    rows: Indices,
    offsets: Doubles,
    times: Doubles,
    trials: Doubles,
    stacked: Doubles,
    total: Doubles,
) -> None:
    """Add the squared sum along each hyperbola, and its bound: the count times the energy."""
    for trial in range(len(trials)):
        for sample in range(len(times)):
            along = energy = 0.0
            for k in range(len(rows)):
                at = np.sqrt(max(times[sample], 0) ** 2 + (offsets[k] * trials[trial]) ** 2)
                at -= times[0]
                if at < len(times) - 1:
                    before = traces[rows[k], int(at)]
                    value = before + (at - int(at)) * (traces[rows[k], int(at) + 1] - before)
                    along, energy = along + value, energy + value * value
            stacked[trial, sample] += along * along
            total[trial, sample] += len(rows) * energy
