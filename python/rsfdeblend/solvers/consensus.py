"""Coherency filters from dictionaries that are no tight frames, and the mean of several.

A sum of dictionaries holds whatever one of them can make, interference included. A consensus asks
that the shots be sparse in each: all filter the same traces, and the next iteration begins from
their mean. So what one has taken by mistake, the others take away again.
"""

from collections.abc import Sequence

import numpy as np

from rsfdeblend.arrays import Samples
from rsfdeblend.filters.grid import TableFilter
from rsfdeblend.kernels.team import ALONE, Team
from rsfdeblend.solvers.neighbourhoods import add_scaled, noise_power, overwrite
from rsfdeblend.solvers.problem import Part, energy
from rsfdeblend.solvers.spectral_neighbourhoods import SpectralShrinkage

_STEP = 1.4  # over the largest eigenvalue of A'A; with a momentum of 0.55, 1.48 diverges
_POWER_ITERATIONS = 2


class Tracking:
    """A `TableFilter` that keeps a model, and moves it by one step of shrinkage at each call.

        m = shrink(m + step A'(x - A m), level),    x = A m

    The `part` needs a `window`. Every step also bounds the eigenvalue from below, so a mode that
    the first estimate missed shortens the steps before it can grow.
    """

    def __init__(self, part: Part, seed: int, team: Team = ALONE) -> None:
        self._operator, self._team = part.operator, team
        noise = np.random.default_rng(seed).standard_normal(part.operator.data_shape, np.float32)
        model = part.operator.adjoint(noise)
        self._shrink = SpectralShrinkage(model, part.window, part.rows, team)
        self._limits = noise_power(model.copy(), 4 * part.rows)
        for _ in range(_POWER_ITERATIONS):
            traces = part.operator.forward(model)
            model = part.operator.adjoint(traces / np.float32(energy(traces) ** 0.5 or 1))
        self._gain = energy(model) or 1.0
        self._model, self._traces = np.zeros_like(model), np.zeros_like(noise)

    def peak(self, traces: Samples) -> float:
        self._shrink.values[...] = self._operator.adjoint(traces)
        return self._shrink(self._limits, np.inf)

    def __call__(self, traces: Samples, level: float) -> None:
        values, step = self._shrink.values, _STEP / self._gain
        gradient = self._operator.adjoint(traces - self._traces)
        add_scaled(self._model, step, gradient, values, self._team)
        self._shrink(self._limits, level * step)
        traces[...] = made = self._operator.forward(values)
        if change := overwrite(self._model, values, self._team):
            self._gain = max(self._gain, energy(made - self._traces) / change)
        self._traces = made


class Consensus:
    """The mean of the `filters`."""

    def __init__(self, filters: Sequence[TableFilter]) -> None:
        self._filters = filters

    def peak(self, traces: Samples) -> float:
        return max(one.peak(traces) for one in self._filters)

    def __call__(self, traces: Samples, level: float) -> None:
        given = traces.copy()
        self._filters[0](traces, level)
        for one in self._filters[1:]:
            one(own := given.copy(), level)
            traces += own
        traces /= np.float32(len(self._filters))
