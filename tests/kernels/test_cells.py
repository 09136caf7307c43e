import numba
import numpy as np
import pytest
from numba import types

from numerics import LANES, complex_noise, decibels, from_slices, to_slices
from rsfdeblend.kernels.cells import CELL, Cell, dft
from rsfdeblend.kernels.simd import instruction


def computed(formula, values):
    """`formula` of a list of cells, compiled and run on the rows of `values`."""

    @instruction(types.void, types.Array, types.Array)
    def generated(emit, given, made):
        cells = [Cell.load(emit, given, emit.index(k * CELL)) for k in range(len(values))]
        for k, cell in enumerate(formula(cells)):
            cell.store(made, emit.index(k * CELL))

    made = to_slices(0 * values)
    numba.njit(lambda given, made: generated(given, made))(to_slices(values), made)
    return from_slices(made)


@pytest.mark.parametrize(("n", "sign"), [(1, 1), (2, -1), (7, -1), (15, 1), (16, -1), (24, 1)])
def test_the_dft_of_any_length(n, sign):
    x, k = complex_noise(n, LANES), np.arange(n)
    expected = np.exp(sign * 2j * np.pi * np.outer(k, k) / n) @ x
    assert decibels(expected, computed(lambda cells: dft(cells, sign), x)) > 120


def test_complex_arithmetic():
    def formula(cells):
        a, b, c, d = cells
        return a + b, a * b.conjugate(), c * (0.5 - 2j), d.scaled(a.dot(b))

    a, b, c, d = values = complex_noise(4, LANES)
    expected = [a + b, a * b.conj(), c * (0.5 - 2j), d * (a * b.conj()).real]
    np.testing.assert_allclose(computed(formula, values), expected, atol=1e-5)
