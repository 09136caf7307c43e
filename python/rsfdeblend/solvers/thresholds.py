"""How the filter's level changes from one iteration to the next, and when to stop."""

from dataclasses import dataclass
from math import ceil, log10
from typing import Protocol


@dataclass(frozen=True)
class Fit:
    """How well the filtered model explains the data."""

    misfit: float  # |residual| / |data|
    rms: float  # of the residual
    unexplained: float  # the share of short stretches of data that are not yet fitted


class Schedule(Protocol):
    @property
    def most(self) -> int:
        """The iterations that it can take."""

    def level(self, iteration: int) -> float: ...

    def is_done(self, iteration: int, fit: Fit) -> bool: ...


@dataclass(frozen=True)
class Ramp:
    """From `first` to `last` in `most` iterations: a rank in equal steps, or a threshold."""

    first: float
    last: float
    most: int
    geometric: bool = False

    def level(self, iteration: int) -> float:
        if self.geometric:
            done = iteration / (self.most - 1) if self.most > 1 else 0
            return float(self.first * (self.last / self.first) ** done)
        rise = self.last - self.first
        if 1 < self.most <= rise:
            return self.first + iteration * rise // (self.most - 1)
        return self.first + iteration * (rise + 1) // self.most  # each rank equally long

    def is_done(self, iteration: int, fit: Fit) -> bool:
        return iteration + 1 >= self.most


@dataclass(frozen=True)
class Descent:
    """A threshold that falls tenfold every `pace` iterations, until the data say to stop.

    Two things must hold. Weak stretches of the data must be fitted, not only the strong ones. And
    the misfit must be well under what the filter cannot predict, since the model then stays as it
    is. That shows in the residual: over noise, components crowd just under the threshold, and its
    rms is about a third of the threshold; on clean data it is far less, and the descent goes on.
    `care` above 1 asks for a misfit that many times smaller.
    """

    first: float
    pace: float
    care: float = 1.0

    DEEPEST = 4e-6  # float32 rounding and the interpolation of delays take over there
    UNEXPLAINED = 0.1

    @property
    def most(self) -> int:
        return ceil(-log10(self.DEEPEST) * self.pace) + 1

    def level(self, iteration: int) -> float:
        return float(self.first * 10 ** (-iteration / self.pace))

    def is_done(self, iteration: int, fit: Fit) -> bool:
        noisiness = min(fit.rms / self.level(iteration) / 0.3, 1.0)
        settled = fit.misfit * self.care <= 1e-2 * noisiness**5
        return iteration + 1 >= self.most or (settled and fit.unexplained <= self.UNEXPLAINED)
