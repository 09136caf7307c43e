"""Finds the strongest hyperbolas in a combed gather, by migrating it at many velocities.

Interference is incoherent from trace to trace, so no velocity focuses it. The range of the scan
follows from the spacing, the spread and the dominant period, and so holds in any unit.
"""

from dataclasses import dataclass
from functools import partial
from math import ceil

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.kernels.simd import LANES
from rsfdeblend.kernels.team import ALONE, Team
from rsfdeblend.methods.analysis.spectrum import Spectrum
from rsfdeblend.methods.geometry import loudest_part
from rsfdeblend.solvers.neighbourhoods import local_power, noise_power
from rsfdeblend.solvers.thresholding import trust
from rsfdeblend.transforms.grid import Grid
from rsfdeblend.transforms.stolt_tiles import stolt_radon

_STEP = 1.05  # from one velocity to the next
_MOST_TRACES = 256
_CONTRAST = 2.0  # the least power of a pick, over the median among velocities at its time
_EVIDENT = 0.5  # of the strongest power; on a short line, such an event focuses at most velocities
_WEAKEST = 0.01  # of the strongest pick's power


@dataclass(frozen=True)
class Picks:
    """Events, the strongest first: time of the apex (s), velocity and relative power."""

    times: NDArray[np.float64]
    velocities: NDArray[np.float64]
    powers: NDArray[np.float64]
    fastest: float = np.inf  # that was tried; a pick there may be faster still, or flat

    def velocity_range(self) -> tuple[float, float]:
        """That of all but the weakest tenth."""
        shares = [0.05, 0.95]
        low, high = np.quantile(self.velocities, shares, weights=self.powers, method="inverted_cdf")
        return float(low), float(high)


def scanned_range(count: int, spacing: float, period: float, time: Grid) -> tuple[float, float]:
    """From one wavelength per trace, to a moveout of half a `period` (s) over the spread."""
    slowest, spread = spacing / period, min(count, _MOST_TRACES) * spacing
    return slowest, max(spread / (_middle(time) * period) ** 0.5, 2 * slowest)


def _middle(time: Grid) -> float:
    return max(time.o, 0) + time.n * time.d / 2


def scan(
    lines: Samples, positions: NDArray[np.float64], dt: float, first_time: float, team: Team = ALONE
) -> Picks:
    """`lines` is (trace, time), or several such that lie side by side.

    Without a clear event, the pick is the middle of the range.
    """
    positions = np.atleast_2d(positions)
    parts = list(
        map(
            partial(loudest_part, most=_MOST_TRACES), lines.reshape(*positions.shape, -1), positions
        )
    )
    count, nt = parts[0][0].shape
    period = Spectrum.of(np.stack([line for line, _ in parts])).period
    spacing = max(float(np.ptp(x)) for _, x in parts) / max(count - 1, 1) or 1.0
    middle = _middle(Grid(nt, first_time, dt))
    slowest, fastest = scanned_range(count, spacing, period * dt, Grid(nt, first_time, dt))
    velocities = slowest * _STEP ** np.arange(ceil(np.log(fastest / slowest) / np.log(_STEP)))

    radius, focus = round(period), np.zeros((len(velocities), nt))
    probe = np.random.default_rng(0).standard_normal((count, nt), np.float32)
    time, top = Grid(nt, first_time, dt), min(1.8 / period, 0.5)
    for line, x in parts:
        tamed = without_bursts(line, radius)
        apexes = Grid(count + count // 2 * 2, x.min() - count // 2 * spacing, spacing)
        for row, velocity in zip(focus, velocities, strict=True):
            migration = stolt_radon(x[:, None], [apexes], velocity, 0.0, time, top, team)
            # Over the energy of its hyperbola, a coefficient's power is that of a matched filter.
            energies = noise_power(migration.adjoint(probe), rows=8)
            power = local_power(migration.adjoint(tamed), radius // 2, team)
            row += (power / np.repeat(energies, LANES, axis=-1)[:, :nt]).max(axis=0)

    best = focus.max(axis=0)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(best, 2 * radius), 4 * radius + 1)
    clear = (best > _CONTRAST * np.median(focus, axis=0)) & (best > _WEAKEST * best.max())
    clear |= best > _EVIDENT * best.max()
    at = np.flatnonzero(clear & (best == around.max(axis=1)))
    if not at.size:
        return Picks(np.array([middle]), np.array([(slowest * fastest) ** 0.5]), np.ones(1))
    at = at[np.argsort(-best[at], kind="stable")]
    return Picks(
        first_time + at * dt,
        velocities[focus[:, at].argmax(axis=0)],
        best[at] / best[at[0]],
        float(velocities[-1]),
    )


def without_bursts(line: Samples, radius: int) -> Samples:
    if not line.any():
        return line
    line = line / np.abs(line).max()  # its squares must fit float32
    power = local_power(line, radius)
    loud = float(np.quantile(power[power > 0], 0.98)) ** 0.5
    return np.asarray(line * np.sqrt(trust(line, loud, radius)) / np.float32(loud))
