"""Finds linear events that are too slow for the levels of a focal transform."""

from functools import partial
from math import ceil

import numpy as np

from rsfdeblend.arrays import Samples
from rsfdeblend.methods.analysis.levels import sample_lines
from rsfdeblend.methods.geometry import loudest_part, rounded
from rsfdeblend.methods.spread import Spread
from rsfdeblend.transforms.delays import DelayRadon

_SLOWNESSES = 6.0  # times that of the slowest level: the end of the search for slow energy
_MOST_TRACES = 96
_CONTRAST, _LEAST_SHARE = 3.0, 1e-3


def slow_energy(
    left: Samples, shots: Samples, spread: Spread, dt: float, period: float, slowest: float
) -> float | None:
    """The velocity of a linear event in `left` that is under `slowest`, if it is a clear one.

    `left` is what the subdomains leave unexplained of `shots` (Kontakis, 2023, 3.6.1).
    """
    lines, positions, _ = sample_lines(left, spread)
    if lines.shape[1] < 8 or not np.ptp(positions) > 0:
        return None
    count = min(lines.shape[1], _MOST_TRACES)
    aperture = np.ptp(positions, axis=1).max() * count / lines.shape[1]
    steps = min(ceil(_SLOWNESSES / slowest * aperture / (period * dt)), 1000)
    slownesses = np.linspace(-1, 1, 2 * steps + 1) * _SLOWNESSES / slowest
    power = np.zeros(len(slownesses))
    for line, x in map(partial(loudest_part, most=count), lines, positions):
        delays = np.outer(slownesses / dt, x - x.mean())
        stacks = DelayRadon(delays, line.shape[1], min(1.8 / period, 0.5)).adjoint(line)
        power += np.square(stacks).sum(axis=1) / count
    # The strongest line must itself be slow: aliases of fast ones lie at all slownesses.
    best, usual = power.argmax(), np.median(power)
    total = np.square(shots).sum(dtype=np.float64) * lines.size / shots.size
    clear = power[best] > _CONTRAST * usual and power[best] - usual > _LEAST_SHARE * total
    slowness = abs(slownesses[best])
    return rounded(1 / slowness) if clear and slowness * slowest > 1 else None
