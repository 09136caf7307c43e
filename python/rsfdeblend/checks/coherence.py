"""Whether shots line up at their firing times. At wrong ones they look like interference."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rsfdeblend.acquisition.dither import dominant_period
from rsfdeblend.arrays import Flags, Samples
from rsfdeblend.checks.neighbours import widened
from rsfdeblend.methods.analysis.robust import signed_root

_FEWEST, _MOST = 24, 64  # traces of a line
_LINES = 4  # that are looked at, of a large gather
_WINDOW = 16, 64  # traces and samples
_LONGEST = 2048  # samples that are looked at
_TAPER = np.outer(*(np.hanning(n + 2)[1:-1] for n in _WINDOW)).astype(np.float32)
_CONTROLS = 6
_TONE, _BESIDE = 5, 12  # times the level of so many frequencies on each side
_AGREEING = 4.6  # standard deviations, of the signs of the products of neighbours
# Gains of sparsity. Field gathers have 0.03 to 0.1 at a blending factor of 2, and 0.014 to 0.05 at
# 4. At the times of another schedule most have under 0.003.
_PLAIN, _LEAST = 0.025, 0.012  # the second is divided by the blending factor
_WHITE = 4.6  # samples; white noise has a dominant period of 4
_UNSTEADY = 1.35  # times the variation of power that steady noise has
_TURNS = 12  # shots, within which each source fires again
_KINDRED, _NEARER = 0.35, 2.0  # a correlation, and times that of neighbours; in order, up to 1.4
_FEW_LOUD, _LOUD_SHARE = 5, 0.3  # lengths of a shot, and as a share of the record


def doubtful_lines(traces: Samples, live: Flags) -> list[Samples]:
    """Of combed `traces` as (line, shot, time). None are, if one line is plainly coherent."""
    lines = _loudest_lines(traces, live)
    for line in lines:
        with np.errstate(over="ignore", invalid="ignore"):  # then the slower tests decide
            agreement = np.sign(np.vecdot(line[1:], line[:-1])).sum()
        if agreement > _AGREEING * (len(line) - 1) ** 0.5:
            return []
    return [_without_hum(line) for line in lines]


def _without_hum(line: Samples) -> Samples:
    """A steady tone has a random phase at each shot, and would hide how the shots line up."""
    spectra = np.fft.rfft(line / abs(line).max())
    levels = np.median(abs(spectra), axis=0)
    around = np.median(sliding_window_view(np.pad(levels, _BESIDE, "reflect"), 2 * _BESIDE + 1), 1)
    if not (levels > _TONE * around).any():
        return line
    taper = np.hanning(line.shape[1]) ** 0.25  # or the tone leaks over the whole band
    spectra = np.fft.rfft(line / abs(line).max() * taper)
    tones = widened(levels > _TONE * around, 0, 3)
    return np.fft.irfft(spectra * ~tones, line.shape[1]).astype(np.float32)


def is_incoherent(lines: list[Samples], factor: float, rounding: float) -> bool:
    """At that blending factor.

    They must hold something else than steady noise, and be no sparser than with random delays.
    Times that look rounded to a `rounding` of many samples must prove more.
    """
    judged = False
    for line in lines:
        even = signed_root(line / abs(line).max())
        reach = int(min(2 * (dominant_period(even, 1.0) or 1), (line.shape[1] - _WINDOW[1]) // 2))
        if reach < 4 or _sparsity_gain(even, reach, 1, 1)[0] > _PLAIN:
            return False
        gain, scatter = _sparsity_gain(even, reach, 2, _CONTROLS)
        if gain > (3 if rounding > reach else 1) * max(_LEAST / factor, 2 * scatter):
            return False
        judged |= (gain + scatter < _LEAST or rounding > reach) and _is_unsteady(line)
    return judged


def has_polarities(line: Samples) -> bool:
    """Whether all neighbours are about as alike, but often with opposite signs."""
    sizes = np.sqrt(np.einsum("ij,ij->i", line, line, dtype=float))
    alike = np.einsum("ij,ij->i", line[1:], line[:-1], dtype=float)
    alike /= np.maximum(sizes[1:] * sizes[:-1], np.finfo(float).tiny)
    least, usual = np.quantile(abs(alike), [0.15, 0.5])
    flips = np.diff(alike > 0).mean()
    # With polarities the signs carry on to the next trace but one; with aliased dips they need not.
    skipping = np.einsum("ij,ij->i", line[2:], line[:-2], dtype=float)
    carried = np.mean(skipping * alike[1:] * alike[:-1] > 0)
    return bool(flips > 0.25 and carried > 0.85 and least > max(0.5 * usual, 0.1))


def is_shuffled(line: Samples) -> bool:
    """Whether shots are far more like some of the next few than like their neighbours.

    So they are if several sources, far apart, are listed in the order of their firing.
    """
    even = signed_root(line / abs(line).max())
    reach, length = round(dominant_period(even, 1.0) or 1), 2 * line.shape[1]
    spectra = np.fft.rfft(even / (np.linalg.norm(even, axis=1, keepdims=True) + 1e-30), length)
    own, alike = spectra[:-_TURNS].conj(), []
    for ahead in range(1, _TURNS + 1):
        products = np.fft.irfft(own * spectra[ahead:][: len(own)], length)
        alike.append(np.roll(products, reach, axis=1)[:, : 2 * reach + 1].max(axis=1))
    beside, best = np.median(alike[0]), np.median(np.max(alike, axis=0))
    return bool(best > max(_KINDRED, _NEARER * beside))


def is_swamped(pieces: Samples, fold: float) -> bool:
    """Whether a few shots, as beside a land receiver, hide what the others say of the times.

    `pieces` are (receiver, piece, time), as long as a shot, and hold each sample `fold` times.
    """
    energies = np.einsum("ijk,ijk->j", pieces, pieces, dtype=float)
    loud = energies.sum() ** 2 / (energies @ energies)  # how many pieces share the energy
    return bool(loud < min(_FEW_LOUD * fold, _LOUD_SHARE * len(energies)))


def _loudest_lines(traces: Samples, live: Flags) -> list[Samples]:
    """Runs of live traces. Those with many holes are left out: closing them breaks events."""
    count, nt = traces.shape[1:]
    width = min(count, _MOST)
    runs = -(-count // width)
    firsts = [k * (count - width) // max(runs - 1, 1) for k in range(runs)]
    places = [(k, slice(first, first + width)) for k in range(len(traces)) for first in firsts]
    places = [one for one in places if live[one].sum() >= max(_FEWEST, 0.8 * width)]
    places = places[:: len(places) // 64 + 1]
    if len(places) > 1:
        places.sort(key=lambda one: -np.median(abs(traces[one][live[one]]).max(axis=-1)))
    lines = (traces[one][live[one], : min(nt, _LONGEST)] for one in places[:_LINES])
    return [line for line in lines if line.any()]


def _sparsity_gain(line: Samples, reach: int, overlap: int, controls: int) -> tuple[float, float]:
    """Over the same traces with random delays within `reach` samples, and its scatter."""
    cuts = sliding_window_view(line, line.shape[1] - 2 * reach, axis=1)
    delays = np.random.default_rng(0).integers(0, 2 * reach + 1, (controls, len(line)))
    random = [_spread(cuts[np.arange(len(line)), one], overlap) for one in delays]
    return float(np.mean(random) - _spread(cuts[:, reach], overlap)), float(np.std(random))


def _spread(line: Samples, overlap: int) -> float:
    """The mean of log(l1 / l2) over the spectra of windows."""
    hops = tuple(slice(None, None, n // overlap) for n in _WINDOW)
    spectra = abs(np.fft.rfft2(sliding_window_view(line, _WINDOW)[hops] * _TAPER))
    spectra = spectra.reshape(-1, spectra[0, 0].size)
    sizes = np.sqrt(np.einsum("ij,ij->i", spectra, spectra))
    heard = sizes > 0
    return float(np.log(spectra.sum(axis=1)[heard] / sizes[heard]).mean()) if heard.any() else 0.0


def _is_unsteady(line: Samples) -> bool:
    """Whether the power of most traces varies more than it would with random phases.

    That of white noise may, with the fold. It has no shots all the same.
    """
    if (dominant_period(line, 1.0) or 0) < _WHITE:
        return False
    spectra = np.fft.rfft(line / abs(line).max())
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(spectra.shape))

    def variation(traces: NDArray[np.floating]) -> float:
        blocks = traces[:, : traces.shape[1] // 16 * 16].reshape(len(traces), -1, 16)
        powers = np.square(blocks).mean(axis=-1)
        return float(np.median(powers.var(axis=1) / (powers.mean(axis=1) ** 2 + 1e-30)))

    return variation(np.fft.irfft(spectra)) > _UNSTEADY * variation(np.fft.irfft(spectra * phases))
