"""Picks the levels of a focal transform from combed traces."""

from itertools import pairwise
from math import ceil, log

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.kernels.team import Team
from rsfdeblend.methods.analysis.scan import scan
from rsfdeblend.methods.analysis.spectrum import Spectrum
from rsfdeblend.methods.geometry import as_lines, central_cuts, end_of, loudest, rounded
from rsfdeblend.methods.spread import Spread
from rsfdeblend.transforms.grid import Grid

_MOST_PICKS = 5
_ALIKE_VELOCITY, _ALIKE_TIME = 0.08, 0.1  # shares of the velocity and of the trace
_SLOWEST = 0.9  # of the slowest pick: rms velocities overstate that of the steepest flanks
_RUNG, _MOST_RUNGS = 1.09, 5  # between the velocities that share the first strong pick's time
_STRONG = 0.5  # of the strongest pick's power
_DOUBLE_GAP, _MOST_BETWEEN = 2.5, 6  # periods between levels, and how many may be added for that
_LONGEST_GAP = 0.35  # of the trace, without a level


def pick_levels(
    combed: Samples, spread: Spread, time: Grid, team: Team
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The velocities and the times t0, in order of time."""
    lines, positions, aside = sample_lines(combed, spread)
    picks = scan(lines, positions, time.d, time.o, team)
    low, high = picks.velocity_range()
    duration, levels = time.n * time.d, list[tuple[float, float]]()
    for t0, speed in zip(picks.times.tolist(), picks.velocities.tolist(), strict=True):
        # Weak picks outside the range are interference that happens to line up.
        if (levels and not _SLOWEST * low <= speed <= high / _SLOWEST) or any(
            abs(log(speed / v)) < _ALIKE_VELOCITY and abs(t0 - t) < _ALIKE_TIME * duration
            for t, v in levels
        ):
            continue
        levels.append((t0, speed))
    del levels[_MOST_PICKS:]

    # An event that is no true hyperbola needs several velocities, and none may be too slow for all.
    strong = picks.times[picks.powers > _STRONG]
    t0, speed = min(level for level in levels if level[0] in strong)
    slowest = _SLOWEST * min(low, speed)
    rungs = min(ceil(log(speed / slowest) / log(_RUNG)), _MOST_RUNGS)
    extra = [(t0, float(v)) for v in np.geomspace(speed, slowest, rungs + 1)[1:]]
    if spread.side == "both":  # its few local offsets hold only events that nearly focus
        extra += _between(sorted(levels), _DOUBLE_GAP * Spectrum.of(lines).period * time.d)
    last, speed = max(levels)
    if end_of(time) - last > _LONGEST_GAP * duration:
        extra.append((last + 0.6 * (end_of(time) - last), speed))
    vertical = [
        (rounded(max(t * t - (aside / v) ** 2, (t / 4) ** 2, (4 * time.d) ** 2) ** 0.5), rounded(v))
        for t, v in levels + extra
    ]
    times, velocities = zip(*sorted(set(vertical)), strict=True)
    return velocities, times


def _between(levels: list[tuple[float, float]], gap: float) -> list[tuple[float, float]]:
    """Interpolated (t0, velocity) that leave no more than about `gap` between sorted `levels`."""
    gap = max(gap, (levels[-1][0] - levels[0][0]) / (_MOST_BETWEEN + 1))
    return [
        (t, v)
        for one, other in pairwise(levels)
        for t, v in np.linspace(one, other, round((other[0] - one[0]) / gap) + 1)[1:-1].tolist()
    ]


def sample_lines(traces: Samples, spread: Spread) -> tuple[Samples, NDArray[np.float64], float]:
    """A few lines in which interference is incoherent, if there are any, and positions on them.

    Also the distance across the line between sources and receivers.
    """
    subsets = as_lines(traces, spread.axes)
    best = loudest(subsets)
    gather, places = subsets[best], spread.places[best]
    if spread.shot_axis is None:
        positions = spread.positions[best]
        if not spread.area:
            gather, positions = gather.reshape(-1, gather.shape[-1]), positions.reshape(-1, 1)
        return *central_cuts(gather, positions), 0.0
    gather, places = (np.moveaxis(array, spread.shot_axis, 0) for array in (gather, places))
    # Behind a moving streamer, a receiver gather takes another channel from each shot.
    shots, receivers = np.arange(len(gather)), places[..., 1, 1]
    near = np.ptp(receivers, axis=1).max() / max(receivers.shape[1] - 1, 1)
    cuts = []
    for station in np.quantile(receivers, [0.3, 0.5, 0.7], method="nearest"):
        channels = np.abs(receivers - station).argmin(axis=1)
        passing = np.abs(receivers[shots, channels] - station) <= near
        cuts.append(np.stack([shots[passing], channels[passing]]))
    chosen = tuple(np.stack([cut[:, : min(one.shape[1] for one in cuts)] for cut in cuts], axis=1))
    aside, along = np.moveaxis(places[..., 0, :] - places[..., 1, :], -1, 0)
    return gather[chosen], along[chosen], float(np.abs(aside).mean())
