"""Gives shots that lie anywhere coordinates in units of their spacing, on a line or an area."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import Delaunay, KDTree

from rsfdeblend.acquisition.tracks import along_line, as_pairs
from rsfdeblend.arrays import Flags, Indices, Metres, Points, by_label

_RESHOT = 0.15  # of the distance to the sixth neighbour; a nearer shot adds nothing to the spacing
_ALIGNED, _ELONGATED = 0.5, 1.3  # how alike the ways to neighbours are; line over point spacing
_AZIMUTHS = 90
_MOST_PROBES = 2000
_CROWDED = 0.03  # the share of the shots whose nearest neighbours tell how even the rest are
_WIDEST_GAP = 20  # spacings. No window reaches across more, so wider gaps are closed up to that


@dataclass(frozen=True)
class Chart:
    """Each panel of shots has coordinates of its own, which begin at zero.

    Attributes:
        coordinates: (axis, shot), the slowest axis first, in `spacings`.
        spacings: the usual distances between shots on each axis.
        azimuth: of an area's fastest axis, in radians from x toward y.
        evenness: how far the most crowded shots are apart, in spacings: 1 on a grid, 0.1 at random.
    """

    coordinates: NDArray[np.float64]
    spacings: tuple[float, ...]
    azimuth: float
    evenness: float

    @classmethod
    def of(cls, points: Points, panel: Indices, fired: Flags) -> Self:
        """Only the shots that were `fired` set the spacings."""
        groups = by_label(panel)
        lines = [along_line(points[group]) for group in groups]
        found, azimuth = np.zeros(len(points), complex), 0.0
        if is_line := all(line is not None for line in lines):
            for group, line in zip(groups, lines, strict=True):
                found[group] = line
        else:
            found[:] = points - points.mean()
        largest = max(groups, key=lambda group: fired[group].sum())
        sample = _without_reshoots(found[largest[fired[largest]]])
        if is_line:
            spacings: tuple[float, ...] = (_line_spacing(np.sort(sample.real)),)
        else:
            azimuth, spacings = _area_spacings(sample)

        def scaled(places: Points) -> Metres:
            turned = places * np.exp(-1j * azimuth)
            return np.asarray([turned.imag, turned.real][is_line:] / np.array(spacings)[:, None])

        coordinates = scaled(found)
        for group in groups:
            coordinates[:, group] = [_closed_up(axis) for axis in coordinates[:, group]]
        crowd = scaled(sample).T
        nearest = KDTree(crowd).query(crowd, [2])[0]
        evenness = float(np.quantile(np.minimum(nearest, 1), _CROWDED))
        return cls(coordinates, spacings, azimuth, evenness)


def _without_reshoots(points: Points) -> Points:
    places = np.unique(points)
    if len(places) <= 6:
        return places
    distances, near = KDTree(as_pairs(places)).query(as_pairs(places), range(2, 8))
    is_close = distances < _RESHOT * np.median(distances[:, -1]) / (1 if places.imag.any() else 3)
    return np.asarray(places[~(is_close & (near < np.arange(len(places))[:, None])).any(axis=1)])


def _line_spacing(distances: Metres) -> float:
    """Over four shots, so that it is the mean spacing where they are jittered."""
    span = min(4, len(distances) - 1)
    return float(np.median(distances[span:] - distances[:-span])) / span if span else 1.0


def _area_spacings(places: Points) -> tuple[float, tuple[float, float]]:
    """The azimuth, and the spacings across and along it. A shot has two triangles of the area."""
    if len(places) < 4:
        return 0.0, (float(abs(places - places[0]).max()) or 1.0,) * 2
    a, b, c = places[Delaunay(as_pairs(places), qhull_options="QJ").simplices].T
    probes = places[:: len(places) // _MOST_PROBES + 1]
    hops = places[KDTree(as_pairs(places)).query(as_pairs(probes), [2, 3])[1]] - probes[:, None]
    ahead = float(np.median(abs(hops).mean(axis=1)))
    area = max(float(np.median(abs(((b - a) * (c - a).conj()).imag))), ahead**2 / 4)
    alignment = np.mean(np.exp(2j * np.angle(hops)))
    if abs(alignment) > _ALIGNED and area > _ELONGATED * ahead**2:
        return float(np.angle(alignment)) / 2, (area / ahead, ahead)
    azimuths = np.pi / 2 * (np.arange(_AZIMUTHS) / _AZIMUTHS - 0.5)
    turned = probes * np.exp(-1j * azimuths)[:, None]
    boxes = np.ptp(turned.real, axis=1) * np.ptp(turned.imag, axis=1)
    return float(azimuths[boxes.argmin()]), (area**0.5, area**0.5)


def _closed_up(coordinate: Metres) -> Metres:
    order = np.argsort(coordinate, kind="stable")
    closed = np.zeros(len(order))
    closed[order[1:]] = np.cumsum(np.minimum(np.diff(coordinate[order]), _WIDEST_GAP))
    return closed
