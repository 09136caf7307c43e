"""Where the receivers are at each shot, in the survey's own frame."""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Metres
from rsfdeblend.errors import InputError
from rsfdeblend.synthetic.events import Points
from rsfdeblend.synthetic.field.design import Design
from rsfdeblend.synthetic.field.meanders import Meanders
from rsfdeblend.synthetic.field.shots import Shots

NEAR_OFFSET = 150.0  # m
CHANNEL_SPACING = 25.0  # m
CABLE_DEPTH = 10.0  # m
NODE_SPACING = 4  # shot spacings
_SHORTEST_FEATHER = 120  # shot spacings: currents change over kilometres


class Spread(Protocol):
    @property
    def count(self) -> int:
        """The number of receivers."""

    def locate(self, shots: Indices, receivers: Indices) -> Points:
        """For each pair of a shot and a receiver, both counted from 0."""


@dataclass(frozen=True)
class FixedSpread:
    places: Points

    @property
    def count(self) -> int:
        return len(self.places.x)

    def locate(self, shots: Indices, receivers: Indices) -> Points:
        return Points._make(column[receivers] for column in self.places)


def nodes(design: Design, depth: float, rng: Generator) -> FixedSpread:
    """A row along x on the sea floor. Each lands beside its planned place, so off the shot grid."""
    step = design.dr or NODE_SPACING * design.dx
    first = (1 - design.nr) / 2 * step if design.r0 is None else design.r0
    ahead, aside = rng.uniform(-0.25, 0.25, (design.nr, 2)).T * min(design.dx, step)
    x = first + step * np.arange(design.nr)
    return FixedSpread(Points(x + ahead, aside, np.full(design.nr, depth)))


@dataclass(frozen=True)
class Streamers:
    """Straight cables that swing about their heads. Channels count astern, cable by cable."""

    design: Design
    x: Metres  # for each shot: the middle of the guns
    y: Metres
    heading: Indices  # 1 toward +x, -1 back
    feathering: NDArray[np.float64]  # radians; positive sets the tail toward +y

    @classmethod
    def towed(cls, design: Design, shots: Shots, rng: Generator) -> Self:
        """Behind the one vessel that fired these sail lines."""
        if design.r0 is not None and design.r0 < 0:
            raise InputError(f"r0={design.r0:g} is ahead of the guns; give the near offset")
        heading = 1 - 2 * (shots.line % 2)
        abeam = ((shots.gun - 1) // design.nz - (design.guns - 1) / 2) * design.dy
        current = Meanders.drawn(design.ny // design.guns, _SHORTEST_FEATHER * design.dx, rng)
        feathering = np.radians(design.feather) * current.at(shots.x, shots.line)
        return cls(design, shots.x, shots.y - heading * abeam, heading, feathering)

    @property
    def count(self) -> int:
        return self.design.nr * self.design.cables

    def locate(self, shots: Indices, receivers: Indices) -> Points:
        design, heading, angle = self.design, self.heading[shots], self.feathering[shots]
        cable, channel = np.divmod(receivers, design.nr)
        near = NEAR_OFFSET if design.r0 is None else design.r0
        astern = channel * (design.dr or CHANNEL_SPACING)
        # At this separation the midpoint lines of all guns and cables are evenly spaced.
        abeam = (cable - (design.cables - 1) / 2) * design.guns * design.dy
        return Points(
            self.x[shots] - heading * (near + astern * np.cos(angle)),
            self.y[shots] + heading * abeam + astern * np.sin(angle),
            np.full(len(shots), CABLE_DEPTH),
        )
