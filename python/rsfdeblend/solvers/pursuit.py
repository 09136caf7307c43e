"""Robust PCA of one matrix by proximal gradients: Cheng (2017), algorithm 6.

    minimise   |D - L - S|^2 / (2 mu) + beta |S|_1 + |L|_*                          (equation C.4)

The gradient has the Lipschitz constant 2 / mu. So both terms move by half of the residual, the
entries of S shrink by beta mu / 2, and the singular values of L by mu / 2. The printed step,
1 / (2 mu), and its one threshold for both terms do not minimise that sum.
"""

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Flags

Matrix = NDArray[np.complex64]


def split(
    data: Matrix, known: Flags, beta: float, mu: float, niter: int, tolerance: float = 0.0
) -> tuple[Matrix, NDArray[np.float64]]:
    """L, and |D - L - S|^2 on the `known` entries after each of `niter` iterations.

    It stops at `tolerance` times the norm of D, and the last energy then repeats.
    """
    low, sparse, residual = np.zeros_like(data), np.zeros_like(data), data * known
    energies, enough = np.zeros(niter), tolerance**2 * np.vdot(residual, residual).real
    for iteration in range(niter):
        sparse += residual / 2
        sparse *= 1 - beta * mu / 2 / np.maximum(abs(sparse), beta * mu / 2)
        low += residual / 2
        if np.linalg.norm(low) > mu / 2:
            left, values, right = np.linalg.svd(low, full_matrices=False)
            rank = np.count_nonzero(values > mu / 2)
            low = (left[:, :rank] * (values[:rank] - mu / 2)) @ right[:rank]
        else:
            low.fill(0)
        residual = (data - low - sparse) * known
        energies[iteration:] = np.vdot(residual, residual).real
        if energies[iteration] <= enough:
            break
    return low, energies
