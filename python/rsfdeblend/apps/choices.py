"""Each gather's own choice of a transform, made once even if it is needed before its turn."""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from rsfdeblend.arrays import Samples
from rsfdeblend.findings import Findings
from rsfdeblend.inputs.gather import Gather
from rsfdeblend.runner.tasks import digest_of

Choice = TypeVar("Choice")

# A result is fitted anew if the transform of model= is not its own. It holds no interference, so
# nothing needs to be withheld, and the count is fixed.
REFIT_ITERATIONS = 60

_MOST_MISSED = 0.01  # of the gather's energy, beyond what its own transform misses


class Choices(Generic[Choice]):
    """`choose` takes a gather and its usable traces. After `begin`, nothing here changes."""

    def __init__(self, choose: Callable[[Gather, Samples], Choice]) -> None:
        self._choose = choose
        self._known: dict[int, tuple[str, Choice]] = {}
        self._audible: list[Choice] = []
        self.first = -1  # the number of the gather that `begin` had

    @property
    def of_all(self) -> list[Choice]:
        """Those that a model file must cover."""
        return self._audible or [self._known[self.first][1]]

    def preview(self, gather: Gather) -> None:
        if (combed := gather.usable_traces()).any():
            self._audible.append(self._keep(gather, combed))

    def begin(self, first: Gather) -> Choice:
        self.first = first.number
        return self._keep(first, first.usable_traces())

    def begin_unchosen(self, first: Gather, stand_in: Choice) -> Choice:
        """For a `first` gather that may need no choice. Silent gathers get the `stand_in`."""
        self.first, self._known[first.number] = first.number, ("", stand_in)
        return stand_in

    def of(self, gather: Gather) -> Choice:
        """A silent gather needs none of its own."""
        if not gather.data.any():
            return self._known[self.first][1]
        return self._made(gather, gather.usable_traces())[1]

    def _keep(self, gather: Gather, combed: Samples) -> Choice:
        self._known[gather.number] = self._made(gather, combed)
        return self._known[gather.number][1]

    def _made(self, gather: Gather, combed: Samples) -> tuple[str, Choice]:
        """The traces are compared, since a gather may return with corrected times."""
        digest, known = digest_of(np.ascontiguousarray(combed)), self._known.get(gather.number)
        return known if known and known[0] == digest else (digest, self._choose(gather, combed))


def require_faithful(
    findings: Findings, shots: Samples, own: Samples, refitted: Samples, remedy: str
) -> None:
    """`own` is what the gather's own model predicts of its `shots`; `refitted` should equal it."""
    total, left, missed = (
        float(np.square(one, dtype=np.float64).sum())
        for one in (shots, shots - own, refitted - own)
    )
    if missed > _MOST_MISSED * total + left:
        findings.refuse(
            "model",
            f"the transform of model= misses {missed / total:.0%} of the energy; {remedy}, "
            "or leave model= out",
        )
