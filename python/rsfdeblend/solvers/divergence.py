"""Notices an iteration that runs away, and gives the gentler settings to go on with.

With an interpolation in the operator, the weights W are only near the inverse of B B'. Where the
step is too long for some pattern, or the accelerations make one ring, only the filter damps it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, inf
from typing import Protocol, runtime_checkable

from rsfdeblend.solvers.thresholds import Fit, ThresholdRule

_RISE = 1.5  # over the least misfit so far; windows that move make it waver by less
_ROUNDING = 1e-4  # a misfit that wavers freely
_FITTED = 1e-2  # a misfit at which the estimate is worth more than a new beginning
_NEARLY_FITTED = 0.08
_SHORTER, _ATTEMPTS = 0.6, 6


@runtime_checkable
class Learning(Protocol):
    """An operator that changes with the iteration."""

    def reset(self) -> None:
        """Forget what it has learnt."""


@dataclass(frozen=True)
class Pace:
    """`step` multiplies the weights. For the others see `solvers.projection`."""

    step: float
    momentum: float
    memory: float

    @property
    def slowness(self) -> int:
        """How many iterations it needs for one at the full pace."""
        return ceil(float(self.step**-1.5))


PLAIN = Pace(_SHORTER, 0.0, 0.0)


def gentler_paces(momentum: float, memory: float) -> Iterator[Pace]:
    """The given pace first. The last ones are plain gradient steps, ever shorter."""
    yield Pace(1.0, momentum, memory)
    yield Pace(_SHORTER, min(momentum, 0.7), min(memory, 0.5))
    yield Pace(_SHORTER**2, min(momentum, 0.7), 0.0)
    for attempt in range(3, _ATTEMPTS):
        yield Pace(_SHORTER**attempt, 0.0, 0.0)


class Watched:
    """The `rule`, which also ends as soon as the misfit rises. Then it may have `failed`.

    Each level is held for so many `repeats`, or it would fall faster than short steps can follow.
    It begins at the rule's iteration `first`.
    """

    def __init__(self, rule: ThresholdRule, repeats: int = 1, first: int = 0) -> None:
        self._rule, self._repeats, self._first = rule, repeats, first
        self._least, self._last, self._reached, self.failed = inf, inf, first, False

    @property
    def most(self) -> int:
        return (self._rule.most - self._first) * self._repeats

    def level(self, iteration: int) -> float:
        return self._rule.level(self._first + iteration // self._repeats)

    def is_done(self, iteration: int, fit: Fit) -> bool:
        self._least, self._last = min(self._least, fit.misfit), fit.misfit
        has_risen = not fit.misfit < _RISE * self._least + _ROUNDING  # or it is NaN
        self.failed = has_risen and not fit.misfit < _FITTED
        self._reached = self._first + iteration // self._repeats
        is_last = (iteration + 1) % self._repeats == 0
        return has_risen or (is_last and self._rule.is_done(self._reached, fit))

    def rest(self) -> "Watched | None":
        """For going on in `PLAIN` steps, if it failed late, where a low level lets it ring."""
        return Watched(self._rule, 2, self._reached) if self._last < _NEARLY_FITTED else None
