import numpy as np
import pytest

from numerics import (
    GUARD_FILLS,
    LANES,
    Guards,
    complex_noise,
    decibels,
    from_slices,
    hankel_positions,
    reduced_windows,
    to_slices,
)
from rsfdeblend.filters.grid import EMPTY, TraceGrid
from rsfdeblend.filters.softrank import SoftRank
from rsfdeblend.filters.windows import Embedding, Windows

LINE, GRID = TraceGrid.regular((2, 23), (1,)), TraceGrid.regular((9, 11), (0, 1))
CASES = {
    **{f"ssa {n}": (LINE, Embedding.hankel((n,))) for n in (1, 2, 3, 9, 20, 23)},
    "mssa": (GRID, Embedding.hankel((5, 8))),
    "three axes": (TraceGrid.regular((3, 4, 5), (0, 1, 2)), Embedding.hankel((3, 4, 4))),
    **{f"eigen {s}": (GRID, Embedding.eigenimage(s)) for s in [(1, 4), (4, 7), (9, 3), (8, 8)]},
    "empty cells": (GRID.midpoint_offset((1, 1)), Embedding.eigenimage((6, 5))),
}


def reference(spectra, windows, level):
    """An SVD of every window, with the gain 1 - 3 r^2 + 2 r^3 for r = t^2/(s^2 + t^2)."""
    shape, taper = windows.embedding.shape, windows.embedding.taper()
    is_eigenimage = windows.embedding.lags is None
    positions = np.arange(taper.size).reshape(shape) if is_eigenimage else hankel_positions(shape)

    def gains(values):
        r = 1 / (1 + values**2 / (level**2 * max(positions.shape)))
        return 1 - 3 * r**2 + 2 * r**3

    table = spectra.mT.astype(complex)
    made, weight = np.zeros_like(table), np.full(table.shape[-1], 1e-30)
    for rows in windows.rows:
        filled = rows != EMPTY
        kept = reduced_windows(table[..., rows] * filled, positions, gains)
        made[..., rows[filled]] += (kept * taper)[..., filled]
        weight[rows[filled]] += taper[filled]
    return (made / weight).mT


def filtered(spectra, windows, level):
    given = to_slices(spectra)
    made = np.full_like(given, np.nan)
    SoftRank(windows).apply(given, made, level)
    return from_slices(made)


@pytest.mark.parametrize("fill", GUARD_FILLS)
@pytest.mark.parametrize(("grid", "embedding"), CASES.values(), ids=CASES)
def test_against_an_svd_with_the_same_gain(grid, embedding, fill):
    guards = Guards(fill)
    windows, spectra = Windows(grid, embedding), complex_noise(2, grid.rows, LANES)
    across = SoftRank(windows)
    across.move((0.6,) * len(grid.shape))
    given, made = guards.around(to_slices(spectra)), guards.around(to_slices(spectra))
    across.apply(given, made, 0.7)
    assert decibels(reference(spectra, windows, 0.7), from_slices(made)) > 80
    np.testing.assert_array_equal(given, to_slices(spectra))
    guards.assert_intact()


@pytest.mark.parametrize("level", [1e-2, 1e-5, 1e-12, 0])
def test_a_singular_matrix_passes_at_any_low_level(level):
    wave = np.exp(1j * np.outer(np.arange(LINE.rows), np.linspace(0, 3, LANES)))[None]
    wave[..., 5] = 0
    made = filtered(wave, Windows(LINE, Embedding.hankel((20,))), level)
    assert decibels(wave[:, : LINE.traces], made[:, : LINE.traces]) > 60


def test_a_weak_frequency_keeps_its_precision_beside_a_strong_one():
    windows, spectra = Windows(LINE, Embedding.hankel((9,))), complex_noise(1, LINE.rows, LANES)
    expected = reference(spectra, windows, 0.7)
    spectra[..., ::2] *= 1e6
    assert decibels(expected[..., 1::2], filtered(spectra, windows, 0.7)[..., 1::2]) > 80


def test_nothing_passes_above_the_peak_and_zeros_stay_zeros():
    windows, spectra = Windows(LINE, Embedding.hankel((9,))), complex_noise(2, LINE.rows, LANES)
    peak = SoftRank(windows).peak(to_slices(spectra))
    assert not filtered(spectra, windows, 1.01 * peak).any()
    assert filtered(spectra, windows, 0.5 * peak).any()
    assert not filtered(0 * spectra, windows, 0.0).any()
