from dataclasses import replace

import numpy as np
import pytest

from numerics import GUARD_FILLS, Guards, assert_adjoint, decibels, noise
from rsfdeblend.acquisition.shifting import Shifts, split_position
from rsfdeblend.kernels.team import Team

SOURCE, TARGET = 211, 173


def random_shifts(seed, taps):
    """Pieces of any length, at the arrays' very ends too, that land partly or wholly outside."""
    random = np.random.default_rng(seed)
    source, target = (np.sort(random.integers(0, n + 1, (2, 12)), axis=0) for n in (SOURCE, TARGET))
    source[0, :4], source[1, 2:6], target[0, :6], target[1, :6] = 0, SOURCE, 0, TARGET
    fraction = random.random(12) * (random.random(12) < 0.7)
    whole = random.integers(-100, TARGET + 40, 12)
    return Shifts.delays(tuple(source), tuple(target), whole, fraction, taps)


def matrix(shifts, rows, columns):
    dense = np.zeros((rows, columns))
    for (low, high, begin, end, lag, count), taps in zip(shifts.pieces, shifts.taps, strict=True):
        for j in range(count):
            n = np.arange(max(begin, low - lag - j), min(end, high - lag - j))
            dense[n, n + lag + j] += taps[j]
    return dense


def applied(shifts, source, size, **keys):
    target = np.zeros((len(source), size), np.float32)
    shifts.add(source, target, **keys)
    return target


@pytest.mark.parametrize("taps", [8, 16, 32])
@pytest.mark.parametrize("fill", GUARD_FILLS)
def test_the_kernel_and_its_transpose_against_a_matrix(taps, fill):
    guards = Guards(fill)
    for seed in range(10):
        shifts = random_shifts(seed, taps)
        dense = matrix(shifts, TARGET, SOURCE)
        for operator, reference in (shifts, dense), (shifts.transposed(), dense.T):
            source, target = (guards.around(noise(2, n, seed=n)) for n in reference.shape[::-1])
            expected = target - 0.5 * source @ reference.T
            operator.add(source, target, -0.5)
            np.testing.assert_allclose(target, expected, atol=1e-5)
    guards.assert_intact()


@pytest.mark.parametrize("taps", [8, 16, 32])
def test_dot_product(taps):
    shifts, x, y = random_shifts(0, taps), noise(3, SOURCE), noise(3, TARGET, seed=1)
    assert_adjoint(x, applied(shifts, x, TARGET), y, applied(shifts.transposed(), y, SOURCE))


@pytest.mark.parametrize(
    ("taps", "of_nyquist", "least"), [(32, 0.8, 80), (16, 0.7, 57), (8, 0.58, 42)]
)
@pytest.mark.parametrize("fraction", [1e-4, 0.25, 0.5, 0.9999])
def test_sinusoids_are_delayed_by_the_fraction(taps, of_nyquist, least, fraction):
    span = np.array([0]), np.array([300])
    shifts = Shifts.delays(span, span, np.array([3]), np.array([fraction]), taps)
    omega, n = np.pi * np.linspace(0, of_nyquist, 20)[:, None], np.arange(300)
    delayed = applied(shifts, np.cos(omega * n).astype(np.float32), 300)
    for expected, made in zip(np.cos(omega * (n - 3 - fraction)), delayed, strict=True):
        assert decibels(expected[40:-40], made[40:-40]) > least


def test_each_row_has_its_own_active_pieces():
    shifts, source = random_shifts(1, 16), noise(3, SOURCE)
    active = noise(3, len(shifts.pieces)) > 0
    made = applied(replace(shifts, active=active), source, TARGET)
    for row, chosen in enumerate(active):
        dense = matrix(Shifts(shifts.pieces[chosen], shifts.taps[chosen]), TARGET, SOURCE)
        np.testing.assert_allclose(made[row], dense @ source[row], atol=1e-5)


@pytest.mark.parametrize("threads", [2, 3, 7])
def test_threads_change_no_byte(threads):
    shifts, source = random_shifts(2, 32), noise(2, SOURCE)
    with Team(threads) as team:
        shared = applied(shifts, source, TARGET, gain=0.3, team=team)
    assert shared.tobytes() == applied(shifts, source, TARGET, gain=0.3).tobytes()


def test_rounding_error_beside_a_sample_is_dropped():
    whole, fraction = split_position(np.array([5, 5 - 1e-9, 5 + 1e-9, 5.5, -0.25, -1e-9]))
    assert whole.tolist() == [5, 5, 5, 5, -1, 0]
    assert fraction.tolist() == [0, 0, 0, 0.5, 0.75, 0]
