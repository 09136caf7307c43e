"""Traces without firing times, in the role of a record whose operator is the identity."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsfdeblend.acquisition.joined_record import normalise
from rsfdeblend.acquisition.status import LIVE, trace_status
from rsfdeblend.arrays import Samples


class Traces:
    """Like `Record`. `samples` and `weights` have a row per trace; masked ones weigh nothing."""

    projection_steps = 1

    def __init__(self, data: ArrayLike, mask: ArrayLike | None = None, shot_axes: int = 1) -> None:
        traces = np.array(data, np.float32, ndmin=2, order="C")
        self.shape, self.shot_axes = traces.shape, shot_axes
        self.samples = traces.reshape(-1, traces.shape[-1])
        self.weights = np.ones_like(self.samples)
        if (status := trace_status(mask, self.shape[:-1], 1)) is not None:
            self.weights *= status == LIVE
        self.scale = normalise(self.samples, self.weights)

    @property
    def live(self) -> NDArray[np.bool_]:
        return self.weights[:, 0] > 0

    @property
    def is_silent(self) -> bool:
        return not self.scale

    @property
    def known(self) -> int:
        return int(np.count_nonzero(self.weights))

    @property
    def undersampling(self) -> float:
        return self.samples.size / max(self.known, 1)

    def residual(self, model: Samples, out: Samples, error: float) -> None:
        np.subtract(self.samples, model.reshape(out.shape), out=out)

    def add_adjoint(self, residual: Samples, model: Samples, error: float) -> None:
        model += residual.reshape(model.shape)
