"""Least squares in a few unknowns, by Levenberg and Marquardt.

Importing `scipy.optimize` takes longer than separating many small gathers.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]

_STEPS = 25
_SETTLED = 3e-3  # of the cost; a step that gains less is the last
_NUDGE = 1e-4
_FIRST_DAMPING, _MOST_DAMPING = 100.0, 1e7


def least_squares(errors: Callable[[Values], Values], start: Values) -> tuple[Values, float]:
    """Return the unknowns, whose scale should be about one, and their sum of squared errors.

    `errors` takes (trial, unknown) to (trial, error), so that one call gives all the slopes.
    """

    def cost_of(unknowns: Values) -> float:
        with np.errstate(all="ignore"):  # a step may go far astray, and is then refused
            return float(np.square(errors(unknowns[None])).sum())

    unit = np.eye(len(start))
    nudges = np.vstack([np.zeros_like(start), _NUDGE * unit])
    unknowns, cost, damping = start, cost_of(start), _FIRST_DAMPING
    for _ in range(_STEPS):
        tried = errors(unknowns + nudges)
        slopes = (tried[1:] - tried[0]) / _NUDGE
        # The sums of BLAS could depend on its threads.
        normal = np.einsum("ik,jk->ij", slopes, slopes)
        gradient = np.einsum("ik,k->i", slopes, tried[0])
        before = cost
        while cost == before and damping < _MOST_DAMPING:
            moved = unknowns - np.linalg.solve(normal + damping * unit, gradient)
            if (found := cost_of(moved)) < cost:
                unknowns, cost = moved, found
            damping *= 0.3 if cost < before else 8
        if before - cost <= _SETTLED * cost:
            break
    return unknowns, cost
