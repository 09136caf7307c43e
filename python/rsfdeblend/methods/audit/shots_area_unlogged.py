"""Finds when and where a shot of an area was fired that the log lacks.

Its neighbours each find their like in what is left of the record, but at a lag that differs from
receiver to receiver. The receivers' traveltimes tell the one place and time that give those lags.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rsfdeblend.arrays import Flags, Indices, Numbers, Points, Seconds
from rsfdeblend.methods.analysis.local_surface import AROUND, nearest, surface_weights
from rsfdeblend.methods.analysis.robust import medians
from rsfdeblend.methods.audit.heard import Added
from rsfdeblend.methods.audit.shots_area import Panel
from rsfdeblend.methods.audit.shots_evidence import Echoes, Evidence
from rsfdeblend.methods.audit.shots_inquiry import Inquiry
from rsfdeblend.methods.audit.shots_peaks import (
    ELSEWHERE,
    FEWEST_RECEIVERS,
    LIKELY,
    PRESENT,
    confidence_of,
)

_MOVEOUT = 0.1  # s, by which the arrivals of neighbours may differ
_IN_TURN = 8  # shots before and after it, among which are those of the same gun
_OFF_TRACK = 0.25  # of the distance between shots, by which one may miss its place in the pattern
_WILD = 4.0  # times the noise; a receiver that strays more has seen something else
_LEAST_MISFIT, _MOST_MISFIT = 0.01, 0.06  # periods, of the arrivals at the receivers


class _Sighting(NamedTuple):
    """One receiver's: the `arrival` is the firing time plus the traveltime of the `panel`, in s."""

    panel: Panel
    arrival: float


def unlogged_on_areas(inquiry: Inquiry, evidence: Evidence) -> list[Added] | None:
    """None if there is no area with places, or too few receivers to locate a shot by."""
    echoes, count = evidence.echoes, len(inquiry.times)
    if len(echoes) < FEWEST_RECEIVERS or inquiry.heard[0].acquisition.shot_map is None:
        return None
    times, period = inquiry.times + inquiry.belief.shifts, inquiry.period * inquiry.dt
    rows = np.hstack([one.panel.rows for one in echoes])
    lags, heights, scores = np.hstack([(one.lags, one.heights, one.scores) for one in echoes])
    lag, score = medians(lags, rows, count), medians(scores, rows, count)
    is_alike = (abs(lags - lag[rows]) * inquiry.dt < _MOVEOUT) & (scores > LIKELY)
    votes = np.bincount(rows, is_alike & (heights > PRESENT), count)
    seen = (votes >= FEWEST_RECEIVERS - 1) & (2 * votes > np.bincount(rows, minlength=count))
    seen &= inquiry.belief.fired
    moments, found = times + inquiry.dt * lag, list[Added]()
    order = np.argsort(times, kind="stable")[: np.isfinite(times).sum()]
    # A logged shot that is poorly predicted is left in the record too.
    is_explained = medians(heights, rows, count) > 0
    is_explained &= abs(evidence.left[:, inquiry.reach]) < ELSEWHERE
    unexplained = times[inquiry.belief.fired & ~is_explained]
    while seen.any():
        moment = moments[np.argmax(score * seen)]
        witnesses = seen & (abs(moments - moment) < _MOVEOUT)
        seen &= ~witnesses
        if witnesses.sum() < 2 or (abs(unexplained - moment) < _MOVEOUT).any():
            continue
        sightings = list(_sightings(echoes, witnesses, times, moment, inquiry.dt))
        turn = int(np.searchsorted(times[order], moment))
        around = order[max(turn - 2 * _IN_TURN, 0) : turn], order[turn : turn + 2 * _IN_TURN]
        if len(sightings) < FEWEST_RECEIVERS:
            continue
        when, place, misfit = _located(sightings, witnesses, around, inquiry.dt, period)
        # What a neighbour's prediction leaves of it looks the same.
        is_taken = (abs(times - when) < _MOVEOUT) & _are_near(sightings[0].panel, place, count)
        if misfit < _MOST_MISFIT * period and not is_taken.any():
            row = int(order[max(int(np.searchsorted(times[order], when)) - 1, 0)])
            sure = float(confidence_of(score[witnesses].max() * np.sqrt(len(sightings))))
            found.append(Added(row, when - times[row], sure, _as_shares(sightings[0].panel, place)))
    return found


def _sightings(
    echoes: list[Echoes], witnesses: Flags, times: Seconds, moment: float, dt: float
) -> Iterator[_Sighting]:
    for one in echoes:
        moments = times[one.panel.rows] + dt * one.lags
        sees = witnesses[one.panel.rows] & (abs(moments - moment) < 2 * _MOVEOUT)
        if (sees := sees & (one.scores > LIKELY)).any():
            yield _Sighting(one.panel, float(np.median((moments + dt * one.expected)[sees])))


def _located(
    sightings: list[_Sighting],
    witnesses: Flags,
    around: tuple[Indices, Indices],
    dt: float,
    period: float,
) -> tuple[float, complex, float]:
    """The firing time, the place, and the receivers' usual misfit in s."""
    panel = sightings[0].panel
    centres = panel.places[witnesses[panel.rows]]
    near = panel.places[nearest(panel.places, centres, 5)]
    step = float(np.median(abs(near - centres[:, None])[:, 1:])) or 1.0
    place_of = np.full(len(witnesses), np.nan, complex)
    place_of[panel.rows] = panel.places
    before, after = (place_of[rows][np.isfinite(place_of[rows])] for rows in around)
    gaps, misses = _gaps(before, after, step)
    square = np.add.outer(np.linspace(-1, 1, 13), 1j * np.linspace(-1, 1, 13)).ravel()
    trials, noise = np.add.outer(centres, 1.5 * step * square).ravel(), _MOST_MISFIT * period
    for width in 0.4, 0.15, 0.04, 0:
        trials = np.append(trials, gaps)
        fired = np.array([one.arrival - dt * _times_at(one.panel, trials) for one in sightings])
        when = np.median(fired, axis=0)
        strays = abs(fired - when)
        costs = 2 * np.log1p(np.minimum(strays / noise, _WILD) ** 2 / 2).sum(axis=0)
        if gaps.size:
            off_track = (abs(trials[:, None] - gaps) ** 2 + misses**2).min(axis=1)
            costs += 2 * np.log1p(off_track / (_OFF_TRACK * step) ** 2)
        best = int(costs.argmin())
        place, misfit = complex(trials[best]), float(np.sort(strays[:, best])[-1 - len(fired) // 4])
        trials = place + width * step * square
        noise = max(min(noise, 2 * misfit), _LEAST_MISFIT * period)
    return float(when[best]), place, misfit


def _gaps(before: Points, after: Points, step: float) -> tuple[Points, Numbers]:
    """The places midway between shots before and after, and how far each is from making a track.

    On a gun's track, the same step once more leads to another of its shots.
    """
    first, second = (one.ravel() for one in np.meshgrid(before[-_IN_TURN:], after[:_IN_TURN]))
    half = (second - first) / 2
    back = abs((first - half)[:, None] - before).min(axis=1, initial=np.inf)
    ahead = abs((second + half)[:, None] - after).min(axis=1, initial=np.inf)
    room = abs((first + half)[:, None] - np.append(before, after)).min(axis=1, initial=np.inf)
    is_gap = (abs(half) < 2 * step) & (room > abs(half) / 2)
    return (first + half)[is_gap], np.minimum(back, ahead)[is_gap]


def _times_at(panel: Panel, places: Points) -> Numbers:
    weights = surface_weights(panel.places[panel.is_sound], places)
    return np.asarray(weights @ panel.times[panel.is_sound])


def _are_near(panel: Panel, place: complex, count: int) -> Flags:
    near = nearest(panel.places, np.array([place]), 2 * AROUND - 1)
    return np.isin(np.arange(count), panel.rows[near])


def _as_shares(panel: Panel, place: complex) -> dict[int, float]:
    near = nearest(panel.places, np.array([place]), AROUND)[0]
    middle = panel.places[near].mean()
    hops, hop = panel.places[near] - middle, place - middle
    tilts = np.linalg.lstsq(np.array([hops.real, hops.imag]), [hop.real, hop.imag], 1e-6)[0]
    return dict(zip(panel.rows[near].tolist(), (tilts + 1 / AROUND).tolist(), strict=True))
