"""The exceptions that mean bad input."""

from collections.abc import Sequence
from typing import Any


class InputError(ValueError):
    """Input that cannot be used. The message is one line: the cause, and what to do."""


class DivergenceError(InputError):
    """An iteration grew at every pace that was tried."""


class FailedGathersError(InputError):
    """Some `gathers`, counted from 0, were refused and are dead traces. The others are kept.

    A Python function leaves its whole output in `result`.
    """

    result: Any = None

    def __init__(self, lines: Sequence[str], gathers: Sequence[int]) -> None:
        super().__init__(lines, gathers)
        self.lines, self.gathers = list(lines), list(gathers)

    def __str__(self) -> str:
        return "; ".join(self.lines)
