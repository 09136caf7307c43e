"""Puts a survey's own frame on the map."""

import math
from dataclasses import dataclass

import numpy as np

from rsfdeblend.synthetic.events import Points

PER_METRE = 100  # coordinates and depths are stored in centimetres
FARTHEST = 400_000.0  # m from the origin; eastings stay positive, and all fits 32 bits


@dataclass(frozen=True)
class Frame:
    """x points to `azimuth`, in degrees clockwise from north. The origin is like one in UTM."""

    azimuth: float
    easting: float = 468_250.0
    northing: float = 6_712_400.0

    def to_map(self, own: Points) -> Points:
        """Easting, northing and depth."""
        sine, cosine = self._direction
        east, north = own.x * sine - own.y * cosine, own.x * cosine + own.y * sine
        return Points(self.easting + east, self.northing + north, own.z)

    def from_map(self, mapped: Points) -> Points:
        sine, cosine = self._direction
        east, north = mapped.x - self.easting, mapped.y - self.northing
        return Points(east * sine + north * cosine, north * sine - east * cosine, mapped.z)

    def as_stored(self, own: Points) -> Points:
        """On the map, and rounded as in trace headers."""
        return Points._make(np.rint(PER_METRE * one) / PER_METRE for one in self.to_map(own))

    @property
    def _direction(self) -> tuple[float, float]:
        return math.sin(math.radians(self.azimuth)), math.cos(math.radians(self.azimuth))
