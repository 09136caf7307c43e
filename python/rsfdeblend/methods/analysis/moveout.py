"""The hyperbola along which neighbouring shots are most alike, wherever they lie.

Interference does not correlate from one shot to the next, so this needs no separation.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.shot_map import ShotMap
from rsfdeblend.arrays import Flags, Points, Samples
from rsfdeblend.kernels.compiling import kernel
from rsfdeblend.methods.analysis.robust import signed_root
from rsfdeblend.transforms.fft import fast_length

Numbers = NDArray[np.float64]

SIGNIFICANT = 5.5  # standard deviations; the best of all trials has about 4 by chance

_MOST_SHOTS, _PARTNERS = 600, 3  # that are looked at, and the neighbours of each
_LONGEST_LAG = 48  # samples between neighbours
_PER_SAMPLE = 2  # lags
_SLOPES = _LONGEST_LAG / 1.5 * np.linspace(0, 1, 33) ** 1.7  # samples per spacing
_DEPTHS = 0.01, 0.06, 0.15, 0.35, 0.8, 2  # times the radius of the shots
_FAR = 3  # radii: an apex so far away gives a plane wave
_REFINEMENTS = 24


@dataclass(frozen=True)
class Hyperbola:
    """The time slowness * sqrt(depth^2 + |place - apex|^2), in samples.

    `evidence` says how far the neighbours' likeness along it stands above chance, in standard
    deviations, and `likeness` is their mean correlation.
    """

    apex: complex = 0
    depth: float = 0.0
    slowness: float = 0.0
    evidence: float = 0.0
    likeness: float = 0.0

    def times(self, places: Points) -> Numbers:
        return np.asarray(self.slowness * np.hypot(self.depth, abs(places - self.apex)))


def scan_moveout(
    combed: Samples, shot_map: ShotMap, live: Flags, receiver: complex | None
) -> Hyperbola:
    """For one receiver's traces, (shot, time). Its place is only a first guess of the apex."""
    points, shots = shot_map.points.ravel(), shot_map.shots[live[shot_map.shots]]
    chosen = shots[:: len(shots) // _MOST_SHOTS + 1]
    pairs = np.column_stack([
        np.repeat(chosen, _PARTNERS), shot_map.neighbours[chosen, :_PARTNERS].ravel()
    ])  # fmt: skip
    pairs = np.unique(np.sort(pairs, axis=1), axis=0)
    pairs = pairs[(pairs[:, 0] != pairs[:, 1]) & live[pairs].all(axis=1)]
    if not len(pairs) or not (correlations := _correlations(combed, pairs)).any():
        return Hyperbola()
    middle, spacing = points[shots].mean(), shot_map.spacing or 1.0
    ends = (points[pairs] - middle) / spacing
    radius = max(float(abs(ends).max()), 1.0)

    def likeness(trials: Numbers) -> Numbers:
        found = np.empty(len(trials))
        _mean_correlations(correlations, ends.view(np.float64), trials, found)
        return found

    energies = np.einsum("ij,ij->i", combed, combed)
    local = energies[shots] + np.median(energies[shot_map.neighbours[shots, :6]], axis=1)
    near = [points[shots[local.argmax()]], *([] if receiver is None else [receiver])]
    apexes = [(place - middle) / spacing for place in near]
    trials = [(a.real, a.imag, z * radius, s) for a, z, s in product(apexes, _DEPTHS, _SLOPES)]
    around = _FAR * radius * np.exp(2j * np.pi * np.arange(8) / 8)
    trials += [(a.real, a.imag, 0.0, s) for a, s in product(around, _SLOPES)]
    best = np.array(trials)[likeness(np.array(trials)).argmax()]

    steps = np.array([0.05 * radius, 0.05 * radius, 0.3 * best[2] + 0.5, 0.1 * best[3] + 0.05])
    moves = np.vstack([np.zeros(4), np.eye(4), -np.eye(4), [[0, 0, 1, 0.5], [0, 0, -1, -0.5]]])
    for _ in range(_REFINEMENTS):
        tried = best + moves * steps
        choice = int(likeness(tried).argmax())
        best, steps = tried[choice], steps * (1 if choice else 0.5)
    alike = float(likeness(best[None])[0])
    scatter = float(np.sqrt(np.mean(np.square(correlations)) / len(pairs)))
    apex = complex(middle + spacing * (best[0] + 1j * best[1]))
    return Hyperbola(apex, abs(best[2]) * spacing, best[3] / spacing, alike / scatter, alike)


def _correlations(combed: Samples, pairs: NDArray[np.int64]) -> Samples:
    """(pair, lag), normalised."""
    shots, rows = np.unique(pairs, return_inverse=True)
    traces = signed_root(combed[shots] / (abs(combed[shots]).max() or 1))
    traces -= traces.mean(axis=1, keepdims=True)
    traces /= np.maximum(np.linalg.norm(traces, axis=1, keepdims=True), 1e-20)
    length = fast_length(traces.shape[1] + _LONGEST_LAG)
    first, second = np.fft.rfft(traces, length)[rows.reshape(pairs.shape).T]
    whole = np.fft.irfft(first * second.conj(), _PER_SAMPLE * length) * _PER_SAMPLE
    reach = _PER_SAMPLE * _LONGEST_LAG
    return np.ascontiguousarray(
        whole.take(np.arange(-reach, reach + 1), 1, mode="wrap"), np.float32
    )


@kernel
def _mean_correlations(
    correlations: Samples, ends: Numbers, trials: Numbers, means: Numbers
) -> None:
    """`ends` has x and y of both shots of a pair; a trial has the apex's, a depth and a slope."""
    pairs, lags = correlations.shape
    paths, last = np.empty(pairs), (np.nan, np.nan, np.nan)
    for trial in range(len(trials)):
        x, y, depth, slope = trials[trial]
        for pair in range(pairs if (x, y, depth) != last else 0):
            one = (ends[pair, 0] - x) ** 2 + (ends[pair, 1] - y) ** 2
            other = (ends[pair, 2] - x) ** 2 + (ends[pair, 3] - y) ** 2
            paths[pair] = np.sqrt(one + depth**2) - np.sqrt(other + depth**2)
        total, last = 0.0, (x, y, depth)
        for pair in range(pairs):
            lag = lags // 2 + _PER_SAMPLE * slope * paths[pair]
            if 0 <= lag < lags - 1:
                below, part = int(lag), lag - int(lag)
                total += (1 - part) * correlations[pair, below]
                total += part * correlations[pair, below + 1]
        means[trial] = total / pairs
