"""How a filter's level changes from one iteration to the next, and when to stop.

The level is a threshold, or a rank. Lowering a threshold step by step is known as continuation, or
cooling: the strongest events enter the model first, and take their interference out of the data.
Its speed is given in iterations per decade, that is, per tenfold fall.

`Ramp` and `ExponentialDecay` are the rules that `solvers.projection` follows, and `Continuation`
picks one for a gather. The `shrinkage_` functions do the same for `solvers.thresholding`.
"""

from dataclasses import dataclass, replace
from math import ceil, log10
from typing import Protocol, Self

import numpy as np
from numpy.typing import NDArray

from rsfdeblend import ranges

_SHRINKAGE_ITERATIONS_PER_DECADE = 20  # at two unknowns per sample


@dataclass(frozen=True)
class Fit:
    """How well the filtered model explains the data."""

    misfit: float  # |residual| / |data|
    rms: float  # of the residual
    unexplained: float  # the share of short stretches of data that are not yet fitted


class ThresholdRule(Protocol):
    """A rule gives the level of each iteration, and says which one is the last."""

    @property
    def most(self) -> int:
        """The iterations that it can take."""

    def level(self, iteration: int) -> float: ...

    def is_done(self, iteration: int, fit: Fit) -> bool: ...


@dataclass(frozen=True)
class Ramp:
    """The level goes from `first` to `last` in `most` iterations, whatever the fit.

    A rank rises in equal steps, and a `geometric` threshold falls by equal factors.
    """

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
class ExponentialDecay:
    """The threshold falls by a constant factor until the data say to stop.

    Two things must hold. Weak stretches of the data must be fitted, not only the strong ones. And
    the misfit must be well under what the filter cannot predict, since the model then stays as it
    is. That shows in the residual: over noise, components crowd just under the threshold, and its
    rms is about a third of the threshold; on clean data it is far less, and the decay goes on.
    """

    first: float
    iterations_per_decade: float
    tolerance_divisor: float = 1.0  # above 1, it asks for a misfit that many times smaller

    DEEPEST = 4e-6  # float32 rounding and the interpolation of delays take over there
    UNEXPLAINED = 0.1

    @property
    def most(self) -> int:
        return ceil(-log10(self.DEEPEST) * self.iterations_per_decade) + 1

    def level(self, iteration: int) -> float:
        return float(self.first * 10 ** (-iteration / self.iterations_per_decade))

    def is_done(self, iteration: int, fit: Fit) -> bool:
        noisiness = min(fit.rms / self.level(iteration) / 0.3, 1.0)
        settled = fit.misfit * self.tolerance_divisor <= 1e-2 * noisiness**5
        return iteration + 1 >= self.most or (settled and fit.unexplained <= self.UNEXPLAINED)


@dataclass(frozen=True)
class DecayInPatch(ExponentialDecay):
    """The cut edges of a patch leave a residual that looks like noise, and would stop it early.

    So only a share of its rms counts, least on clean data. At a large misfit and a low blending
    factor all of it does: those data have noise of their own, and lose by going on.
    """

    undersampling: float = 2.0

    CLEAN_MISFIT, CLEAN_SHARE = 3e-3, 0.65
    HIGH_UNDERSAMPLING, UNDERSAMPLED_SHARE = 2.6, 0.85

    def is_done(self, iteration: int, fit: Fit) -> bool:
        share = 1.0 if self.undersampling < self.HIGH_UNDERSAMPLING else self.UNDERSAMPLED_SHARE
        share = self.CLEAN_SHARE if fit.misfit <= self.CLEAN_MISFIT else share
        return super().is_done(iteration, replace(fit, rms=share * fit.rms))


@dataclass(frozen=True)
class Continuation:
    """How fast a threshold falls, and the accelerations of `solvers.projection` that suit it."""

    start: float  # the first threshold, over the largest level in the data
    iterations_per_decade: float
    momentum: float
    memory: float
    tolerance_divisor: float = 1.0  # see ExponentialDecay
    undersampling: float = 2.0  # the unknowns per recorded sample that these values are for
    haste: float = 1.0  # the share of the iterations that separates as well with longer steps

    def for_undersampling(self, undersampling: float) -> Self:
        """Adapt the values for two unknowns per recorded sample. More want a slower fall.

        The exponents were fitted at blending factors from 3 to 10, where the optimum is flat.
        """
        excess = _excess(undersampling)
        return replace(
            self,
            start=min(self.start * excess**0.7, 0.9),
            iterations_per_decade=self.iterations_per_decade * excess**0.8,
            momentum=1 - (1 - self.momentum) / excess**0.55,
            undersampling=undersampling,
        )

    def hastened(self) -> Self:
        """For whitened signatures, and the `projection.longest_step`."""
        return replace(
            self,
            iterations_per_decade=self.haste * self.iterations_per_decade,
            tolerance_divisor=self.tolerance_divisor / self.haste,
        )

    def rule(self, peak: float, niter: int | None, in_patch: bool = False) -> ThresholdRule:
        """The rule for data whose largest level is `peak`. Without `niter`, the fit ends it."""
        first = self.start * max(peak, 1e-12)
        if niter is None:
            decay = first, self.iterations_per_decade, self.tolerance_divisor
            return (
                DecayInPatch(*decay, self.undersampling) if in_patch else ExponentialDecay(*decay)
            )
        # A longer run falls both deeper and more slowly: 2.6 decades in 20 iterations, 4.2 in 100.
        decades = min(1.05 * niter**0.3, 5.4)
        return Ramp(first, first * 10**-decades, niter, geometric=True)


# This one suits Fourier windows and curvelets.
TIGHT_FRAME = Continuation(
    start=0.3, iterations_per_decade=9, momentum=0.55, memory=0.6, haste=0.85
)


def shrinkage_levels(first: float, niter: int, robust: bool) -> NDArray[np.float64]:
    """The thresholds of a shrinkage with `niter` iterations. A `robust` one stays higher."""
    decades = min(0.8 * niter**0.3, 1.7 if robust else 3.5)
    return np.asarray(first * np.logspace(0, -decades, niter))


def shrinkage_iterations_per_decade(undersampling: float, speedup: float) -> float:
    """The speed of a shrinkage that withheld data end."""
    return float(_SHRINKAGE_ITERATIONS_PER_DECADE / speedup * _excess(undersampling) ** 0.6)


def require_iterations(niter: int | None) -> None:
    ranges.ITERATIONS.require_given(niter=niter)


def _excess(undersampling: float) -> float:
    """The unknowns per recorded sample over the usual two, within the range that was tried."""
    return min(max(undersampling / 2, 1.0), 10.0)
