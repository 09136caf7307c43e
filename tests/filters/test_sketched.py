import numpy as np
import pytest

from numerics import complex_noise, decibels
from rsfdeblend.filters.sketched import new_matrix, shrink_in_subspace, truncate


def shrunk(values, threshold, ranks):
    """The singular vectors, and 16 copies of the 45 x 38 matrix with those values, filtered."""
    left, right = (np.linalg.qr(complex_noise(n, len(values), seed=n))[0] for n in (45, 38))
    given, matrix = left * values @ right.T, new_matrix(45, 38)
    matrix[:, :, 0], matrix[:, :, 1] = given.real[..., None], given.imag[..., None]
    probes = np.random.default_rng(0).standard_normal((38, 38, 2, 1), np.float32)
    shrink_in_subspace(matrix, threshold, probes, np.float32(ranks))
    return left, right.T, np.moveaxis(matrix[:, :, 0] + 1j * matrix[:, :, 1], -1, 0)


@pytest.mark.parametrize("strong", [1, 8, 21])
def test_strong_components_stay_and_weak_ones_go(strong):
    values = np.append(np.geomspace(100, 20, strong), np.full(10, 0.1))
    left, right, made = shrunk(values, 1, [38] * 16)
    assert decibels((left * values)[:, :strong] @ right[:strong], made[5]) > 60


def test_each_frequency_has_its_own_largest_rank():
    *_, made = shrunk(np.geomspace(100, 20, 30), 1, range(1, 17))
    assert np.linalg.matrix_rank(made, rtol=1e-4).tolist() == list(range(1, 17))


@pytest.mark.parametrize("rank", [1, 5])
def test_truncation_is_nearly_that_of_the_svd(rank):
    left, right = (np.linalg.qr(complex_noise(n, 20, seed=n))[0] for n in (45, 38))
    weighted = left * 0.6 ** np.arange(20)
    given, matrix = weighted @ right.T, new_matrix(45, 38)
    matrix[:, :, 0], matrix[:, :, 1] = given.real[..., None], given.imag[..., None]
    probes = np.random.default_rng(0).standard_normal((rank + 14, 38, 2, 1), np.float32)
    made = truncate((matrix.reshape(-1), np.arange(45) * 38 * 32, np.arange(38) * 32), rank, probes)
    best = weighted[:, :rank] @ right.T[:rank]
    assert decibels(best, made[:, :, 0, 3] + 1j * made[:, :, 1, 3]) > 40
