"""Tells whether what was taken for noise completes the shots' events, and so is theirs.

Neighbours predict a shot poorly where a line ends or turns, or events are aliased. But noise is
independent of the shots: to add it to them costs as much sparsity as to subtract it. What was cut
out of an event costs nothing to add.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, ndimage

from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.arrays import Flags, Indices, Samples
from rsfdeblend.transforms.tapers import sine_taper

Numbers = NDArray[np.float64]

_SHOTS, _HOP = 8, 16  # half a window, in shots and in samples
_TAPER = np.outer(sine_taper(2 * _SHOTS), sine_taper(2 * _HOP)).astype(np.float32)
_CHEAP = 0.15  # the cost of adding over that of subtracting; noise has 0.5 to 1
_AROUND = 8  # blocks of `_HOP` samples, which are judged together


def completes_events(
    cleaned: Samples, plain: Samples, path: Indices, acquisition: Acquisition
) -> Flags:
    """On one receiver's record, from its shots as separated without the noise and with it."""
    places = np.full(len(cleaned), -1)
    places[path] = np.arange(len(path))
    costs = _costs(cleaned[path], plain[path] - cleaned[path])
    size = acquisition.record_size
    sums = np.zeros((2, size // _HOP + 1))
    for shot, first, begin, end in zip(*acquisition.placements, strict=True):
        if places[shot] >= 0:
            start, offset = max(begin, first) // _HOP, first // _HOP
            own = costs[:, places[shot], start - offset : -(-end // _HOP) - offset]
            sums[:, start : start + own.shape[1]] += own
    adding, subtracting = ndimage.gaussian_filter1d(sums, _AROUND / 2)
    return np.repeat(adding < _CHEAP * subtracting, _HOP)[:size]


def _costs(shots: Samples, change: Samples) -> Numbers:
    """Of adding the `change` and of subtracting it, as (2, shot, block), each where it lies."""
    count, nt = shots.shape
    margins = (_SHOTS, _SHOTS + -count % _SHOTS), (_HOP, _HOP + -nt % _HOP)
    peak = np.float32(max(abs(shots).max(), abs(change).max()) or 1)
    shots, change = (np.pad(one / peak, margins) for one in (shots, change))
    energies = np.square(change).reshape(len(change), -1, _HOP).sum(axis=2, dtype=float)
    densities = np.zeros((2, *energies.shape))
    for first in range(0, len(shots) - _SHOTS, _SHOTS):
        rows = slice(first, first + 2 * _SHOTS)
        own, other = (
            fft.rfft2(sliding_window_view(one[rows], _TAPER.shape)[0, ::_HOP] * _TAPER)
            for one in (shots, change)
        )
        sparsities = np.sqrt(abs(np.stack([own + other, own - other, own]))).sum(axis=(2, 3))
        held = energies[rows].sum(axis=0)
        each = (sparsities[:2] - sparsities[2]) / (held[:-1] + held[1:] + 1e-30)
        densities[:, rows, :-1] += each[:, None]
        densities[:, rows, 1:] += each[:, None]
    return np.asarray((densities * energies)[:, _SHOTS : _SHOTS + count, 1:-1])
