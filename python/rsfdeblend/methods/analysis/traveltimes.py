"""How late the arrivals of each shot of an area are, from its correlations with its neighbours."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, sparse
from scipy.sparse.linalg import spsolve

from rsfdeblend.arrays import Flags, Indices, Points, Samples
from rsfdeblend.methods.analysis.local_surface import nearest
from rsfdeblend.solvers.neighbourhoods import local_power

Numbers = NDArray[np.float64]

_PARTNERS = 6
_LONGEST = 3  # periods between neighbours
_PER_PERIOD = 16  # lags at least, for a parabola to find a peak
_QUIET, _NOISY = 0.02, 10  # times a trace's mean and its lower quartile: less is not turned up
_UNLIKE = 0.6  # of the usual correlation
_SKIPPED = 0.05  # periods, by which a delay may contradict the others before it counts less
_REWEIGHTINGS = 3
_AT_ONCE = 512  # pairs


def traveltimes(shots: Samples, places: Points, period: float) -> tuple[Numbers, Flags]:
    """In samples from any zero, and whether each of the `shots` is like its neighbours at all."""
    count = len(places)
    near = nearest(places, places, _PARTNERS, np.arange(count))
    ends = np.sort([np.repeat(np.arange(count), _PARTNERS), near.ravel()], axis=0)
    numbers, of_shot = np.unique(ends[0] * count + ends[1], return_inverse=True)
    pairs = np.array(np.divmod(numbers, count))
    delays, likeness = _delays(_balanced(shots, period), pairs, period)
    best = np.sort(likeness[of_shot].reshape(near.shape))[:, -2]
    times = _integrated(delays, np.clip(likeness, 0.01, 1), pairs, count, period)
    return times, best > _UNLIKE * np.median(best)


def _balanced(shots: Samples, period: float) -> Samples:
    """Without the bands that hold only noise. Weak arrivals, which bend less, are turned up."""
    spectra = fft.rfft(shots / (abs(shots).max(axis=1, keepdims=True) + np.float32(1e-30)))
    power = ndimage.uniform_filter1d(np.mean(abs(spectra) ** 2, axis=0), 5) + 1e-30
    signal = np.maximum(power - np.quantile(power, 0.25), 0)
    spectra *= signal / (signal + 0.05 * signal.max() + 1e-30)
    shots = fft.irfft(spectra, shots.shape[1])
    power = local_power(shots, round(2 * period))
    floor = _QUIET * power.mean(axis=1) + _NOISY * np.quantile(power[:, ::4], 0.25, axis=1)
    shots /= (power + floor[:, None] + 1e-30) ** 0.25
    return np.asarray(shots / (np.linalg.norm(shots, axis=1, keepdims=True) + 1e-30), np.float32)


def _delays(shots: Samples, pairs: Indices, period: float) -> tuple[Numbers, Numbers]:
    """Of the second of each pair behind the first, and their correlation there."""
    longest = min(round(_LONGEST * period), shots.shape[1]) + 1
    length, finer = fft.next_fast_len(shots.shape[1] + longest, True), -int(-_PER_PERIOD // period)
    spectra, lags = fft.rfft(shots, length), np.arange(-finer * longest, finer * longest + 1)
    found = []
    for first, second in np.array_split(pairs, pairs.shape[1] // _AT_ONCE + 1, axis=1):
        whole = fft.irfft(spectra[second] * spectra[first].conj(), finer * length)
        near = finer * whole.take(lags, axis=1, mode="wrap").astype(float)
        peak = near[:, 1:-1].argmax(axis=1) + 1
        before, at, after = (near[np.arange(len(near)), peak + k] for k in (-1, 0, 1))
        part = np.clip((before - after) / np.minimum(2 * (before - 2 * at + after), -1e-12), -1, 1)
        found.append([(lags[peak] + part) / finer, at])
    delays, likeness = np.hstack(found)
    return delays, likeness


def _integrated(
    delays: Numbers, likeness: Numbers, pairs: Indices, count: int, period: float
) -> Numbers:
    """The times whose differences are the `delays`, but for those that skipped a cycle."""
    signs, starts = np.tile([-1.0, 1.0], len(delays)), 2 * np.arange(len(delays) + 1)
    difference = sparse.csr_array((signs, pairs.T.ravel(), starts), (len(delays), count))
    weights = precision = likeness**2 / (1.02 - likeness**2)
    for _ in range(_REWEIGHTINGS + 1):
        weighted = difference.T @ sparse.diags_array(weights)
        normal = weighted @ difference + 1e-9 * sparse.eye_array(count)
        times = spsolve(normal.tocsc(), weighted @ delays, permc_spec="MMD_AT_PLUS_A")
        misfits = (difference @ times - delays) / (_SKIPPED * period)
        if abs(misfits).max() < 1:
            break
        weights = precision / (1 + misfits**2) ** 2
    return np.asarray(times)
