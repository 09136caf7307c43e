"""What every forward and adjoint pair offers, and pairs that are made of others."""

from collections.abc import Sequence
from math import prod
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from rsfdeblend.arrays import Samples


class Operator(Protocol):
    """A linear map from a model to traces. Both calls return a new array."""

    @property
    def model_shape(self) -> tuple[int, ...]: ...

    @property
    def data_shape(self) -> tuple[int, ...]: ...

    def forward(self, model: Samples) -> Samples: ...

    def adjoint(self, data: Samples) -> Samples: ...


class Chain:
    """`outer` after `inner`."""

    def __init__(self, outer: Operator, inner: Operator) -> None:
        self._outer, self._inner = outer, inner
        self.model_shape, self.data_shape = inner.model_shape, outer.data_shape

    def forward(self, model: Samples) -> Samples:
        return self._outer.forward(self._inner.forward(model))

    def adjoint(self, data: Samples) -> Samples:
        return self._inner.adjoint(self._outer.adjoint(data))


class Scaling:
    """Multiplies an array of `shape` by `factors`, which broadcast to it."""

    def __init__(self, shape: tuple[int, ...], factors: ArrayLike) -> None:
        self.model_shape = self.data_shape = shape
        self._factors = np.asarray(factors, np.float32)

    def forward(self, model: Samples) -> Samples:
        return model * self._factors

    def adjoint(self, data: Samples) -> Samples:
        return data * self._factors


class Repeat:
    """Copies a model along the first axis of `shape`; the adjoint sums over it."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.model_shape, self.data_shape = shape[1:], shape

    def forward(self, model: Samples) -> Samples:
        return np.broadcast_to(model, self.data_shape)  # a view, so it takes no memory

    def adjoint(self, data: Samples) -> Samples:
        return np.asarray(data.sum(axis=0))


class SideBySide:
    """The sum of `operators`, each times its gain. The model is theirs, flat and end to end."""

    def __init__(self, operators: Sequence[Operator], gains: Sequence[float]) -> None:
        self._parts = list(zip(operators, np.array(gains, np.float32), strict=True))
        *self._seams, size = np.cumsum([prod(one.model_shape) for one in operators]).tolist()
        self.model_shape, self.data_shape = (size,), operators[0].data_shape

    def forward(self, model: Samples) -> Samples:
        each = zip(self._parts, np.split(model, self._seams), strict=True)
        traces = [gain * one.forward(m.reshape(one.model_shape)) for (one, gain), m in each]
        return np.asarray(np.sum(traces, axis=0))

    def adjoint(self, data: Samples) -> Samples:
        return np.concatenate([gain * one.adjoint(data).ravel() for one, gain in self._parts])


class Lines:
    """One operator for each index of the trace axes that are not among `axes`.

    The model has those other axes first. All operators have the same shapes.
    """

    def __init__(
        self, operators: Sequence[Operator], shape: tuple[int, ...], axes: Sequence[int]
    ) -> None:
        others = [axis for axis in range(len(shape) - 1) if axis not in axes]
        self._order = [*others, *axes, len(shape) - 1]
        self._operators = operators
        self.data_shape = shape
        self.model_shape = (*(shape[axis] for axis in others), *operators[0].model_shape)
        assert len(operators) == prod(shape[axis] for axis in others)

    def forward(self, model: Samples) -> Samples:
        models = model.reshape(-1, *self._operators[0].model_shape)
        lines = _stack([one.forward(m) for one, m in zip(self._operators, models, strict=True)])
        ordered = lines.reshape([self.data_shape[axis] for axis in self._order])
        return np.ascontiguousarray(ordered.transpose(np.argsort(self._order)))

    def adjoint(self, data: Samples) -> Samples:
        lines = data.transpose(self._order).reshape(-1, *self._operators[0].data_shape)
        models = [one.adjoint(line) for one, line in zip(self._operators, lines, strict=True)]
        return _stack(models).reshape(self.model_shape)


def _stack(arrays: list[Samples]) -> Samples:
    return arrays[0] if len(arrays) == 1 else np.stack(arrays)
