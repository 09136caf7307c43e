"""Interpolates separated shots to other places, as shots that were never fired."""

import numpy as np
from scipy.spatial import KDTree

from rsfdeblend.acquisition.jitter import EXACT
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.shot_map import ShotMap
from rsfdeblend.acquisition.status import LIVE, MISSING
from rsfdeblend.arrays import Indices, Metres, Points, Samples
from rsfdeblend.methods.fourier import deblend_fourier

Placed = tuple[Points, Indices]  # places, and their panels

FARTHEST = 3  # spacings from the nearest shot; a trace beyond that would be a guess


def nearest_shots(
    shots: Placed, nodes: Placed, spacings: tuple[float, ...]
) -> tuple[Metres, Indices]:
    """For each node: how many `spacings` (along, across) it is from which shot."""

    def scaled(places: Points, panel: Indices) -> Metres:
        return np.column_stack([places.real / spacings[0], places.imag / spacings[-1], 1e9 * panel])

    distances, nearest = KDTree(scaled(*shots)).query(scaled(*nodes))
    return np.asarray(distances), np.asarray(nearest)


def regularised(
    traces: Samples,
    shots: Placed,
    nodes: Placed,
    spacings: tuple[float, ...],
    receiver: Points | None,
    seed: int = 0,
    threads: int = 1,
) -> Samples:
    """One receiver's `traces`, (shot, time), at the `nodes`. Those far from any shot are zero."""
    count, nt = traces.shape
    made = np.zeros((len(nodes[0]), nt), np.float32)
    if not traces.any() or not len(made):
        return made
    distances, nearest = nearest_shots(shots, nodes, spacings)
    is_shot = distances <= 2 * EXACT
    made[is_shot] = traces[nearest[is_shot]]
    if not (wanted := ~is_shot & (distances <= FARTHEST)).any():
        return made
    points, panel = (np.append(own, other[wanted]) for own, other in zip(shots, nodes, strict=True))
    fired = np.arange(len(points)) < count
    shot_map = ShotMap(points, (0,), panel, fired)
    # One shot follows another, a sample a second. The nodes add nothing to the record.
    acquisition = Acquisition(np.arange(len(points)) * fired * float(nt), nt, 1.0)
    made[wanted] = deblend_fourier(
        np.pad(traces, ((0, len(points) - count), (0, 0))), acquisition.located(shot_map, receiver),
        mask=np.where(fired, LIVE, MISSING), statics=False, seed=seed, threads=threads,
    ).shots[count:]  # fmt: skip
    return made
