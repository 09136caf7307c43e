"""Predicts each shot from its neighbours alone, along the dominant slope of each frequency."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from rsfdeblend.arrays import Flags, Samples
from rsfdeblend.transforms.tapers import sine_taper

_PERIODS = 4  # in a time window
_PAIRS, _FREQUENCIES = 11, 3  # over which a slope is averaged; timing errors cancel in their sum
_DECAY = 0.65  # of a neighbour's weight, from one shot to the next
_AROUND, _LOUDEST = 5, 1.5  # shots, and how far one may exceed their median, as beside a receiver


def predicted(lines: Samples, trusted: Flags, joined: Flags, period: float) -> Samples:
    """Of `lines` as (line, shot, time), from the `trusted` shots.

    `joined` says of each shot but the last whether the next is its neighbour. The `period` is in
    samples.
    """
    hop, nt = max(2 ** round(np.log2(_PERIODS * period / 2)), 4), lines.shape[-1]
    sizes = np.sqrt(np.einsum("ijk,ijk->ij", lines, lines)) + np.finfo(np.float32).tiny
    usual = ndimage.median_filter(sizes, (1, _AROUND), mode="mirror")
    lines = lines * (trusted * np.minimum(_LOUDEST * usual / sizes, 1))[..., None]
    taper = sine_taper(2 * hop).astype(np.float32)
    padded = np.pad(lines, ((0, 0), (0, 0), (hop, hop + -nt % hop)))
    spectra = fft.rfft(sliding_window_view(padded, 2 * hop, -1)[:, :, ::hop] * taper)

    turns = spectra[:, 1:] * spectra[:, :-1].conj() * joined[..., None, None]
    turns = ndimage.uniform_filter(turns, (_PAIRS, _FREQUENCIES), mode="constant", axes=(1, 3))
    turns /= abs(turns) + np.finfo(np.float32).tiny
    turns *= joined[..., None, None]
    sums, weights = np.zeros_like(spectra), np.zeros(trusted.shape, np.float32)
    for step, steps in (1, turns), (-1, turns.conj()):
        carried, weight = np.zeros_like(spectra[:, 0]), np.zeros(len(lines), np.float32)
        for shot in range(lines.shape[1])[::step][:-1]:
            pair = min(shot, shot + step)
            carried = (_DECAY * carried + spectra[:, shot]) * steps[:, pair]
            weight = (_DECAY * weight + trusted[:, shot]) * joined[:, pair]
            sums[:, shot + step] += carried
            weights[:, shot + step] += weight

    windows = fft.irfft(sums) * taper
    traces = (windows[:, :, :-1, hop:] + windows[:, :, 1:, :hop]).reshape(*trusted.shape, -1)
    return np.asarray(traces[..., :nt] / np.maximum(weights, 0.1)[..., None], np.float32)
