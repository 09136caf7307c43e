"""Where vessels fire. Positions are in the survey's own frame, whose origin is its middle."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from rsfdeblend.arrays import Indices, Metres
from rsfdeblend.errors import InputError
from rsfdeblend.synthetic.field.design import Design
from rsfdeblend.synthetic.field.meanders import Meanders
from rsfdeblend.synthetic.field.shots import Pops, Shots, schedule

_SHORTEST_WANDER = 16  # shot spacings
_JITTER = 0.45  # of a spacing, either way; below a half, points keep their order


def sail_lines(design: Design, rng: Generator) -> Shots:
    """Parallel lines in alternating directions. Guns take turns, so their points are staggered."""
    pops = _on_sail_lines(design, rng)
    x = pops.heading * _sailed(pops, design)
    return pops.fired_at(x, _source_line(pops, design) + _wander(pops, x, design, rng), design)


def exact_grid(design: Design, rng: Generator) -> Shots:
    """The shots and times of `sail_lines`, each moved to its point of the rectangular grid."""
    pops = _on_sail_lines(design, rng)
    x = pops.heading * (pops.number // design.guns - (design.nx - 1) / 2) * design.dx
    return pops.fired_at(x, _source_line(pops, design), design)


def compressive(design: Design, rng: Generator) -> Shots:
    """Jittered sampling: the lines, and the points on each, lie at random within their cells."""
    pops = _on_sail_lines(design, rng)
    lines = design.ny // design.guns
    # Stretching each line between jittered knots keeps the guns' points in the order of firing.
    cell = _sailed(pops, design) / design.dx + design.nx / 2
    knot = np.clip(np.floor(cell).astype(np.int64), 0, design.nx - 1)
    moves = rng.uniform(-_JITTER, _JITTER, (lines, design.nx + 1))
    behind, ahead = moves[pops.line, knot], moves[pops.line, knot + 1]
    cell += behind + (ahead - behind) * np.clip(cell - knot, 0, 1)
    x = pops.heading * (cell - design.nx / 2) * design.dx
    aside = rng.uniform(-_JITTER, _JITTER, (lines, design.guns)) * design.dy
    y = _source_line(pops, design) + aside[pops.line, pops.number % design.guns]
    return pops.fired_at(x, y + _wander(pops, x, design, rng), design)


def obstacle_of(design: Design) -> tuple[float, float, float]:
    """x, y and radius of the zone without shots. It is off the middle, where the node is."""
    length, width = design.extent
    return 0.18 * length, 0.12 * width, design.radius or 0.1 * min(length, width)


def around_obstacle(design: Design, rng: Generator) -> Shots:
    """`sail_lines` that swerve and drop shots; then an infill pass across them; then reshoots."""
    x0, y0, radius = obstacle_of(design)

    def outside(shots: Shots) -> Shots:
        return shots.selected(np.hypot(shots.x - x0, shots.y - y0) >= radius)

    shots = sail_lines(design, rng)
    track = _track(shots.line, design) - y0  # the guns of a vessel swerve together
    nearness = np.exp(-((shots.x - x0) ** 2 + track**2) / (2 * radius) ** 2)
    shots = outside(shots._replace(y=shots.y + np.copysign(0.6 * radius, track) * nearness))
    if not len(shots.time):
        raise InputError(f"an obstacle of {radius:g} m leaves no shots; lower radius=")

    # One vessel stays on, and fires as often as all did together.
    alone = replace(design, vessels=1, nx=math.ceil(design.ny / 2), ny=design.guns)
    across = sail_lines(alone, rng)
    beside = x0 + radius + design.guns * design.dy / 2
    infill = outside(across._replace(x=beside - across.y, y=y0 + across.x))

    middle = shots.line[len(shots.line) // 2]
    again = shots.selected(np.flatnonzero(shots.line == middle)[: math.ceil(design.nx / 2)])
    times = schedule(np.zeros_like(again.line), alone, rng).time.ravel()
    reshoots = again._replace(time=np.sort(times))
    return shots.followed_by(infill, design.duration).followed_by(reshoots, design.duration)


def coils(design: Design, rng: Generator) -> Shots:
    """As many shots as `sail_lines`, on circles whose centres advance in rows over that area."""
    length, width = design.extent
    radius = design.radius or max(min(length, width) / 4, design.guns * design.dy)
    count, step = design.nx * design.ny, design.dx / design.guns
    circles = count * step / (2 * np.pi * radius)
    rows = min(design.vessels * math.ceil(math.sqrt(circles) / design.vessels), count)
    pops = schedule(np.arange(count) * rows // count, design, rng)
    sailed = pops.number * step + pops.drift
    angle = pops.heading * sailed / radius + rng.uniform(0, 2 * np.pi, rows)[pops.line]
    # Port is toward the centre when the vessel turns anticlockwise.
    ring = radius - pops.heading * pops.abeam(design) + _wander(pops, sailed, design, rng)
    x = pops.heading * (sailed * rows / (count * step) - 0.5) * max(length - radius, 0)
    y = (pops.line - (rows - 1) / 2) / max(rows - 1, 1) * max(width - 1.5 * radius, 0)
    return pops.fired_at(x + ring * np.cos(angle), y + ring * np.sin(angle), design)


def _on_sail_lines(design: Design, rng: Generator) -> Pops:
    return schedule(np.arange(design.nx * design.ny) // (design.nx * design.guns), design, rng)


def _sailed(pops: Pops, design: Design) -> Metres:
    """From the middle of the line, in the vessel's direction."""
    return (pops.number - (design.nx * design.guns - 1) / 2) * design.dx / design.guns + pops.drift


def _track(line: Indices, design: Design) -> Metres:
    return ((line + 0.5) * design.guns - design.ny / 2) * design.dy


def _source_line(pops: Pops, design: Design) -> Metres:
    return _track(pops.line, design) + pops.heading * pops.abeam(design)


def _wander(pops: Pops, along: Metres, design: Design, rng: Generator) -> Metres:
    curves = Meanders.drawn(int(pops.line[-1]) + 1, _SHORTEST_WANDER * design.dx, rng)
    return design.wander * curves.at(along, pops.line)
