"""The tasks of a run: whole gathers, or the overlapping parts of gathers that are too large."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol

from rsfdeblend.errors import InputError
from rsfdeblend.inputs.plan import Plan
from rsfdeblend.runner.io import Rows, rows_of_gather


class Portions(Protocol):
    """A cut of the input. Portion `gather * per_gather + part` is read, run and written alone."""

    @property
    def per_gather(self) -> int: ...

    @property
    def input_size(self) -> int:
        """Samples of the largest portion's data."""

    @property
    def output_size(self) -> int:
        """Samples of the largest portion's result."""

    @property
    def work(self) -> float:
        """The traces of all portions, over those of the input."""

    @property
    def description(self) -> str:
        """Tells this cut from others; a checkpoint stores it."""

    def input(self, number: int) -> Rows: ...

    def output(self, number: int) -> Rows:
        """With NO_TRACE for the overlap, which another part writes."""

    def plan(self, number: int) -> tuple[Plan, int]:
        """The plan to run it with, and its number among the gathers of that plan."""


class Whole:
    """Every gather is one portion."""

    per_gather, work = 1, 1.0
    description = "whole gathers"

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.input_size, self.output_size = plan.input.size, plan.output.size

    def input(self, number: int) -> Rows:
        return rows_of_gather(self._plan.input, number)

    def output(self, number: int) -> Rows:
        return rows_of_gather(self._plan.output, number)

    def plan(self, number: int) -> tuple[Plan, int]:
        return self._plan, number


@dataclass(frozen=True)
class Numbering:
    """Counts portions, and names them for people."""

    gathers: int
    per_gather: int = 1

    @property
    def count(self) -> int:
        return self.gathers * self.per_gather

    def name(self, number: int, in_full: bool = True) -> str:
        gather, part = divmod(number, self.per_gather)
        name = f"gather {gather + 1}" + f" of {self.gathers}" * in_full
        return name + f", part {part + 1} of {self.per_gather}" * (self.per_gather > 1)

    def about(self, number: int, message: str) -> str:
        """`message`, after the portion's name if there are several."""
        return f"{self.name(number, in_full=False)}: {message}" if self.count > 1 else message

    @contextmanager
    def naming_errors(self, number: int) -> Iterator[None]:
        """What goes wrong within is said to be that portion's."""
        try:
            yield
        except MemoryError:
            message = "out of memory; use fewer threads=, or a machine with more"
            raise InputError(self.about(number, message)) from None
        except InputError as error:
            raise InputError(self.about(number, str(error))) from None
        except Exception as error:
            error.add_note(f"It happened in {self.name(number)}.")
            raise
