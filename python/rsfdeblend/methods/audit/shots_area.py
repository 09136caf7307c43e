"""What one receiver shows of shots that cover an area: their traveltimes, and their predictions."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, sparse

from rsfdeblend.arrays import Flags, Indices, Numbers, Points, Samples, by_label
from rsfdeblend.methods.analysis.local_surface import AROUND, nearest, surface_weights
from rsfdeblend.methods.analysis.traveltimes import traveltimes
from rsfdeblend.methods.audit.heard import Heard

_FEWEST = 2 * AROUND  # shots
_NARROWEST = 4  # lines of a grid without places; fewer are rather sources or depths
_STACKED = 6  # neighbours in a prediction
_ASTRAY, _ODD = 0.06, 7  # periods, and times the usual bend: a shot with more predicts no other
_LEVERAGE = 2.0  # by which an extrapolation may magnify errors
_MISFIT = 0.5  # of a shot's energy. A stack of noise would find its parts in the record
_UNSURE = 0.08  # periods, of a predicted time
_LOUDEST = 1.5  # times their median, as beside a receiver


@dataclass(frozen=True)
class Panel:
    """Shots that are each other's neighbours, as one receiver heard them.

    Attributes:
        shots: their flat numbers in its acquisition.
        rows: those in the log.
        places: in any unit.
        times: of their arrivals, in samples after the believed firing times, less a constant.
        is_sound: whether a shot has such a time.
    """

    shots: Indices
    rows: Indices
    places: Points
    times: Numbers
    is_sound: Flags

    def from_others(self, known: Flags) -> sparse.csr_array:
        """Takes the times of the `known` shots to every shot's place, never by its own."""
        own = np.where(known, np.cumsum(known) - 1, -1)
        return surface_weights(self.places[known], self.places, own)


def panels_of(
    heard: Heard, shots: Samples, is_live: Flags, fired: Flags, period: float
) -> list[Panel]:
    """Of the separated `shots`. There are none on a line."""
    panels = []
    for numbers, places in _areas(heard):
        numbers, places = numbers[is_live[numbers]], places[is_live[numbers]]
        times, is_sound = np.zeros(len(numbers)), fired[numbers] & shots[numbers].any(axis=1)
        if is_sound.sum() >= _FEWEST:
            used = np.flatnonzero(is_sound)
            times[used], is_sound[used] = traveltimes(shots[numbers[used]], places[used], period)
        if is_sound.sum() >= _FEWEST:
            panels.append(Panel(numbers, heard.rows.ravel()[numbers], places, times, is_sound))
    return panels


class Stack(NamedTuple):
    """The shots of a `panel` as its other shots predict them. Only those count as sound.

    Attributes:
        times: the traveltimes that the `traces` were given.
        is_good: whether the shots around it are predicted well, and its own time is no wild guess.
    """

    panel: Panel
    traces: Samples
    times: Numbers
    is_good: Flags


def stack_of(panel: Panel, shots: Samples, trusted: Flags, period: float) -> Stack | None:
    """From the `trusted` shots, each moved along the traveltimes."""
    known = candidates = panel.is_sound & trusted[panel.shots]
    # A wrong time spoils the surface for its neighbours, which the second round takes back.
    for rounds_left in 2, 1, 0:
        if known.sum() < _FEWEST:
            return None
        surface = panel.from_others(known)
        expected, leverage = surface @ panel.times[known], np.sqrt((surface * surface).sum(axis=1))
        bends = abs(panel.times - expected) / np.hypot(1, leverage)
        fits = candidates & (bends < max(_ASTRAY * period, _ODD * np.median(bends[candidates])))
        if not rounds_left or (fits == known).all():
            break
        known = fits
    places, times, traces = panel.places[known], panel.times[known], shots[panel.shots[known]]
    near = nearest(places, panel.places, _STACKED, np.where(known, np.cumsum(known) - 1, -1))
    distances = abs(places[near] - panel.places[:, None]) ** 2
    weights = np.exp(-2 * distances / (distances.mean(axis=1, keepdims=True) + 1e-30))
    sizes = np.linalg.norm(traces, axis=1)[near] + 1e-30
    weights /= weights.sum(axis=1, keepdims=True)
    weights *= np.minimum(_LOUDEST * np.median(sizes, axis=1, keepdims=True) / sizes, 1)

    nt = shots.shape[1]
    margin = min(int(abs(expected[:, None] - times[near]).max()) + 1, nt)
    length = fft.next_fast_len(nt + margin, real=True)
    flat = fft.rfft(traces, length) * _delay(-times, length)
    starts = _STACKED * np.arange(len(near) + 1)
    stacking = sparse.csr_array(
        (weights.ravel().astype(np.float32), near.ravel(), starts), (len(near), len(places))
    )
    stacked = fft.irfft(stacking @ flat * _delay(expected, length), length)[:, :nt]
    own, around = shots[panel.shots], nearest(panel.places, panel.places, AROUND)
    misfits = np.square(own - stacked).sum(axis=1) / (np.square(own).sum(axis=1) + 1e-30)
    is_good = np.median(misfits[around], axis=1) < _MISFIT
    is_good &= np.median(bends[around], axis=1) * np.hypot(1, leverage) < _UNSURE * period
    return Stack(
        replace(panel, is_sound=known), stacked, expected, is_good & (leverage < _LEVERAGE)
    )


def _delay(samples: Numbers, length: int) -> NDArray[np.complex64]:
    phases = np.outer(-2 * np.pi * samples, fft.rfftfreq(length)).astype(np.float32)
    return np.asarray(np.cos(phases) + 1j * np.sin(phases))


def _areas(heard: Heard) -> list[tuple[Indices, Points]]:
    """The flat numbers and the places of each lot. A grid without places counts in its steps."""
    if (shot_map := heard.acquisition.shot_map) is not None:
        lots = by_label(shot_map.panel) if shot_map.is_area else []
        return [(shot_map.shots[lot], shot_map.places[lot]) for lot in lots]
    shape = heard.acquisition.times.shape
    axes = [axis for axis in heard.along if shape[axis] >= _NARROWEST]
    if len(axes) != 2:
        return []
    numbers = np.moveaxis(np.arange(heard.rows.size).reshape(shape), axes, (-2, -1))
    y, x = np.indices(numbers.shape[-2:]).reshape(2, -1)
    return [(lot, x + 1j * y) for lot in numbers.reshape(-1, len(x))]
