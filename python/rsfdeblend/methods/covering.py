"""One transform in which every gather's model fits, from those that the gathers chose.

The order of the gathers has no say.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil
from statistics import median_low

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.methods.focal_choice import focal_times
from rsfdeblend.methods.geometry import covering_grid, rounded
from rsfdeblend.transforms.focal.transform import Focal
from rsfdeblend.transforms.grid import Grid
from rsfdeblend.transforms.radon import SLOPED, Radon
from rsfdeblend.transforms.wavelet import Wavelet

_GROWTH = 2  # times as many curves or levels as any one gather has
_SAME_VELOCITY, _SAME_TIME = 0.03, 0.04  # shares of the velocity and of the trace
_WIDER = 1.25  # a band, or an axis of tau, may be so much wider than a gather's own
_ALIKE = 0.995  # the correlation of two wavelets


def covering_radon(choices: Sequence[Radon]) -> Radon:
    first = choices[0]
    return replace(
        first,
        values=_covering_values({one.values for one in choices}, first.kind not in SLOPED),
        apexes=_covering_grids([one.apexes for one in choices]),
        fmax=_widest_band([one.fmax for one in choices]),
        wavelet=_mean_wavelet([one.wavelet for one in choices if one.wavelet]),
        origin=median_low(one.origin for one in choices),
    )


def radon_serves(common: Radon, own: Radon, leeway: float) -> bool:
    """Whether `common` separates a gather as its `own` does, with an origin within `leeway`."""
    return (
        common.values == own.values
        and abs(common.origin - own.origin) <= leeway
        and _holds(common.apexes, own.apexes)
        and _is_like_band(common.fmax, own.fmax)
        and _are_alike(common.wavelet, own.wavelet)
    )


def covering_focal(choices: Sequence[Focal]) -> Focal:
    """The `choices` all have a line of focal points, or all an area."""
    first, dt = choices[0], choices[0].time.d
    each = {tuple(zip(one.t0, one.velocities, strict=True)) for one in choices}
    t0, velocities = zip(*_covering_levels(each, first.time.n * dt), strict=True)
    spans = [one.tau for one in choices] + [focal_times(first.time, t0, 0)] * (len(each) > 1)
    focal = replace(
        first,
        velocities=velocities,
        t0=t0,
        tau=covering_grid(min(spans, key=lambda grid: grid.o), *spans),
        points=_covering_grids([one.points for one in choices]),
        stride=max(one.stride for one in choices),
        dimensions=max(one.dimensions for one in choices),
        fmax=_widest_band([one.fmax for one in choices]),
    )
    if reaches := [-local.o for one in choices if (local := one.local_offsets)]:
        step = focal.stride * focal.points[-1].d
        focal = replace(focal, offsets=ceil(max(reaches) / step - 1e-6))
    return focal


def focal_serves(common: Focal, own: Focal) -> bool:
    """Whether `common` separates a gather as its `own` does."""
    return (
        (common.velocities, common.t0) == (own.velocities, own.t0)
        and (common.stride, common.dimensions) == (own.stride, own.dimensions)
        and common.tau.n <= _WIDER * own.tau.n
        and _holds(common.points, own.points)
        and _is_like_band(common.fmax, own.fmax)
    )


def _covering_values(each: set[tuple[float, ...]], are_velocities: bool) -> tuple[float, ...]:
    if len(each) == 1:
        return each.pop()
    low, high = min(map(min, each)), max(map(max, each))
    finest = min((float(np.ptp(one)) / (len(one) - 1) for one in each if np.ptp(one)), default=0)
    most = _GROWTH * max(map(len, each))
    count = min(round((high - low) / finest) + 1, most) if finest else most
    if are_velocities and high > 2 * low:  # slow events differ most
        return tuple(map(rounded, np.geomspace(low, high, count).tolist()))
    return tuple(np.linspace(low, high, count).tolist())


def _covering_levels(
    each: set[tuple[tuple[float, float], ...]], duration: float
) -> Sequence[tuple[float, float]]:
    """Of (t0, velocity): the slowest, and then always the one that is least like those taken."""
    if len(each) == 1:
        return each.pop()
    levels = sorted({level for one in each for level in one})
    t0, velocities = np.transpose(levels)
    places = t0 / (_SAME_TIME * duration) + 1j * np.log(velocities) / _SAME_VELOCITY
    taken = [int(velocities.argmin())]
    while len(taken) < _GROWTH * max(map(len, each)):
        distances = np.abs(places[:, None] - places[taken]).min(axis=1)
        if distances.max() < 1:
            break
        taken.append(int(distances.argmax()))
    return [levels[k] for k in sorted(taken)]


def _covering_grids(each: Sequence[tuple[Grid, ...]]) -> tuple[Grid, ...]:
    return tuple(
        covering_grid(min(grids, key=lambda grid: (abs(grid.d), grid.o, grid.d)), *grids)
        for grids in zip(*each, strict=True)
    )


def _holds(common: Sequence[Grid], own: Sequence[Grid]) -> bool:
    """Whether the `common` grids are as fine as the `own`, and reach as far."""
    return len(common) == len(own) and all(
        abs(wide.d) <= _WIDER * abs(grid.d) and covering_grid(wide, wide, grid).n <= _WIDER * wide.n
        for wide, grid in zip(common, own, strict=True)
    )


def _widest_band(ends: Sequence[float | None]) -> float | None:
    return None if None in ends else max(filter(None, ends))


def _is_like_band(common: float | None, own: float | None) -> bool:
    return common <= _WIDER * own if common and own else common == own


def _mean_wavelet(wavelets: Sequence[Wavelet]) -> Wavelet | None:
    """They are all one, or all of zero phase."""
    if all(one is wavelets[0] for one in wavelets):
        return wavelets[0] if wavelets else None
    # A sum of whole numbers does not depend on its order.
    total = np.rint(_halves(wavelets) * 1e5).sum(axis=0)
    return Wavelet.zero_phase((total / total[0]).round(5))


def _are_alike(common: Wavelet | None, own: Wavelet | None) -> bool:
    if common is own or common is None or own is None:
        return common is own
    one, other = (Wavelet.zero_phase(half).samples for half in _halves([common, own]))
    return bool(np.sum(one * other) >= _ALIKE * np.linalg.norm(one) * np.linalg.norm(other))


def _halves(wavelets: Sequence[Wavelet]) -> NDArray[np.float64]:
    """Of zero-phase wavelets, from time zero on, at one length."""
    halves = [one.samples[len(one.samples) // 2 :] for one in wavelets]
    longest = max(map(len, halves))
    return np.array([np.pad(half, (0, longest - len(half))) for half in halves])
