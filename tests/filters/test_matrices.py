import numpy as np
import pytest

from numerics import assert_adjoint, complex_noise, decibels, hankel_positions
from rsfdeblend.filters.matrices import DenseMatrices, HankelMatrices
from rsfdeblend.filters.windows import Embedding

pytestmark = [
    pytest.mark.parametrize("kind", [DenseMatrices, HankelMatrices]),
    pytest.mark.parametrize("shape", [(1,), (2,), (13,), (16,), (6, 13), (1, 5), (3, 4, 5)]),
]


def problem(kind, shape):
    """Three windows, their matrices, and a factor for each side."""
    windows = complex_noise(3, np.prod(shape))
    matrices = kind(windows, Embedding.hankel(shape))
    tall, wide = matrices.shape
    return windows, matrices, complex_noise(3, tall, 2, seed=1), complex_noise(3, wide, 2, seed=2)


def test_products_against_the_stored_matrix(kind, shape):
    windows, matrices, left, right = problem(kind, shape)
    dense = windows[:, hankel_positions(shape)].astype(complex)
    assert decibels(dense @ right, matrices.times(right)) > 110
    assert decibels(dense @ right[:1], matrices.times(right[:1])) > 110
    assert decibels(left.conj().mT @ dense, matrices.projected(left)) > 110


def test_sums_along_the_antidiagonals(kind, shape):
    windows, matrices, left, right = problem(kind, shape)
    expected = np.zeros(windows.shape, complex)
    np.add.at(expected, (slice(None), hankel_positions(shape)), left @ right.mT)
    assert decibels(expected, matrices.summed(left, right.mT)) > 110


def test_dot_products_of_the_matrix_and_of_the_embedding(kind, shape):
    windows, matrices, left, right = problem(kind, shape)
    assert_adjoint(right, matrices.times(right), left, matrices.projected(left).conj().mT)
    assert_adjoint(windows, matrices.times(right), left, matrices.summed(left, right.conj().mT))
