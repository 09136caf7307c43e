"""Conjugate gradients and Lanczos' method, for the symmetric operators of one receiver."""

from collections.abc import Callable, Iterator

import numpy as np

from rsfdeblend.arrays import Samples

Symmetric = Callable[[Samples], Samples]

_LANCZOS_STEPS = 12
_RUN, _SAFE = 256, 1e-20  # samples; a sum that no underflow of float32 has harmed
_CHECKS = 4, 6, 8, 11, 16, 23, 32, 45, 64, 90  # steps; each reaches sqrt(2) times deeper
_SETTLED = 1e-7  # of the solution's energy; float32 rounding takes over under it
# Growth of a move over the least: what shows noise at the last check, and what does so at any.
# Before the last, the signal in a notch of the codes can make it 30.
_LIKELY, _CERTAIN = 2.5, 100.0


def regularised_solution(normal: Symmetric, gradient: Samples) -> Samples:
    """Solve normal(x) = gradient, but stop before noise in it is amplified.

    Between two checks, conjugate gradients take in the next band of smaller singular values. The
    signal adds less to x with each band and noise more, so the best x follows the least move.
    """
    best = last = np.zeros_like(gradient)
    least = np.inf
    for step, solution in enumerate(conjugate_gradients(normal, gradient), 1):
        if step in _CHECKS:
            move = inner(solution - last, solution - last)
            if move > (_LIKELY if step == _CHECKS[-1] else _CERTAIN) * least:
                return best
            if move < _SETTLED * inner(solution, solution) or step == _CHECKS[-1]:
                return solution
            if move < least:
                best, least = solution, move
            last = solution
    return solution


def conjugate_gradients(normal: Symmetric, gradient: Samples) -> Iterator[Samples]:
    """The solution of normal(x) = gradient after each step, until float32 can tell no more."""
    solution, direction, left = np.zeros_like(gradient), gradient, gradient
    first = size = inner(left, left)
    while size > 1e-13 * first:
        change = normal(direction)
        if (curvature := inner(direction, change)) <= 0:
            break
        solution = solution + np.float32(size / curvature) * direction
        left = left - np.float32(size / curvature) * change
        last, size = size, inner(left, left)
        direction = left + np.float32(size / last) * direction
        yield solution
    yield solution


def largest_eigenvalue(operator: Symmetric, size: int) -> float:
    """Or one, if it is zero. A power iteration is slow to find a mode at one seam of many."""
    vector = np.random.default_rng(0).standard_normal(size, np.float32)
    previous, norm = np.zeros_like(vector), inner(vector, vector) ** 0.5
    matrix = np.zeros((_LANCZOS_STEPS + 1, _LANCZOS_STEPS + 1))
    for step in range(_LANCZOS_STEPS):
        vector /= np.float32(norm)
        image = operator(vector)
        matrix[step, step] = along = inner(image, vector)
        previous, vector = vector, image - np.float32(along) * vector - np.float32(norm) * previous
        matrix[step + 1, step] = norm = inner(vector, vector) ** 0.5
        if norm <= 1e-5 * abs(along):
            break
    return float(np.linalg.eigvalsh(matrix[:-1, :-1])[-1]) or 1.0


def inner(a: Samples, b: Samples) -> float:
    """Not by BLAS, whose sum would depend on its threads.

    Short runs are summed in float32, which is several times quicker, unless that leaves its range.
    """
    whole = len(a) // _RUN * _RUN
    with np.errstate(all="ignore"):
        runs = np.einsum("ij,ij->i", a[:whole].reshape(-1, _RUN), b[:whole].reshape(-1, _RUN))
    if not _SAFE < abs(total := float(runs.sum(dtype=np.float64))) < 1 / _SAFE:
        total, whole = 0.0, 0
    return total + float(np.einsum("i,i", a[whole:], b[whole:], dtype=np.float64))
