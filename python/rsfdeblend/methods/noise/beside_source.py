"""The arrivals of the shots beside a receiver, which are neither bursts nor noise.

No neighbour predicts them. But the shots of a trial without them grow louder towards them, and
they begin as their shot is fired.
"""

from math import ceil

import numpy as np

from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.arrays import Flags, Indices, Samples

NEAR_SHOTS = 2  # on each side
_STEEP = 8  # times the peak of a usual trace, which those reach beside a source on land
_GENTLE = 2  # the same, for an arrival that begins as its shot is fired
_NEAREST = 0.7  # of the loudest peak of all, which that must have too
_AT_ONCE, _OF_SHORT = 64, 0.125  # samples, or that share of a short shot
_EARLY = 0.3  # of a shot, within which the steep ones have the wave
_LIKE_BURSTS = 3  # times the peak of a sure burst; up to that, the next shot's wave may be one too
_BEFORE = 96  # samples by which a span may begin early, since it was found in frames
_AT_SOURCE, _AT_NEAR_END, _LATER = 60, 8, 0.05  # times their peak: if steep, gentle, or later


def peaks_at_firing(samples: Samples, acquisition: Acquisition) -> Samples:
    """Per shot, of one receiver's record. A trial would share a steep wave out among the shots."""
    shot, first, begin, end = acquisition.placements
    places = first[:, None] + np.arange(_at_once(acquisition))
    is_within = (begin[:, None] <= places) & (places < end[:, None])
    peaks = np.zeros(acquisition.times.size, np.float32)
    np.maximum.at(peaks, shot, (abs(samples.take(places, mode="clip")) * is_within).max(axis=1))
    return peaks


def beside_source(
    spans: Indices,
    samples: Samples,
    nearby: Samples,
    firing: Samples,
    usual: float,
    acquisition: Acquisition,
) -> Flags:
    """Which of the `spans` of one receiver's `samples`, as (begin, end), may be such an arrival.

    `nearby` is a trial's peak within `NEAR_SHOTS` of each shot, and `firing` the record's as those
    are fired. `usual` is the peak of most shots.
    """
    by_trial = _led_up_to(spans, samples, nearby, usual, acquisition)
    found = _led_up_to(spans, samples, np.maximum(nearby, firing), usual, acquisition)
    peaks = np.array([abs(samples[start:stop]).max() for start, stop in spans.tolist()])
    return np.asarray(found & (by_trial | (peaks > _LIKE_BURSTS * peaks[~found].max(initial=0))))


def _at_once(acquisition: Acquisition) -> int:
    return min(_AT_ONCE, ceil(_OF_SHORT * acquisition.nt))


def _led_up_to(
    spans: Indices, samples: Samples, nearby: Samples, usual: float, acquisition: Acquisition
) -> Flags:
    shot, first, begin, end = acquisition.placements
    peaks, found = nearby[shot], np.zeros(len(spans), bool)
    is_steep, is_rising = peaks > _STEEP * usual, peaks > _GENTLE * usual
    latest = first + np.where(is_steep, _EARLY * acquisition.nt, _at_once(acquisition))
    for number, (start, stop) in enumerate(spans.tolist()):
        loudest = start + int(abs(samples[start:stop]).argmax())
        peak = abs(samples[loudest])
        is_nearest = is_rising & (np.maximum(peaks, peak) > _NEAREST * peaks.max())
        is_first = (first - _BEFORE <= start) & (first <= loudest) & (loudest < latest)
        is_later = is_steep & (begin < stop) & (start < end)
        limits = np.where(is_steep, _AT_SOURCE, _AT_NEAR_END * is_nearest) * is_first
        found[number] = peak < (peaks * np.maximum(limits, _LATER * is_later)).max(initial=0)
    return found
