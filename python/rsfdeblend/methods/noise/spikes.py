"""Spikes: single samples that are wrong, told by the frequencies at which the record is faint.

They are found and measured in the whitened record, as clicks are in audio restoration. That needs
no neighbouring shots, so it also works under the loudest arrivals.
"""

import numpy as np
from scipy import fft, ndimage, signal

from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.arrays import Flags, Samples, Seconds
from rsfdeblend.methods.noise.spectrogram import Spectrogram

_HALF = 32  # samples: half the whitening filter, and of the stretch that a spike must explain
_FLOOR, _COLOURED = 1e-5, 100.0  # of the strongest frequency's power; the least range of powers
_TOP = 0.7, 0.9  # of Nyquist; joined traces hold nothing reliable above
_STANDING_OUT = 8.0  # times the median size around it
_EXPLAINED = 0.9  # of the whitened energy within `_CORE` samples
_PLAIN = 1.5  # times the peak of the record around it
_CORE = 8
_FRACTIONS = np.arange(-64, 65) / 32  # samples from the peak; combed traces may lie on another grid
_PASSES = 3  # for spikes that lie close together
_SAME_LAG, _REPEATED = 8, 0.25  # samples; and the share of the spikes that the next shot may repeat


def find_spikes(samples: Samples, known: Flags, acquisition: Acquisition) -> Samples:
    """Those of one receiver's record, whose `known` samples count."""
    spikes = np.zeros_like(samples)
    if (gains := _whitening(samples)) is None:
        return spikes
    lags = np.arange(-_HALF, _HALF + 1)
    taper = signal.windows.tukey(len(lags), 0.5)
    taps = np.roll(fft.irfft(gains), _HALF)[: len(lags)] * np.hanning(len(lags))
    shapes = np.sinc(lags - _FRACTIONS[:, None]) * taper
    responses = signal.oaconvolve(shapes, taps[None], "same", axes=1)[:, abs(lags) <= _CORE]
    norms = np.square(responses).sum(axis=1)
    is_whole = ndimage.minimum_filter1d(known, 2 * _CORE + 1, mode="constant")
    found, padded = [], np.pad(spikes, _HALF)
    for _ in range(_PASSES):
        white = signal.oaconvolve(samples - padded[_HALF:-_HALF], taps.astype(np.float32), "same")
        sizes = abs(white)
        blocks = np.pad(sizes, (0, -len(sizes) % _CORE), "edge").reshape(-1, _CORE).mean(axis=1)
        around = np.repeat(ndimage.median_filter(blocks, 4 * _HALF // _CORE + 1), _CORE)
        is_peak = (sizes == ndimage.maximum_filter1d(sizes, 2 * _CORE + 1)) & is_whole
        peaks = np.flatnonzero(is_peak & (sizes > _STANDING_OUT * around[: len(sizes)]))
        cores = white[peaks[:, None] + np.arange(-_CORE, _CORE + 1)].astype(float)
        products = cores @ responses.T
        best = (products**2 / norms).argmax(axis=1)
        heights = products[np.arange(len(peaks)), best] / norms[best]
        is_spike = heights**2 * norms[best] > _EXPLAINED * np.square(cores).sum(axis=1)
        if not is_spike.any():
            break
        reached = peaks[is_spike, None] + _HALF + lags
        np.add.at(padded, reached, (heights[:, None] * shapes[best])[is_spike])
        found.append(peaks[is_spike])
    if not found or _follow_shots(places := np.sort(np.concatenate(found)), acquisition):
        return spikes
    taken = padded[_HALF:-_HALF] * known
    # The edge of a mute passes for a small spike, so some must be plain to see.
    rest = ndimage.maximum_filter1d(abs(samples - taken), 2 * _HALF + 1)[places]
    is_plain = ndimage.maximum_filter1d(abs(taken), 5)[places] > _PLAIN * rest
    return np.asarray(taken) if is_plain.any() else spikes


def _whitening(samples: Samples) -> Seconds | None:
    """Gains by frequency, from the usual shape of the spectrum. None if that is too flat."""
    power = np.square(abs(Spectrogram(4 * _HALF, len(samples)).spectra(samples)), dtype=float)
    totals = power.sum(axis=1)
    if np.count_nonzero(totals) < _CORE:
        return None
    usual = np.quantile(power[totals > 0] / totals[totals > 0, None], 0.3, axis=0)
    usual = ndimage.uniform_filter1d(np.maximum(usual, _FLOOR * usual.max()), 5)
    kept = np.interp(np.linspace(0, 1, len(usual)), _TOP, (1, 0))
    if usual.max() <= _COLOURED * usual[kept > 0.5].min():
        return None
    return np.asarray(kept * np.sqrt(usual.min() / usual))


def _follow_shots(places: Seconds, acquisition: Acquisition) -> bool:
    """Whether many come again as long after the next shot, as arrivals without a wavelet would."""
    firsts = acquisition.placements[1]
    again = np.zeros(len(places), bool)
    bounds = np.searchsorted(places, np.column_stack([firsts, firsts + acquisition.span]))
    for (begin, end), step in zip(bounds[:-1], np.diff(firsts), strict=True):
        expected = places[begin:end] + step
        early, late = np.searchsorted(places, [expected - _SAME_LAG, expected + _SAME_LAG + 1])
        again[begin:end] |= (late > early) & (abs(step) > _SAME_LAG)
    return bool(again.mean() > _REPEATED)
