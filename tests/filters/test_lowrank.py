import numpy as np
import pytest

from numerics import (
    LANES,
    complex_noise,
    decibels,
    from_slices,
    hankel_positions,
    reduced_windows,
    to_slices,
)
from rsfdeblend.filters import lowrank
from rsfdeblend.filters.grid import TraceGrid
from rsfdeblend.filters.matrices import DenseMatrices, HankelMatrices
from rsfdeblend.filters.windows import Embedding, Windows


def with_values(values, shape=(30, 41)):
    """A matrix with those singular values, and its singular vectors."""
    left, right = (np.linalg.qr(complex_noise(n, len(values), seed=n))[0] for n in shape)
    entries = ((left * values) @ right.T).astype(np.complex64)
    return DenseMatrices(entries.reshape(1, -1), Embedding.eigenimage(shape)), left, right.T


def product(factors):
    return np.matmul(*factors)[0]


def plane_waves(shape, count):
    """(trace, frequency): `count` dips (Cheng, 2017, equation 4.1)."""
    slopes = np.random.default_rng(0).uniform(-3, 3, (count, LANES, len(shape)))
    return np.exp(1j * slopes @ np.indices(shape).reshape(len(shape), -1)).sum(axis=0).T


def filtered(spectra, shape, embedding, reduction, level, by_rank=True):
    grid = TraceGrid.regular(shape, tuple(range(len(shape))))
    across = lowrank.LowRank(Windows(grid, embedding), reduction, by_rank=by_rank)
    across.move((0.3,) * len(shape))
    given = to_slices(np.pad(spectra, ((0, grid.rows - grid.traces), (0, 0)))[None])
    made = np.full_like(given, np.nan)
    across.apply(given, made, level)
    assert not made[0, grid.traces :].any()
    return from_slices(made[0, : grid.traces])


@pytest.mark.parametrize("rank", [1, 3, 99])
def test_the_truncated_svd_keeps_the_largest_values(rank):
    values = np.array([9, 5, 2, 1, 0.5])
    matrices, left, right = with_values(values)
    expected = (left * values)[:, :rank] @ right[:rank]
    assert decibels(expected, product(lowrank.truncated_svd(matrices, rank))) > 100


@pytest.mark.parametrize("subset", [4, 9, 99])
def test_randomized_qr_is_exact_from_the_true_rank_on(subset):
    matrices, *_ = with_values([9, 5, 2, 1])
    factors = lowrank.randomized_qr(matrices, subset, np.random.default_rng(0))
    assert decibels(matrices.entries[0], product(factors)) > 90


def test_randomized_qr_is_an_orthogonal_projection_near_the_best():
    values = 0.5 ** np.arange(20)
    matrices, *_ = with_values(values)
    (basis,), (small,) = lowrank.randomized_qr(matrices, 9, np.random.default_rng(0))
    np.testing.assert_allclose(basis.conj().T @ basis, np.eye(9), atol=1e-5)
    np.testing.assert_allclose(small, basis.conj().T @ matrices.entries[0], atol=1e-6)
    assert np.linalg.norm(matrices.entries[0] - basis @ small) < np.linalg.norm(values[5:])


@pytest.mark.parametrize("shape", [(61,), (12, 13)])
def test_randomized_qr_is_the_same_without_forming_the_matrix(shape):
    windows, embedding = complex_noise(2, np.prod(shape)), Embedding.hankel(shape)
    dense, implicit = (
        matrices.summed(*lowrank.randomized_qr(matrices, 5, np.random.default_rng(0)))
        for matrices in (DenseMatrices(windows, embedding), HankelMatrices(windows, embedding))
    )
    assert decibels(dense, implicit) > 100


@pytest.mark.parametrize("strong", [2, 19])
def test_shrinking_by_svd_and_in_a_growing_random_subspace(strong):
    values = np.append(np.geomspace(100, 2, strong), [0.1] * 10)
    matrices, left, right = with_values(values)
    expected = (left * values * np.maximum(0, 1 - 1.5**2 / values**2)) @ right
    assert decibels(expected, product(lowrank.shrunk_svd(matrices, 1.5))) > 100
    factors = lowrank.shrunk_randomized(matrices, 1.5, np.random.default_rng(0))
    assert decibels(expected, product(factors)) > 60


@pytest.mark.parametrize("shape", [(13,), (5, 6), (3, 4, 3)])
def test_one_window_is_cadzow_filtering(shape):
    spectra, embedding = complex_noise(np.prod(shape), LANES), Embedding.hankel(shape)
    windows, positions = spectra.T.astype(complex), hankel_positions(shape)
    expected = reduced_windows(windows, positions, lambda s: s >= s[:, 1:2])
    assert decibels(expected.T, filtered(spectra, shape, embedding, "svd", 2)) > 80
    floor = 1.2**2 * positions.shape[1]
    expected = reduced_windows(windows, positions, lambda s: np.maximum(0, 1 - floor / s**2))
    assert decibels(expected.T, filtered(spectra, shape, embedding, "svd", 1.2, False)) > 80


@pytest.mark.parametrize(
    ("shape", "embedding", "reduction"),
    [
        ((37,), Embedding.hankel((12,)), "svd"),
        ((37,), Embedding.hankel((12,)), "rqrd"),
        ((11, 9), Embedding.hankel((6, 5)), "svd"),
        ((11, 9), Embedding.eigenimage((8, 6)), "rqrd"),
        ((41, 40), Embedding.hankel((40, 40)), "rqrd"),
    ],
)
def test_k_plane_waves_have_rank_k_in_overlapping_windows(shape, embedding, reduction):
    spectra = plane_waves(shape, 3)
    assert decibels(spectra, filtered(spectra, shape, embedding, reduction, 3)) > 80
    assert decibels(spectra, filtered(spectra, shape, embedding, reduction, 2)) < 20


def test_only_large_hankel_matrices_are_implicit():
    assert lowrank.is_implicit(Embedding.hankel((40, 40)))
    assert not lowrank.is_implicit(Embedding.hankel((12,)))
    assert not lowrank.is_implicit(Embedding.eigenimage((205, 205)))
