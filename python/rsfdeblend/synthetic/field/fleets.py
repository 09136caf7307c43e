"""The plan of a vibroseis crew, and the times at which its fleets sweep."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from rsfdeblend.arrays import Indices, Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.ranges import Range
from rsfdeblend.synthetic.field.design import Design
from rsfdeblend.synthetic.field.sweeps import DISTORTION, LENGTH

FLEETS = Range(least=1, most=12, whole=True)
VIBRATORS = Range(least=1, most=8, whole=True)  # VAPS numbers all of a crew in two digits
SLIP = Range(least=0.001, most=1e4)  # s


@dataclass(frozen=True, kw_only=True)
class Crew:
    """Times are in seconds, and frequencies in Hz.

    Attributes:
        fleets: At work at once, each on its own stretch of the pegs.
        vibrators: In each fleet. They sweep together.
        slip: The least time from one sweep to the next of any fleet. None is independent sweeping.
        sweep, flo, fhi, taper: The pilot's length, its band, and the length of each taper.
        distortion: The RMS of a typical vibrator's harmonics over that of its fundamental.
    """

    fleets: int = 4
    vibrators: int = 1
    slip: float | None = None
    sweep: float = 8.0
    flo: float = 6.0
    fhi: float = 80.0
    taper: float = 0.25
    distortion: float = 0.2

    def __post_init__(self) -> None:
        FLEETS.require(fleets=self.fleets)
        VIBRATORS.require(vibrators=self.vibrators)
        SLIP.require_given(slip=self.slip)
        LENGTH.require(sweep=self.sweep)
        DISTORTION.require(distortion=self.distortion)


def sweep_times(crew: Crew, design: Design, rng: Generator) -> tuple[Indices, Seconds]:
    """For each peg: its fleet, from 0, and its time break.

    A fleet is ready one trace length after its sweep has ended. Alone it then waits for its dither.
    In slip-sweep the fleets take turns, and the dither follows the slip time too.
    """
    count = design.nx * design.ny
    if crew.fleets > count:
        raise InputError(f"fleets={crew.fleets} are more fleets than shots; lower it")
    fleet = np.arange(count) * crew.fleets // count
    turn = np.arange(count) - np.searchsorted(fleet, fleet)
    dither = (crew.slip or crew.sweep) / 2 if design.dither is None else design.dither
    delays, times = rng.uniform(0, dither, count), np.empty(count)
    ready, free = np.zeros(crew.fleets), 0.0
    for peg in np.lexsort((fleet, turn)):
        times[peg] = max(ready[fleet[peg]], free) + delays[peg]
        ready[fleet[peg]] = times[peg] + crew.sweep + design.duration
        if crew.slip:
            free = times[peg] + crew.slip
    return fleet, times
