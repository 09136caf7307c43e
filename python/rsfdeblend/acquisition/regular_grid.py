"""A regular grid over scattered shots, on which a result can be written."""

from dataclasses import dataclass
from math import prod
from typing import Self

import numpy as np

from rsfdeblend.acquisition.shot_map import ShotMap
from rsfdeblend.acquisition.tracks import along_line, heading_of, is_straight
from rsfdeblend.arrays import Indices, Points, by_label


@dataclass(frozen=True)
class Frame:
    """Places along (real) and across the shot lines, from an `origin` on the map.

    On lines, only the distance along them counts. A crooked one has no `azimuth`.

    Attributes:
        places, panel: for each cell of the shots' map, flat.
        spacings: the usual ones, along and then across.
    """

    places: Points
    panel: Indices
    origin: complex
    azimuth: float | None
    spacings: tuple[float, ...]

    @classmethod
    def of(cls, shot_map: ShotMap) -> Self:
        chart, points = shot_map.chart, shot_map.places
        groups, spacings = by_label(shot_map.panel), chart.spacings[::-1]
        azimuth: float | None = chart.azimuth
        if shot_map.is_regular:  # the nodes are to fall on the shots
            paces = [_pace(shot_map.points, axis) for axis in shot_map.axes[::-1]]
            if len(paces := [pace for pace in paces if pace]) == len(spacings):
                azimuth = float(np.angle(paces[0]))
                spacings = abs(paces[0]), *(abs((p / paces[0]).imag * paces[0]) for p in paces[1:])
        if not shot_map.is_area:
            heading = heading_of(points[max(groups, key=len)])
            straight = all(is_straight(points[one] / heading) for one in groups)
            azimuth = float(np.angle(heading)) if straight else None
        turn = np.exp(-1j * (azimuth or 0))
        found = (points - points[0]) * turn
        corner = complex(found.real.min(), found.imag.min() if shot_map.is_area else 0)
        origin, found = complex(points[0] + corner / turn), found - corner
        if azimuth is None:
            for group in groups:
                found[group] = along_line(points[group])
            origin = complex(points[groups[0]][found[groups[0]].real.argmin()])
        places = np.full(shot_map.points.size, np.nan, complex)
        panel = np.zeros(len(places), np.int64)
        places[shot_map.shots] = found if shot_map.is_area else found.real
        panel[shot_map.shots] = shot_map.panel
        return cls(places, panel, origin, azimuth, spacings)

    def place_of(self, point: complex) -> complex:
        assert self.azimuth is not None
        place = (point - self.origin) * complex(np.exp(-1j * self.azimuth))
        return place if len(self.spacings) > 1 else place.real


@dataclass(frozen=True)
class RegularGrid:
    """The same nodes for each of the `panels`. Its tuples run along, and then across."""

    firsts: tuple[float, ...]
    steps: tuple[float, ...]
    counts: tuple[int, ...]
    panels: int

    @classmethod
    def over(cls, low: complex, high: complex, steps: tuple[float, ...], panels: int) -> Self:
        """It has a node at zero, and reaches from corner to corner within half a step."""
        ends = np.rint(
            np.array([[low.real, high.real], [low.imag, high.imag]])[: len(steps)].T / steps
        )
        counts = tuple(int(n) + 1 for n in ends[1] - ends[0])
        return cls(tuple((ends[0] * steps + 0.0).tolist()), steps, counts, panels)

    @property
    def size(self) -> int:
        return prod(self.counts) * self.panels

    def nodes(self) -> tuple[Points, Indices]:
        """The place and the panel of each, flat."""
        panel, *indices = np.indices((self.panels, *self.counts[::-1])).reshape(-1, self.size)
        axes = zip((1, 1j), self.firsts, self.steps, indices[::-1], strict=False)
        return np.sum([unit * (o + d * k) + 0j for unit, o, d, k in axes], axis=0), panel


def _pace(points: Points, axis: int) -> complex:
    """The mean step on that axis."""
    paces = np.diff(points, axis=axis)
    paces = paces[np.isfinite(paces)]
    return complex(paces.mean()) if paces.size else 0j
