"""The power of shots around a receiver at the surface, and its fit to a blended record.

At offset x, in shot spacings, and time t, in dominant periods, a shot has the power

    floor + level (x^2 + depth^2 + (u / width)^2 / (1 + (duration / u)^2))^-decay,

where u = t - onset - slowness x is the time from the strongest arrival. Shots that overlap add
their powers, so the record shows all these numbers before anything is separated.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rsfdeblend.arrays import Indices
from rsfdeblend.methods.analysis.block_power import BlockPower, Values
from rsfdeblend.solvers.marquardt import least_squares

# All cones of a receiver share these numbers, which are held as logarithms. `aspect` scales the
# later coordinates, since lines may lie farther apart than their shots.
_DECAY, _WIDTH, _SLOWNESS, _DEPTH, _DURATION, _ASPECT, _FLOOR, _SHARED = range(8)
_GUESS = np.log([1.2, 1.0, 0.6, 0.3, 1.0, 1.0])
_DOUBT = [0.35, 0.75, 0.75, 0.5, 0.5, 0.5, 2.5]  # how far off each guess may be
# Then each cone has the logarithm of its level, its onset, and its coordinates.
_LEVEL, _ONSET, _PLACE = range(3)
_LEVEL_DOUBT, _ONSET_DOUBT = 5.0, 0.5
# Within this offset a shot counts as loud from its firing on. Its first break is sharp, and would
# else go to a neighbour that was fired just before.
_BESIDE = 0.5


@dataclass(frozen=True)
class Places:
    """`coordinates` are (dimension, shot), in spacings. A cone stays within its `panel`."""

    coordinates: Values
    panel: Indices


@dataclass(frozen=True)
class Cones:
    """`numbers` are the shared ones, and then those of the cone in each of the `panels`."""

    places: Places
    numbers: Values
    guess: Values
    doubt: Values
    panels: tuple[int, ...] = ()

    @classmethod
    def none(cls, places: Places, floor: float) -> Self:
        guess = np.append(_GUESS, np.log(floor))
        return cls(places, guess, guess, np.array(_DOUBT))

    @property
    def decay(self) -> float:
        """The amplitude of the strongest arrival falls as offset^-decay."""
        return float(np.exp(self.numbers[_DECAY]))

    @property
    def width(self) -> float:
        """The periods for which an arrival stays loud, for each spacing of its offset."""
        return float(np.exp(self.numbers[_WIDTH]))

    @property
    def floor(self) -> float:
        return float(np.exp(self.numbers[_FLOOR]))

    @property
    def apexes(self) -> Values:
        """(cone, dimension)."""
        return self.numbers[_SHARED:].reshape(-1, _PLACE + len(self.places.coordinates))[:, _PLACE:]

    def with_arrival(
        self, shot: int, time: float, power: float, apex: Values, doubt: float
    ) -> Self:
        """With a cone that gives that `shot` its strongest arrival. `doubt` is of the `apex`."""
        slowness, depth = np.exp(self.numbers[[_SLOWNESS, _DEPTH]])
        offset = np.linalg.norm(self.places.coordinates[:, shot] - apex)
        level = np.log(power) + self.decay * np.log(offset**2 + depth**2)
        own = [level, time - slowness * offset, *apex]
        return replace(
            self,
            numbers=np.append(self.numbers, own),
            guess=np.append(self.guess, own),
            doubt=np.append(self.doubt, [_LEVEL_DOUBT, _ONSET_DOUBT, *[doubt] * len(apex)]),
            panels=(*self.panels, int(self.places.panel[shot])),
        )

    def with_apex(self, cone: int, apex: Values, doubt: float) -> Self:
        """With that `cone` moved, and the shape that all share as it was first guessed."""
        numbers, guess, doubts = self.numbers.copy(), self.guess.copy(), self.doubt.copy()
        first = _SHARED + cone * (_PLACE + len(apex)) + _PLACE
        place = np.s_[first : first + len(apex)]
        numbers[place], guess[place], doubts[place] = apex, apex, doubt
        numbers[:_FLOOR] = guess[:_FLOOR]
        return replace(self, numbers=numbers, guess=guess, doubt=doubts)

    def offsets(self, cone: int) -> Values:
        """Per shot: from the apex of that `cone`, or infinite in another panel."""
        apart = np.linalg.norm(self.places.coordinates - self.apexes[cone][:, None], axis=0)
        return np.where(self.places.panel == self.panels[cone], apart, np.inf)

    def squared_offsets(self) -> Values:
        """Per shot: from the nearest apex in its panel, or infinite."""
        least = np.full(len(self.places.panel), np.inf)
        for cone in range(len(self.panels)):
            np.minimum(least, self.offsets(cone) ** 2, out=least)
        return least

    def power(self, shot: Indices, time: Values) -> Values:
        """For shots and times that broadcast to two axes."""
        return self._powers(self.numbers[:, None, None], shot, time)

    def misfit(self, blocks: BlockPower) -> Values:
        """For each block: the logarithm of its power, less that of the cones."""
        return np.asarray(self._misfits(self.numbers[None], blocks)[0])

    def fitted(self, blocks: BlockPower, weights: Values) -> tuple[Self, float]:
        """With the cost that is left."""
        roots = np.sqrt(weights)

        def errors(strays: Values) -> Values:
            misfits = self._misfits(self.guess + strays * self.doubt, blocks)
            return np.hstack([roots * misfits, strays])

        strays, cost = least_squares(errors, (self.numbers - self.guess) / self.doubt)
        return replace(self, numbers=self.guess + strays * self.doubt), cost

    def _misfits(self, numbers: Values, blocks: BlockPower) -> Values:
        """(trial, block), for `numbers` as (trial, number)."""
        cells = self._powers(numbers.T[..., None], blocks.shot[None], blocks.time) * blocks.code
        return np.asarray(np.log(blocks.power / np.add.reduceat(cells, blocks.first, axis=1)))

    def _powers(self, numbers: Values, shot: Indices, time: Values) -> Values:
        decay, width, slowness, depth, duration, aspect, floor = np.exp(numbers[:_SHARED])
        total = floor + np.zeros_like(time)
        coordinates = self.places.coordinates[:, shot]
        cones = numbers[_SHARED:].reshape(-1, _PLACE + len(coordinates), *numbers.shape[1:])
        for own, panel in zip(cones, self.panels, strict=True):
            apart = np.square(coordinates - own[_PLACE:])
            square = apart[0] + aspect**2 * apart[1:].sum(axis=0)
            late = time - own[_ONSET] - slowness * np.sqrt(square)
            late = np.square(late) * np.where(late < 0, square / (square + _BESIDE**2), 1)
            square = square + depth**2 + late**2 / ((late + duration**2) * width**2)
            power = np.exp(own[_LEVEL] - decay * np.log(square))
            total = total + power * (self.places.panel[shot] == panel)
        return np.asarray(total)
