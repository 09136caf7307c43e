"""Noise that goes on for so many shots that all neighbours have it.

Its size then tells nothing. But the neighbours do not predict it, as they do our shots elsewhere in
the record.
"""

import numpy as np
from scipy import ndimage

from rsfdeblend.arrays import Flags, Samples
from rsfdeblend.methods.analysis.from_neighbours import predicted
from rsfdeblend.methods.noise.spectrogram import FAINT

_SHOTS, _FEWEST_FRAMES = 6, 21  # over which noise must last
_FEWEST_STRETCHES = 6  # of that length in the record
_QUIET = 0.12  # quantile over the record
_ABOVE, _RIM = 6.0, 3.0  # times what is left in the quiet parts, by itself and over the prediction
_MATTERS = 0.1  # of the predicted power
_EDGE = 5  # frames, to within which its ends are found
_PARTS = 8  # of a shot
_SHARE = 0.5  # of its power counts: being even, it has few large coefficients


def lasting_power(left: Samples, shots: Samples, is_fair: Flags, per_shot: float) -> Samples:
    """From the powers of the predicted `shots` and of what is `left`, as (frame, frequency).

    The record has so many frames `per_shot`. A frame `is_fair` unless the prediction was made
    without it.
    """
    length = max(round(_SHOTS * per_shot), _FEWEST_FRAMES)
    found, totals = np.zeros_like(left), left.sum(axis=1)
    heard = np.flatnonzero(totals > 1e-6 * np.median(totals) + 2 * FAINT * left.shape[1])
    if len(heard) < _FEWEST_STRETCHES * length:
        return found
    left, shots = left[heard], shots[heard]
    steady = _typical(left, length)
    ratios = steady / _typical(shots, length)
    quiet, quiet_ratio = (np.quantile(one, _QUIET, axis=0) for one in (steady, ratios))
    excess = np.minimum(steady / quiet, ratios / quiet_ratio)
    mean = ndimage.uniform_filter1d(shots, length, axis=0)
    matters = steady > _MATTERS * np.maximum(mean, mean.mean(axis=1, keepdims=True))
    matters &= is_fair[heard, None]
    is_sure = ndimage.binary_opening(matters & (excess > _ABOVE), np.ones((length, 2)))
    if not is_sure.any():
        return found
    level = ndimage.maximum_filter1d(steady * (excess > _RIM), length, axis=0)
    brief = _typical(left, _EDGE)
    is_noise = ndimage.maximum_filter(is_sure, (2 * length, 7)) & (_RIM * brief > level)
    is_noise = ndimage.grey_closing(is_noise, (_EDGE, 1))
    found[heard] = _SHARE * level * is_noise
    return found


def unpredicted_share(shots: Samples, joined: Flags, period: float) -> float:
    """Of the energy of a run of separated `shots`: what lasts, and no neighbour predicts."""
    given = shots / np.float32(abs(shots).max() or 1)
    made = predicted(given[None], np.ones((1, len(given)), bool), joined[None, :-1], period)[0]
    # Aliased events are not predicted either, but they come and go within a shot.
    parts = np.array_split(np.square(given - made), _PARTS, axis=1)
    floor = np.quantile([part.mean(axis=1) for part in parts], _QUIET, axis=0)
    return float(np.median(floor / np.maximum(np.square(given).mean(axis=1), FAINT)))


def _typical(power: Samples, frames: int) -> Samples:
    """A geometric mean, in which loud arrivals count little."""
    return np.asarray(np.exp(ndimage.uniform_filter(np.log(power), (frames, 3))))
