"""How the filter's level changes from one iteration to the next, and when to stop."""

from dataclasses import dataclass, replace
from math import ceil, log10
from typing import Protocol

from rsfdeblend import ranges


@dataclass(frozen=True)
class Fit:
    """How well the filtered model explains the data."""

    misfit: float  # |residual| / |data|
    rms: float  # of the residual
    unexplained: float  # the share of short stretches of data that are not yet fitted


class ThresholdRule(Protocol):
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


@dataclass(frozen=True)
class Pacing:
    """How fast a threshold falls, and the accelerations of `solvers.projection` that suit it."""

    start: float  # the first threshold, over the largest level in the data
    pace: float  # iterations per tenfold fall
    momentum: float
    memory: float
    care: float = 1.0  # see Descent

    def for_crowding(self, crowding: float) -> "Pacing":
        """The values are those for two unknowns per recorded sample. More want a slower fall.

        The exponents were fitted at blending factors from 3 to 10, where the optimum is flat.
        """
        excess = excess_of(crowding)
        return replace(
            self,
            start=min(self.start * excess**0.7, 0.9),
            pace=self.pace * excess**0.8,
            momentum=1 - (1 - self.momentum) / excess**0.55,
        )

    def schedule(self, peak: float, niter: int | None) -> ThresholdRule:
        first = self.start * max(peak, 1e-12)
        if niter is None:
            return Descent(first, self.pace, self.care)
        # A longer run falls both deeper and more slowly: 2.6 decades in 20 iterations, 4.2 in 100.
        decades = min(1.05 * niter**0.3, 5.4)
        return Ramp(first, first * 10**-decades, niter, geometric=True)


TIGHT_FRAME = Pacing(start=0.3, pace=9, momentum=0.55, memory=0.6)  # Fourier windows, curvelets


@dataclass(frozen=True)
class DescentOfPart(Descent):
    """The cut edges of a part leave a residual that looks like noise, and would stop it early.

    So only a share of its rms counts, least on clean data. At a large misfit and a low blending
    factor all of it does: those data have noise of their own, and lose by going on.
    """

    crowding: float = 2.0

    CLEAN_MISFIT, CLEAN_SHARE = 3e-3, 0.65
    LOW_CROWDING, CROWDED_SHARE = 2.6, 0.85

    def is_done(self, iteration: int, fit: Fit) -> bool:
        share = 1.0 if self.crowding < self.LOW_CROWDING else self.CROWDED_SHARE
        share = self.CLEAN_SHARE if fit.misfit <= self.CLEAN_MISFIT else share
        return super().is_done(iteration, replace(fit, rms=share * fit.rms))


def excess_of(crowding: float) -> float:
    """The unknowns per recorded sample over the usual two, within the range that was tried."""
    return min(max(crowding / 2, 1.0), 10.0)


def require_iterations(niter: int | None) -> None:
    ranges.ITERATIONS.require_given(niter=niter)
