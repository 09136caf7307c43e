"""Where a moving vessel fires: a late shot lies further on, and guns side by side take turns.

x runs along the sail lines and y to the left of x, in metres from the middle of the survey.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from rsfdeblend import ranges
from rsfdeblend.acquisition.schedules import INTERVAL, Schedule, draw_schedule
from rsfdeblend.arrays import Indices, Metres, Seconds
from rsfdeblend.errors import InputError

SPEED = ranges.Range(least=0.001, most=1000)  # m/s
USUAL_SEPARATION = 50.0  # m, between the guns of a flip-flop vessel


class SailPlan(NamedTuple):
    """One value per shot, all shaped like the times."""

    times: Seconds
    x: Metres
    y: Metres
    gun: Indices  # from 1, through all vessels

    def log(self) -> str:
        """A table that times= reads, in the order of the arrays, with every digit of the times."""
        rows = enumerate(zip(*(column.ravel() for column in self), strict=True), 1)
        return "shot,time_s,x,y,gun\n" + "".join(
            f"{shot},{np.format_float_positional(time, trim='0')},{x:.3f},{y:.3f},{gun}\n"
            for shot, (time, x, y, gun) in rows
        )


def drift(delay: Seconds, dither: float, speed: float) -> Metres:
    """How far a shot with that `delay` lies ahead of its planned point, which is the mean one."""
    return speed * (delay - dither / 2)


def abeam(pop: Indices, guns: int, separation: float) -> Metres:
    """How far to port of the vessel's track the gun lies whose turn that `pop` is."""
    return (pop % guns - (guns - 1) / 2) * separation


def pop_interval(dx: float, speed: float) -> float:
    """The seconds in which a vessel sails from one shot point to the next."""
    ranges.SPACING.require(dx=dx)
    SPEED.require(speed=speed)
    if dx / speed not in INTERVAL:
        raise INTERVAL.refusal(f"the interval of {dx / speed:g} s from dx= and speed=")
    return dx / speed


def sail_plan(
    shape: int | tuple[int, ...],
    dx: float,
    speed: float,
    *,
    separation: float = USUAL_SEPARATION,
    dy: float | None = None,
    **design: Any,
) -> SailPlan:
    """The firing times of a vessel, and the places at which they find its guns.

    Args:
        shape: Shots on a sail line, those of all guns together; or (lines, shots on each).
        dx: Planned metres from one shot to the next, whichever gun fires it.
        speed: Of the vessel over the ground, in m/s.
        separation: Crossline metres between neighbouring guns.
        dy: Metres between sail lines. By default the source lines are evenly spaced.
        design: As for `firing_times`: guns=, dither=, gap= for the recharge time, seed= and others.
    """
    interval = pop_interval(dx, speed)
    return sailed(draw_schedule(shape, interval, **design), interval, speed, separation, dy)


def sailed(
    schedule: Schedule, interval: float, speed: float, separation: float, dy: float | None = None
) -> SailPlan:
    """For a schedule with that mean `interval`. Each line begins at its planned point."""
    SPEED.require(speed=speed)
    ranges.SPACING.require(separation=separation)
    ranges.SPACING.require_given(dy=dy)
    points = schedule.rounds.shape[-1]
    rounds, guns = schedule.rounds.reshape(-1, points), schedule.guns
    if np.bincount(rounds.ravel()).max() > 1:
        raise InputError(
            "a vessel at speed= cannot fire a group= of shot points in one round; give guns= or "
            "vessels= instead"
        )
    line, point = np.indices(rounds.shape)
    vessel, pop = np.divmod(rounds, schedule.starts.shape[1])
    heading = np.where(line % 2 & schedule.zigzag, -1, 1)
    _, leg = np.unique(vessel * len(rounds) + line, return_inverse=True)
    leg, first = leg.reshape(rounds.shape), np.full(leg.max() + 1, math.prod(schedule.starts.shape))
    np.minimum.at(first, leg, rounds)
    planned = schedule.starts.ravel()[first[leg]] + (rounds - first[leg]) * interval
    times = schedule.times.reshape(-1, *rounds.shape)
    x = (point - (points - 1) / 2) * speed * interval
    x = x + heading * drift(times - planned, schedule.dither, speed)
    y = (line - (len(rounds) - 1) / 2) * (dy or guns * separation)
    y = np.broadcast_to(y + heading * abeam(pop, guns, separation), x.shape)
    shape = schedule.times.shape
    gun = schedule.shot_sources.reshape(shape) + 1
    return SailPlan(schedule.times, x.reshape(shape), y.reshape(shape), gun)
