"""Times operators within this process."""

import timeit
from collections.abc import Callable
from typing import Any

import numpy as np

from rsfdeblend.transforms.operators import Operator

Work = Callable[[], object]


def both_ways(operator: Operator) -> Work:
    model = noise(*operator.model_shape)
    return lambda: operator.adjoint(operator.forward(model))


def noise(*shape: int) -> Any:
    return np.random.default_rng(1).standard_normal(shape, np.float32)


def best_seconds(works: dict[str, Work], count: int) -> dict[str, float]:
    """The best of `count` rounds, in turns, so that a slow moment hits all. One more compiles."""
    rounds = [[timeit.timeit(work, number=1) for work in works.values()] for _ in range(1 + count)]
    return dict(zip(works, np.min(rounds[1:], axis=0).tolist(), strict=True))
