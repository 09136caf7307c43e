"""A crooked line: shots and fixed receivers along a winding road, in the survey's own frame."""

import numpy as np
from numpy.random import Generator

from rsfdeblend.errors import InputError
from rsfdeblend.synthetic.events import Points
from rsfdeblend.synthetic.field.design import Design
from rsfdeblend.synthetic.field.meanders import Meanders
from rsfdeblend.synthetic.field.shots import Shots, schedule
from rsfdeblend.synthetic.field.spreads import FixedSpread

_SHORTEST_BEND = 50  # shot spacings
_SKID = 0.1  # of a spacing, either way: how far a source stops from its peg
_VERGE = 3.0  # m from the sources' track to the receivers


def crooked_line(design: Design, rng: Generator) -> tuple[Shots, FixedSpread]:
    """Each crew takes a stretch of the pegs. Further source lines run parallel to the road."""
    count = design.nx * design.ny
    if design.vessels > count:
        raise InputError(f"vessels={design.vessels} are more crews than shots; lower it")
    road = winding_road(design, rng)
    pops = schedule(np.arange(count) * design.vessels // count, design, rng)
    pegs, spread = along_road(road, design, _VERGE, rng)
    return pops.fired_at(pegs.x, pegs.y, design), spread


def winding_road(design: Design, rng: Generator) -> Meanders:
    return Meanders.drawn(1, _SHORTEST_BEND * design.dx, rng)


def along_road(
    road: Meanders, design: Design, verge: float, rng: Generator
) -> tuple[Points, FixedSpread]:
    """Where the sources stop, peg by peg, and the receivers `verge` metres beside them."""
    count = design.nx * design.ny
    line, peg = np.divmod(np.arange(count), design.nx)
    x = (peg - (design.nx - 1) / 2 + rng.uniform(-_SKID, _SKID, count)) * design.dx
    y = design.wander * road.at(x) + (line - (design.ny - 1) // 2) * design.dy

    # By default receivers stand at pegs, so that each has a shot right beside it.
    step = design.dr or max(design.nx // design.nr, 1) * design.dx
    first_peg = round((design.nx - 1 - (design.nr - 1) * step / design.dx) / 2)
    first = (first_peg - (design.nx - 1) / 2) * design.dx if design.r0 is None else design.r0
    along = first + step * np.arange(design.nr)
    receivers = Points(along, design.wander * road.at(along) + verge, np.zeros(design.nr))
    return Points(x, y, np.zeros(count)), FixedSpread(receivers)
