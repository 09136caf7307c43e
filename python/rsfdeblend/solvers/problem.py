"""Data b = B (A1 m1 + A2 m2 + ...), for dictionaries A and their models m."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.filters.grid import TableFilter
from rsfdeblend.solvers.projection import Data
from rsfdeblend.transforms.operators import Operator

_BLENDING_ERROR = 1e-4  # well under what a dictionary leaves unexplained


@dataclass(frozen=True)
class Part:
    """A dictionary, and how its coefficients are judged.

    A coefficient counts together with its neighbours: within `radius` on the model's last axis, and
    `rows` on the one before. `penalty` broadcasts to the model, and is the weight in its norm.
    A `shrinker` judges the model instead, in a tight frame of its own and at a level that is the
    rms of white noise; `penalty` is then one number. If `paired`, the last axis holds the two parts
    of a complex coefficient, for basis pursuit. With a `window`, in samples, shrinkage under a
    least-squares misfit judges each frequency apart in such windows, and not within `radius`.
    """

    operator: Operator
    radius: int = 0
    rows: int = 0
    penalty: Samples | float = 1.0
    shrinker: TableFilter | None = None
    paired: bool = False
    window: int = 0


class Solution(NamedTuple):
    models: list[Samples]
    misfit: NDArray[np.float64]  # relative, after each iteration
    noise_level: float = 0.0  # of a robust misfit: the local rms at which a residual counts half
    missed: Samples | None = None  # the errors in predicting withheld samples, if there were any


class Problem:
    def __init__(self, parts: Sequence[Part], data: Data) -> None:
        self.parts, self.data = parts, data

    def zeros(self) -> list[Samples]:
        return [np.zeros(part.operator.model_shape, np.float32) for part in self.parts]

    def traces(self, models: Sequence[Samples]) -> Samples:
        each = (part.operator.forward(m) for part, m in zip(self.parts, models, strict=True))
        return reduce(np.add, each)

    def residual(self, traces: Samples) -> Samples:
        """b - B traces, and zero where b is unknown."""
        residual = np.empty_like(self.data.samples)
        self.data.residual(traces, residual, _BLENDING_ERROR)
        residual *= self.data.weights > 0
        return residual

    def blended(self, traces: Samples) -> Samples:
        """B traces. Scaled to the size of b first, they lose nothing in the subtraction."""
        peak = np.abs(traces).max() or np.float32(1)
        return np.asarray((self.data.samples - self.residual(traces / peak)) * peak)

    def combed(self, residual: Samples) -> Samples:
        traces = np.zeros(self.parts[0].operator.data_shape, np.float32)
        self.data.add_adjoint(residual, traces, _BLENDING_ERROR)
        return traces

    def adjoint(self, residual: Samples) -> list[Samples]:
        traces = self.combed(residual)
        return [part.operator.adjoint(traces) for part in self.parts]

    def misfit(self, residual: Samples) -> float:
        return float((energy(residual) / energy(self.data.samples)) ** 0.5)


def prediction_error(residual: Samples, withheld: NDArray[np.bool_], robust: bool) -> float:
    missed = residual[np.broadcast_to(withheld, residual.shape)].astype(np.float64)
    return float(np.abs(missed).sum() if robust else np.sqrt(np.square(missed).sum()))


def energy(samples: Samples) -> float:
    return inner(samples, samples)


def inner(a: Samples, b: Samples) -> float:
    """Not by BLAS, whose sum would depend on its threads. Only short rows are summed in float32."""
    rows = (array.reshape(-1, array.shape[-1]) for array in (a, b))
    if a.shape[-1] > 1 << 16:
        return float(np.einsum("ij,ij", *rows, dtype=np.float64))
    return float(np.einsum("ij,ij->i", *rows).sum(dtype=np.float64))
