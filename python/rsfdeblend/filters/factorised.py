"""Matrices of least nuclear norm that fit their data, without an SVD of them: SPG-LR.

    minimise the sum of |X|_*   subject to   |b - A(X)| <= sigma

With X = L R', half the energy of L and R bounds the nuclear norm, and equals it at the optimum. So
the projection onto a ball of radius tau only scales the factors. Spectral projected gradients
minimise the misfit within the ball, and Newton steps along the Pareto curve widen it (Aravkin et
al., 2014; Kumar et al., 2015, equations 5 to 8). Kumar's scale, sqrt(2 tau / Phi), would leave the
factors outside the ball; it is sqrt(tau / Phi).
"""

from collections import deque
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Matrices = NDArray[np.complex64]  # (matrix, row, column)

_STALLED = 1e-2  # the relative gain of an iteration at which the ball grows
_LEAST_STAY = 4  # iterations within one ball
_MEMORY = 3  # a step must lower the misfit against the worst of so many before it
_SUFFICIENT, _TRIALS, _LONGEST = 1e-4, 20, 1e4
_START = 1e-2  # the energy of the random factors, over the norm of the data
_POWER_ITERATIONS = 4


class Measurements(Protocol):
    def misfit(self, matrices: Matrices) -> tuple[float, Matrices]:
        """|r|^2 and A'(r), for r = b - A(matrices). The array may be reused by the next call."""


class Factors:
    """L and R of matrices of `shape`. The data should have a norm near one."""

    def __init__(self, shape: tuple[int, int, int], rank: int, seed: list[int]) -> None:
        count, self._rows, columns = shape
        size = count, self._rows + columns, 2 * min(rank, self._rows, columns)
        random = np.random.default_rng(seed)
        self._both: Matrices = random.standard_normal(size, np.float32).view(np.complex64)
        self._probe = self._both[:, self._rows :, :1].copy()
        self._both *= np.float32((_START / _dot(self._both, self._both)) ** 0.5)
        self._step = 1.0

    def matrices(self, both: Matrices | None = None) -> Matrices:
        both = self._both if both is None else both
        return both[:, : self._rows] @ both[:, self._rows :].conj().swapaxes(1, 2)

    def fit(self, data: Measurements, sigma: float, niter: int) -> list[float]:
        """Returns |r|^2 at the start and after each iteration, until |r| <= `sigma`."""
        energy, back = data.misfit(self.matrices())
        energies, stay, tau = [energy], 0, 0.0
        while len(energies) <= niter and energy > sigma**2:
            stalled = stay >= _LEAST_STAY and abs(energies[-2] - energy) < _STALLED * energy
            if stalled or stay == 0:
                slope = self._largest_singular_value(back)
                if not slope:
                    break
                tau += (energy - sigma * energy**0.5) / slope
                descent = self._descent(self._both, back)
                recent, stay = deque([energy], _MEMORY), 0
            for _ in range(_TRIALS):
                trial = _within_ball(self._both + np.float32(self._step) * descent, tau)
                move = trial - self._both
                energy, back = data.misfit(self.matrices(trial))
                if energy <= max(recent) - 2 * _SUFFICIENT * _dot(descent, move):
                    break
                self._step /= 2
            self._both, change, descent = trial, descent, self._descent(trial, back)
            change -= descent
            bending = _dot(move, change)  # for the step of Barzilai and Borwein
            self._step = min(_dot(move, move) / bending, _LONGEST) if bending > 0 else _LONGEST
            energies.append(energy)
            recent.append(energy)
            stay += 1
        return energies

    def _descent(self, both: Matrices, back: Matrices) -> Matrices:
        """Minus the gradient of |r|^2 / 2."""
        left, right = both[:, : self._rows], both[:, self._rows :]
        descent = np.empty_like(both)
        np.matmul(back, right, out=descent[:, : self._rows])
        np.conjugate(back.swapaxes(1, 2) @ left.conj(), out=descent[:, self._rows :])
        return descent

    def _largest_singular_value(self, back: Matrices) -> float:
        """The dual of the nuclear norm, by power iterations from the last call's vector."""
        for _ in range(_POWER_ITERATIONS):
            turned = (back.swapaxes(1, 2) @ (back @ self._probe).conj()).conj()
            sizes = np.linalg.norm(turned, axis=1, keepdims=True)
            largest = (sizes / np.linalg.norm(self._probe, axis=1, keepdims=True)).max()
            np.divide(turned, sizes, out=self._probe, where=sizes > 0)
        return float(largest**0.5)


def _within_ball(both: Matrices, tau: float) -> Matrices:
    """In place: scaled down until half their energy, Phi, is at most `tau`."""
    if (phi := _dot(both, both) / 2) > tau:
        both *= np.float32((tau / phi) ** 0.5)
    return both


def _dot(a: Matrices, b: Matrices) -> float:
    return float(np.vdot(a, b).real)
