"""The list of a survey's shots, and the pace at which vessels or crews fire them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition import vessel as sailing
from rsfdeblend.acquisition.schedules import recharged
from rsfdeblend.arrays import Indices, Metres, Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.synthetic.field.design import Design


class Shots(NamedTuple):
    """One value per shot. Sail lines count from 0; guns count from 1, through all vessels."""

    x: Metres
    y: Metres
    z: Metres
    time: Seconds
    gun: Indices
    line: Indices

    def selected(self, which: NDArray[Any]) -> "Shots":
        return Shots._make(column[which] for column in self)

    def in_firing_order(self) -> "Shots":
        return self.selected(np.argsort(self.time, kind="stable"))

    def followed_by(self, later: "Shots", pause: float) -> "Shots":
        """`later` becomes one more line, which begins `pause` seconds after the last shot."""
        if not len(later.time):
            return self
        later = later._replace(
            time=later.time - later.time.min() + self.time.max() + pause,
            line=np.full_like(later.line, self.line.max() + 1),
        )
        return Shots._make(np.concatenate(pair) for pair in zip(self, later, strict=True))


class Pops(NamedTuple):
    """The shot points in the order in which each vessel reaches them, before they have places."""

    line: Indices
    number: Indices  # on its line, from 0
    vessel: Indices
    heading: Indices  # 1 toward +x, -1 back
    drift: Metres  # how far the dither carries the shot ahead of its planned point
    time: Seconds  # (point, source depth)

    def abeam(self, design: Design) -> Metres:
        """How far the gun whose turn it is lies to port of the vessel's track."""
        return sailing.abeam(self.number, design.guns, design.dy)

    def fired_at(self, x: Metres, y: Metres, design: Design) -> Shots:
        """Sources under each other share their point."""
        point, level = np.divmod(np.arange(self.time.size), design.nz)
        gun = (self.vessel * design.guns + self.number % design.guns)[point] * design.nz + level
        depth = design.oz + design.dz * level
        shots = Shots(x[point], y[point], depth, self.time.ravel(), gun + 1, self.line[point])
        return shots.in_firing_order()


def schedule(line: Indices, design: Design, rng: np.random.Generator) -> Pops:
    """For points on these lines, which rise from 0. Each vessel takes a block of the lines."""
    lines = int(line[-1]) + 1
    if design.vessels > lines:
        raise InputError(
            f"vessels={design.vessels} need a sail line each, and the survey has {lines}; lower "
            "vessels=, or raise ny="
        )
    point, vessel = np.arange(len(line)), line * design.vessels // lines
    first = np.searchsorted(vessel, vessel)
    turns = line - line[first]
    dither = design.interval if design.dither is None else design.dither
    delay = rng.uniform(0, dither, (len(line), design.nz))
    # A real turn takes hours, in which the recording would hold only zeros.
    planned = (point - first) * design.interval + turns * design.duration
    number = point - np.searchsorted(line, line)
    if design.recharge:
        gun = vessel * design.guns + number % design.guns
        for level in delay.T:
            level[:] = recharged(planned, gun, dither, design.recharge, rng) - planned
    return Pops(
        line=line,
        number=number,
        vessel=vessel,
        heading=1 - 2 * (turns % 2),
        drift=sailing.drift(delay[:, 0], dither, design.speed),
        time=planned[:, None] + delay,
    )
