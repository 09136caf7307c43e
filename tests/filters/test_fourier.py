from functools import reduce
from itertools import product

import numpy as np
import pytest

from numerics import GUARD_FILLS, Guards, complex_noise, decibels, from_slices, to_slices
from rsfdeblend.filters.fourier import ON_GRIDS, ON_LINES, FourierShrinkage
from rsfdeblend.filters.grid import TraceGrid

CASES = [
    ((37,), (24,)),
    ((5,), (24,)),
    ((19, 7), (16, 16)),
    ((3, 61), (16, 16)),
    ((3, 9, 5), (8, 8, 8)),
]


def reference(spectra, window, position, level):
    """The filtered (trace axes..., frequency), and the largest level, by NumPy's FFT."""
    leads = [n // 2 + int(part * (n // 2)) for n, part in zip(window, position, strict=True)]
    padded = np.pad(spectra, [(a, 2 * n) for a, n in zip(leads, window, strict=True)] + [(0, 0)])
    angles = [np.pi * (np.arange(n) + 0.5) / n for n in window]
    taper = reduce(np.multiply.outer, [np.sin(a - 0.08 * np.sin(4 * a)) for a in angles])
    total, peak, axes = np.zeros(padded.shape, complex), 0, tuple(range(len(window)))
    law = ON_LINES if len(window) == 1 else ON_GRIDS
    for corner in product(
        *(range(0, m - n, n // 2) for m, n in zip(padded.shape, window, strict=False))
    ):
        part = tuple(slice(a, a + n) for a, n in zip(corner, window, strict=True))
        c = np.fft.fftn(padded[part] * taper[..., None], axes=axes, norm="ortho")
        power = abs(c) ** 2 / np.mean(taper**2) + 1e-300
        mean = power.mean(axis=axes)
        beside = np.roll(power, 1, axes[-1]) + np.roll(power, -1, axes[-1])
        power = (1 - 2 * law.pooling) * power + law.pooling * beside
        q = level**1.75 * (level**2 + law.deference * mean) ** 0.125 / power
        gain = np.maximum(1 - q, 0) * (1 + law.hardness * np.minimum(q, 1))
        kept = np.fft.ifftn(c * gain, axes=axes, norm="ortho")
        total[part] += kept * taper[..., None]
        peak = max(peak, power.max() ** 0.5)
    return total[tuple(slice(a, a + n) for a, n in zip(leads, spectra.shape, strict=False))], peak


@pytest.mark.parametrize("fill", GUARD_FILLS)
@pytest.mark.parametrize("level", [0, 0.7])
@pytest.mark.parametrize("part", [0, 0.4, 0.99])
@pytest.mark.parametrize(("shape", "window"), CASES, ids=str)
def test_the_kernel_is_windowed_fourier_shrinkage(shape, window, part, level, fill):
    """Two panels and two slices, so that nothing may linger from one to the next."""
    grid, guards = TraceGrid.regular((2, *shape), tuple(range(1, 1 + len(shape)))), Guards(fill)
    spectra = complex_noise(2, grid.rows, 16)
    given, made = guards.around(to_slices(spectra)), guards.zeros(2, grid.rows, 2, 16)
    position = tuple((part + 0.3 * axis) % 1 for axis in range(len(shape)))
    shrinkage = FourierShrinkage(grid, window)
    shrinkage.move(position)
    shrinkage.apply(given, made, level)

    panels = spectra[:, : grid.traces].reshape(4, *shape, 16)
    expected, peaks = zip(*(reference(one, window, position, level) for one in panels), strict=True)
    assert (
        decibels(np.array(expected), from_slices(made)[:, : grid.traces].reshape(panels.shape))
        > 100
    )
    assert shrinkage.peak(given) == pytest.approx(max(peaks), rel=1e-5)
    assert (decibels(panels, np.array(expected)) > 200) == (level == 0)
    guards.assert_intact()


def test_a_plane_wave_passes_and_a_lone_trace_does_not():
    grid = TraceGrid.regular((96,), (0,))
    wave = np.exp(2j * np.pi * 0.13 * np.arange(96))[:, None] * np.ones(16)
    given = to_slices((wave + (np.arange(96) == 50)[:, None])[None])
    made = np.empty_like(given)
    FourierShrinkage(grid, (24,)).apply(given, made, 0.4)
    assert abs(from_slices(made)[0] - wave)[24:-24].max() < 0.2
