"""Coordinates that are longitudes and latitudes, as counit says."""

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Metres

LENGTH, ARC_SECONDS, DEGREES, SEXAGESIMAL = 1, 2, 3, 4  # values of counit; the last is DDDMMSS.ss
ANGULAR = ARC_SECONDS, DEGREES, SEXAGESIMAL

Places = NDArray[np.float64]  # x or longitude, and y or latitude, on the first axis

_RADIUS, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999014e-3  # WGS 84


def in_degrees(values: NDArray[np.float64], counit: Indices | int) -> NDArray[np.float64]:
    size = np.abs(values)
    unpacked = np.sign(values) * (size // 10_000 + size // 100 % 100 / 60 + size % 100 / 3600)
    return np.where(
        counit == SEXAGESIMAL, unpacked, values / np.where(counit == ARC_SECONDS, 3600, 1)
    )


def are_on_earth(degrees: Places) -> bool:
    return bool(np.abs(degrees[0]).max() <= 360 and np.abs(degrees[1]).max() <= 90)


def middle_of(places: Places) -> Places:
    """A value that occurs, since the mean of two longitudes may be on the far side."""
    return np.asarray(np.quantile(places, 0.5, axis=1, method="lower", keepdims=True))


def distances(degrees: Places, others: Places) -> Metres:
    """Straight through the ellipsoid, which is 1 m short at 100 km."""
    return np.asarray(np.linalg.norm(_in_space(degrees) - _in_space(others), axis=0))


def on_a_plane(degrees: Places, origin: Places) -> Metres:
    """East and north, on the plane that touches the Earth at `origin`."""
    longitude, latitude = np.radians(origin.ravel())
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    north = np.append(-np.sin(latitude) * np.array([east[1], -east[0]]), np.cos(latitude))
    return np.asarray(np.array([east, north]) @ (_in_space(degrees) - _in_space(origin)))


def _in_space(degrees: Places) -> Metres:
    longitude, latitude = np.radians(degrees)
    normal = _RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    ring, height = normal * np.cos(latitude), normal * np.sin(latitude)
    return np.array(
        [ring * np.cos(longitude), ring * np.sin(longitude), height * (1 - _ECCENTRICITY_SQUARED)]
    )
