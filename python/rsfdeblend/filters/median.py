"""The median across traces, along the hyperbolas of normal moveout."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.filters.grid import EMPTY
from rsfdeblend.filters.semblance import picked_slowness
from rsfdeblend.kernels.compiling import helper, kernel
from rsfdeblend.kernels.team import Team

Doubles = NDArray[np.float64]


class NmoMedian:
    """NMO, a running median and inverse NMO in one step, so that no trace is ever stretched.

    `lines` holds the rows of each gather in order of offset, or EMPTY. `offsets` is per row.
    `times` (s) and `velocities` are per sample. Before the hyperbola of zero time, where NMO is
    not defined, the moveout is linear at the first velocity. The level is the median's length.
    """

    def __init__(
        self,
        lines: Indices,
        offsets: Doubles,
        times: Doubles,
        velocities: Doubles,
        dt: float,
        team: Team,
    ) -> None:
        live = lines != EMPTY
        self._rows = lines[live]
        self._line = np.nonzero(live)[0].astype(np.int64)
        self._offsets, self._times, self._dt = np.abs(offsets[self._rows]), times / dt, dt
        self._slowness = np.broadcast_to(1 / (velocities * dt), (len(lines), len(times))).copy()
        self._team = team

    def pick(self, traces: Samples, limits: tuple[float, float], period: float, group: int) -> None:
        """Pick velocities within `limits`, for each `group` of gathers. `period` is in samples."""
        ends = np.searchsorted(self._line, np.arange(len(self._slowness) + 1))
        gathers = [(self._rows[a:b], self._offsets[a:b]) for a, b in pairwise(ends)]
        slowness = 1 / (limits[0] * self._dt), 1 / (limits[1] * self._dt)

        def work(first: int, stop: int) -> None:
            for at in range(first * group, stop * group, group):
                own = gathers[at : at + group]
                found = picked_slowness(traces, own, self._times, slowness, period)
                self._slowness[at : at + group] = found

        self._team.share(-(-len(gathers) // group), work)

    def __call__(self, traces: Samples, level: float) -> None:
        geometry = self._rows, self._line, self._offsets, self._times, self._slowness
        self._team.share(
            len(self._rows), _filter, traces.copy(), traces, *geometry, int(level) // 2
        )


@helper
def _interpolate(trace: Samples, position: float) -> float:
    """Cubic Lagrange interpolation, with zeros beyond the trace."""
    whole = int(np.floor(position))
    x, value = position - whole, 0.0
    weights = (
        -x * (x - 1) * (x - 2) / 6,
        (x + 1) * (x - 1) * (x - 2) / 2,
        -(x + 1) * x * (x - 2) / 2,
        (x + 1) * x * (x - 1) / 6,
    )
    for k in range(4):
        if 0 <= whole + k - 1 < len(trace):
            value += weights[k] * trace[whole + k - 1]
    return value


@kernel
def _filter(
    given: Samples,
    made: Samples,
    rows: Indices,
    line: Indices,
    offsets: Doubles,
    times: Doubles,
    slowness: Doubles,
    reach: int,
    first: int,
    stop: int,
) -> None:
    """Times are in samples, and each line's slowness in samples per unit of offset."""
    nt, ordered = given.shape[1], np.empty(2 * reach + 1)
    for k in range(first, stop):
        low = high = k
        while low > max(k - reach, 0) and line[low - 1] == line[k]:
            low -= 1
        while high < min(k + reach, len(rows) - 1) and line[high + 1] == line[k]:
            high += 1
        apex = 0
        for sample in range(nt):
            time = times[sample]
            # The latest hyperbola that has arrived by now gives the velocity.
            while apex + 1 < nt:
                if (
                    np.hypot(max(times[apex + 1], 0), offsets[k] * slowness[line[k], apex + 1])
                    > time
                ):
                    break
                apex += 1
            slow = slowness[line[k], apex]
            vertical = time * abs(time) - (offsets[k] * slow) ** 2
            count = 0
            for other in range(low, high + 1):
                if vertical > 0:
                    arrival = np.sqrt(vertical + (offsets[other] * slow) ** 2)
                else:
                    arrival = time + (offsets[other] - offsets[k]) * slow
                value, place = _interpolate(given[rows[other]], arrival - times[0]), count
                while place > 0 and ordered[place - 1] > value:
                    ordered[place] = ordered[place - 1]
                    place -= 1
                ordered[place] = value
                count += 1
            made[rows[k], sample] = (ordered[(count - 1) // 2] + ordered[count // 2]) / 2
