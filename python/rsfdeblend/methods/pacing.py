"""How fast a threshold falls, and when it stops."""

from dataclasses import dataclass, replace

from rsfdeblend import ranges
from rsfdeblend.solvers.thresholds import Descent, Fit, Ramp, Schedule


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

    def schedule(self, peak: float, niter: int | None) -> Schedule:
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
