"""What a separating program hands to the runner: its method, and the files beside the shots."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.inputs.gather import Gather
from rsfdeblend.rsf import Axis
from rsfdeblend.rsf.header import Value


class Result(Protocol):
    """What a method returns for a gather. It may hold more, for a `SideOutput` to take."""

    @property
    def shots(self) -> Samples: ...

    @property
    def misfit(self) -> NDArray[np.float64]:
        """The relative misfit after each iteration."""


Found = TypeVar("Found", bound=Result)


@dataclass(frozen=True)
class SideOutput(Generic[Found]):
    """A file that gets an array from the result of every gather.

    `axes` are those of that array, fastest first; the axes that count gathers follow them. Without
    any, the array is shaped like the shots and is written as they are.
    """

    path: Path
    take: Callable[[Found], Samples]
    axes: tuple[Axis, ...] = ()
    keys: Mapping[str, Value] = field(default_factory=dict)
    remarks: Mapping[str, Value] = field(default_factory=dict)  # keys that the samples do not need


@dataclass(frozen=True)
class Job(Generic[Found]):
    """The method that a run applies to every gather, and what it needs and writes."""

    method: Callable[[Gather], Found]
    model_size: int = 0  # samples that it holds for models and operators, beside copies of a gather
    outputs: Sequence[SideOutput[Found]] = ()
    forkable: bool = False  # no thread was started to make it, and gathers share no changing state
    in_turn: bool = False  # it calls a Python caller's code: one task at a time, in that thread
