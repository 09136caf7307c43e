"""What the runner gives a method, and what it gets back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.inputs.gather import Gather
from rsfdeblend.rsf import Axis
from rsfdeblend.rsf.header import Value

if TYPE_CHECKING:
    pass


class Result(Protocol):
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


@dataclass(frozen=True)
class Job(Generic[Found]):
    method: Callable[[Gather], Found]
    working: int = 0  # float32 numbers that the method holds, beyond a few copies of the gather
    outputs: Sequence[SideOutput[Found]] = ()
    forkable: bool = False  # no thread was started to make it, and gathers share no changing state
