"""Stolt's transform in tiles of tau, so that its cost does not grow as the square of the time.

The FFT over the apexes must span as far as a wave travels, which is without bound on long or late
traces. But of a late hyperbola only the flat top crosses the spread. So each tile keeps only the
dips that reach an `aperture`, and what it leaves out would have fallen beside the traces.
"""

from collections.abc import Iterator, Sequence
from math import ceil, floor, hypot
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.kernels.team import ALONE, Team
from rsfdeblend.transforms.grid import Grid
from rsfdeblend.transforms.stolt import DipLimit, StoltRadon
from rsfdeblend.transforms.stolt_mapping import DIP_TAPER
from rsfdeblend.transforms.wavelet import RINGING

_ALIKE = 1.7  # velocities within this factor share their tiles
_WORTHWHILE = 0.75  # of the plain operator's work
_SHORTEST = 4  # seams, of a tile


class _Care(NamedTuple):
    zones: float  # Fresnel zones at the top of the band, that are kept beyond the aperture
    share: float  # of the aperture, that the earliest hyperbolas of a tile span before they fade


_EXACT, _ROUGH = _Care(3.0, 1.0), _Care(0.5, 0.45)


class _Tile(NamedTuple):
    panels: Indices
    span: slice  # of tau and of t
    taper: Samples  # on that span of tau; those of all tiles add up to one
    stolt: StoltRadon


def stolt_radon(
    positions: ArrayLike,
    apexes: Sequence[Grid],
    velocities: ArrayLike,
    shifts: ArrayLike,
    time: Grid,
    top: float,
    team: Team = ALONE,
    aperture: float | None = None,
) -> "StoltRadon | TiledStolt":
    """Whichever does less work. Hyperbolas may fade at `aperture` from their apex, if given."""
    plain = StoltRadon(
        positions, apexes, velocities, shifts,
        nt=time.n, dt=time.d, first_time=time.o, top=top, team=team,
    )  # fmt: skip
    tiled = TiledStolt(positions, apexes, velocities, shifts, time, top, team, aperture)
    return tiled if tiled.work < _WORTHWHILE * plain.work_size else plain


class TiledStolt:
    """A `StoltRadon`; see `stolt_radon`."""

    def __init__(
        self,
        positions: ArrayLike,
        apexes: Sequence[Grid],
        velocities: ArrayLike,
        shifts: ArrayLike,
        time: Grid,
        top: float,
        team: Team = ALONE,
        aperture: float | None = None,
    ) -> None:
        places = np.asarray(positions, np.float64)
        speeds, delays = np.broadcast_arrays(np.asarray(velocities, float), np.asarray(shifts))
        self._panel_shape = (*(grid.n for grid in apexes), time.n)
        self.model_shape = (*speeds.shape, *self._panel_shape)
        self.data_shape = (*places.shape[:-1], time.n)
        speeds, delays = speeds.ravel(), delays.ravel()
        care, distance = _EXACT, _farthest(places, apexes)
        if aperture is not None:
            care, distance = _ROUGH, min(aperture, distance)
        self._tiles: list[_Tile] = []
        for panels in _alike(speeds):
            own = speeds[panels], delays[panels]
            for span, taper, dips in _tiles(*own, time, top, distance, care):
                stolt = StoltRadon(
                    places, apexes, *own, nt=len(taper), dt=time.d,
                    first_time=time.o + span.start * time.d, top=top, dips=dips, team=team,
                )  # fmt: skip
                self._tiles.append(_Tile(panels, span, taper, stolt))
        sizes = [tile.stolt.work_size for tile in self._tiles]
        self.work, self.work_size = sum(sizes), max(sizes) + int(np.prod(self.model_shape))

    def forward(self, model: Samples) -> Samples:
        each, traces = model.reshape(-1, *self._panel_shape), np.zeros(self.data_shape, np.float32)
        for panels, span, taper, stolt in self._tiles:
            piece = each[..., span][panels]
            piece *= taper
            traces[..., span] += stolt.forward(piece)
        return traces

    def adjoint(self, data: Samples) -> Samples:
        model = np.zeros(self.model_shape, np.float32)
        each = model.reshape(-1, *self._panel_shape)
        for panels, span, taper, stolt in self._tiles:
            pieces = stolt.adjoint(data[..., span])
            pieces *= taper
            for panel, piece in zip(panels, pieces, strict=True):
                each[panel, ..., span] += piece
        return model


def _farthest(places: NDArray[np.float64], apexes: Sequence[Grid]) -> float:
    """No trace is farther from any apex."""
    ends = np.array([grid.o + np.array([0, grid.n - 1]) * grid.d for grid in apexes]).T
    flat = places.reshape(-1, len(apexes))
    return float(np.linalg.norm(np.maximum(flat.max(0) - ends.min(0), ends.max(0) - flat.min(0))))


def _alike(speeds: NDArray[np.float64]) -> Iterator[Indices]:
    left = np.argsort(speeds, kind="stable")
    while len(left):
        count = np.count_nonzero(speeds[left] <= _ALIKE * speeds[left[0]])
        yield left[:count]
        left = left[count:]


def _tiles(
    speeds: NDArray[np.float64],
    shifts: NDArray[np.float64],
    time: Grid,
    top: float,
    distance: float,
    care: _Care,
) -> Iterator[tuple[slice, Samples, DipLimit | None]]:
    """From the latest on. Each begins at half of its last tau, and the earliest has all dips."""
    seam, slowest, fastest = RINGING / (2 * top), float(speeds.min()), float(speeds.max())
    origin, later, stop = time.o / time.d, np.zeros(time.n), float(time.n)
    while stop > 0:
        start = (stop + origin) / 2 - origin
        start = start if start > _SHORTEST * seam else 0.0
        first, last = (start - seam * (start > 0) + origin) * time.d, (stop + origin) * time.d
        dips = None
        if first > 0:
            fresnel = care.zones * speeds * (first * time.d / top) ** 0.5
            tangents = (care.share * distance + fresnel) / (speeds * first * (1 - DIP_TAPER))
            reach = float((tangents * speeds * last + fresnel).max())
            if reach < fastest * last:
                dips = DipLimit(tangents, reach)
        start = start if dips else 0.0
        rise = np.clip((np.arange(time.n) - start) / seam + 1, 0, 1) if start else np.ones(time.n)
        rise = np.sin(np.pi / 2 * rise) ** 2
        arrival = hypot(max(last, 0), distance / slowest) + max(shifts.max(), 0)
        begin = max(floor(start - 2 * seam + min(shifts.min(), 0) / time.d), 0)
        span = slice(begin, min(ceil(arrival / time.d - origin + seam), time.n))
        yield span, (rise - later)[span].astype(np.float32), dips
        later, stop = rise, start
