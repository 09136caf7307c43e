"""What a receiver adds to its record, and multiplies it by: a constant bias, and a gain."""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rsfdeblend.arrays import Flags, Samples

_BLOCK = 64  # samples
_HARMLESS_BIAS = 3e-3  # of the rms
_ODD_GAIN = 1.6  # times that of the neighbours
_LOUD_NOISE = 3  # the same, from which a receiver is turned down whatever it holds
_ALIKE = 0.3  # correlation
_AS_ALIKE = 0.8  # of the usual correlation


def may_have_bias(pieces: Samples, peak: float) -> bool:
    """A quick look at one receiver's samples, in `pieces` with about that `peak`."""
    taper = np.hanning(pieces.shape[-1]).astype(np.float32)
    means = np.sort(pieces @ (taper / np.float32(taper.sum() or 1)))
    low, high = means[len(means) // 4], means[-1 - len(means) // 4]
    return bool(max(low, -high) > _HARMLESS_BIAS * peak / 20)


def bias_of(samples: Samples, known: Flags, fold: Samples | None) -> float:
    """Of one receiver's flat record; 0 unless that is what its quiet stretches rest on.

    A mean that the shots have themselves is not in those, or grows with the `fold`.
    """
    length = int(np.clip(len(samples) // 32, _BLOCK, 4 * _BLOCK))
    means, _ = _block_means(samples, known, length)
    if len(means) < 8:
        return 0.0
    bias = float(np.median(means))
    scatter = abs(means - bias)
    if abs(bias) <= 2 * np.median(scatter):
        return 0.0
    for short in _BLOCK, _BLOCK // 8:
        short_means, spreads = _block_means(samples, known, short)
        quiet = short_means[spreads <= np.quantile(spreads, 0.25)]
        level = np.median(quiet)
        if abs(bias) <= _HARMLESS_BIAS * np.quantile(spreads, 0.75) or abs(level - bias) > max(
            abs(bias) / 2, 2 * np.median(abs(quiet - level))
        ):
            return 0.0
    if fold is not None:
        folds, _ = _block_means(fold, known, length)
        by_fold = abs(means - folds * np.median(means / folds))
        if np.quantile(by_fold, 0.9) < 0.7 * np.quantile(scatter, 0.9):
            return 0.0
    return bias


def _block_means(
    samples: Samples, known: Flags, length: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Tapered, so that a wavelet adds nothing; and the rms around them. Only of `known` blocks."""
    end = len(samples) // length * length
    blocks = samples[:end].reshape(-1, length)[known[:end].reshape(-1, length).all(axis=1)]
    blocks, taper = blocks.astype(np.float64), np.hanning(length)
    return blocks @ (taper / taper.sum()), blocks.std(axis=1)


def receiver_gains(records: Samples, known: Flags) -> NDArray[np.float64] | None:
    """For the rows of neighbouring receivers: 1, or how much louder one is than those around it.

    A weak or reversed one counts only if it resembles its neighbours, since it may hold only noise.
    """
    counts = np.broadcast_to(known, records.shape).sum(axis=1)
    powers = np.einsum("ij,ij->i", records, records, dtype=float) / np.maximum(counts, 1)
    heard = np.flatnonzero(powers)
    if len(heard) < 5:
        return None
    levels = np.log(powers[heard]) / 2
    # At each end the trend goes on, so that the receiver nearest to the source is not odd.
    before, after = (
        side[1] + np.median(-np.diff(side[1:5])) * np.arange(1, 4)[::step]
        for side, step in ((levels, -1), (levels[::-1], 1))
    )
    padded = np.concatenate([before[:2], levels, after[1:]])
    excess = levels - np.median(sliding_window_view(padded, 5), axis=1)
    excess[[0, -1]] = levels[0] - before[-1], levels[-1] - after[0]
    products = [np.dot(records[a], records[b].astype(float)) for a, b in pairwise(heard)]
    sizes = np.sqrt(powers * counts)[heard]
    alike = np.pad(products / (sizes[:-1] * sizes[1:]), 1, mode="edge")
    is_reversed = (np.maximum(alike[:-1], alike[1:]) < -_ALIKE) & (np.median(alike) > _ALIKE)
    is_reversed[[0, -1]] &= ~is_reversed[[1, -2]]
    is_signal = is_reversed | (np.maximum(alike[:-1], alike[1:]) > _ALIKE)
    limit = np.log(_ODD_GAIN)
    # Noise makes a receiver louder too, but less like its neighbours.
    is_as_alike = abs(np.array([alike[:-1], alike[1:]])).max(axis=0) > _AS_ALIKE * np.median(alike)
    is_loud = excess > np.where(is_as_alike & is_signal, limit, np.log(_LOUD_NOISE))
    odd = is_loud | ((excess < -limit) & is_signal)
    if not (odd.any() or is_reversed.any()):
        return None
    gains = np.ones(len(records))
    gains[heard] = np.exp(excess * odd) * np.where(is_reversed, -1, 1)
    return gains
