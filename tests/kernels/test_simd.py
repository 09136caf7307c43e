import numba
import numpy as np
import pytest

from numerics import GUARD_FILLS, LANES, Guards, noise
from rsfdeblend.kernels import simd


@numba.njit
def evaluate(x, y, out):
    a, b = simd.load(x, 0), simd.load(y, 0)
    simd.store(out, 0, -a * b + a / b - simd.splat(2.0))
    simd.store(out, LANES, simd.sqrt(simd.maximum(a * a, b)))
    simd.store(out, 2 * LANES, simd.where_greater(a, b, b, simd.splat(7.0)))
    return simd.lane_sum(a), simd.lane_max(a)


@numba.njit
def masked_copies(source, loaded, stored, offset, begin, end):
    simd.store(loaded, 0, simd.load_within(source, offset, begin, end))
    simd.store_within(stored, offset, simd.splat(-1.0), begin, end)


def test_vectors_compute_like_numpy():
    a, b, out = noise(LANES), noise(LANES, seed=1), np.zeros((3, LANES), np.float32)
    total, largest = evaluate(a, b, out)
    expected = -a * b + a / b - 2, np.sqrt(np.maximum(a * a, b)), np.where(a > b, b, 7)
    np.testing.assert_allclose(out, expected, rtol=1e-5)
    assert total == pytest.approx(a.sum(), abs=1e-5)
    assert largest == a.max()


@pytest.mark.parametrize("fill", GUARD_FILLS)
@pytest.mark.parametrize(("begin", "end"), [(0, 20), (3, 4), (5, 5), (9, 2)])
def test_masked_access_stays_within_its_bounds(fill, begin, end):
    guards = Guards(fill)
    source, loaded = guards.around(np.arange(1, 21)), guards.zeros(LANES)
    for offset in range(-20, 25):
        stored = guards.zeros(20)
        masked_copies(source, loaded, stored, offset, begin, end)
        place = offset + np.arange(LANES)
        inside = (begin <= place) & (place < end)
        np.testing.assert_array_equal(loaded, (place + 1) * inside)
        np.testing.assert_array_equal(np.flatnonzero(stored), place[inside])
    guards.assert_intact()


@pytest.mark.parametrize("shape", [(1,), (3, 5), (2, 1, 17), (1000, 33)])
def test_aligned_zeros_begin_on_a_cache_line(shape):
    array = simd.aligned_zeros(*shape)
    np.testing.assert_array_equal(array, np.zeros(shape, np.float32), strict=True)
    assert array.ctypes.data % 64 == 0


def test_scratch_begins_on_a_cache_line():
    room = numba.njit(lambda size: simd.scratch(size))
    arrays = [room(size) for size in range(1, 40)]
    assert [(len(a), a.ctypes.data % 64) for a in arrays] == [(size, 0) for size in range(1, 40)]


def test_transpose_between_tables_of_different_widths():
    @numba.njit
    def run(source, target):
        simd.transpose(source, 2, source.shape[1], target, 3, target.shape[1])

    source, target = noise(LANES, 19), np.zeros((LANES, 21), np.float32)
    run(source, target)
    np.testing.assert_array_equal(target, np.pad(source[:, 2:18].T, ((0, 0), (3, 2))))
