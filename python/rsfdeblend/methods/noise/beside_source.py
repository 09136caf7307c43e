"""The arrivals of the shots beside a receiver, which are neither bursts nor noise.

No neighbour predicts them. But the shots of a trial without them grow louder towards them, and
they begin as their shot is fired.
"""

import numpy as np

from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.arrays import Flags, Indices, Samples

NEAR_SHOTS = 2  # on each side
_STEEP = 8  # times the peak of a usual trace, which those reach beside a source on land
_GENTLE = 2  # the same, for an arrival that begins as its shot is fired
_NEAREST = 0.7  # of the loudest peak of all, which that must have too
_AT_ONCE, _EARLY = 64, 0.3  # samples; and of a shot, within which the steep ones have the wave
_BEFORE = 96  # samples by which a span may begin early, since it was found in frames
_AT_SOURCE, _AT_NEAR_END, _LATER = 60, 8, 0.05  # times their peak: if steep, gentle, or later


def peaks_at_firing(samples: Samples, acquisition: Acquisition) -> Samples:
    """Per shot, of one receiver's record. A trial would share a steep wave out among the shots."""
    shot, first, begin, end = acquisition.placements
    places = first[:, None] + np.arange(_AT_ONCE)
    is_within = (begin[:, None] <= places) & (places < end[:, None])
    peaks = np.zeros(acquisition.times.size, np.float32)
    np.maximum.at(peaks, shot, (abs(samples.take(places, mode="clip")) * is_within).max(axis=1))
    return peaks


def beside_source(
    spans: Indices, samples: Samples, nearby: Samples, usual: float, acquisition: Acquisition
) -> Flags:
    """Which of the `spans` of one receiver's `samples`, as (begin, end), may be such an arrival.

    `nearby` is the peak within `NEAR_SHOTS` of each shot, and `usual` that of most shots.
    """
    shot, first, begin, end = acquisition.placements
    peaks, found = nearby[shot], np.zeros(len(spans), bool)
    is_steep, is_rising = peaks > _STEEP * usual, peaks > _GENTLE * usual
    latest = first + np.where(is_steep, max(_EARLY * acquisition.nt, _AT_ONCE), _AT_ONCE)
    for number, (start, stop) in enumerate(spans.tolist()):
        loudest = start + int(abs(samples[start:stop]).argmax())
        peak = abs(samples[loudest])
        is_nearest = is_rising & (np.maximum(peaks, peak) > _NEAREST * peaks.max())
        is_first = (first - _BEFORE <= start) & (first <= loudest) & (loudest < latest)
        is_later = is_steep & (begin < stop) & (start < end)
        limits = np.where(is_steep, _AT_SOURCE, _AT_NEAR_END * is_nearest) * is_first
        found[number] = peak < (peaks * np.maximum(limits, _LATER * is_later)).max(initial=0)
    return found
