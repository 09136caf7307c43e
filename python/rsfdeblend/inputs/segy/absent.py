"""Shots that the log lists, but that have no trace: cut off by offset, or edited out.

They were fired all the same, and lie in the traces of the shots around their time.
"""

from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from rsfdeblend.acquisition.tracks import as_pairs
from rsfdeblend.arrays import Indices, Points, Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.segy.shots import Logged, Shots

_MOST_TURNS = 12  # guns and vessels that take turns in the numbering of the shots
_FARTHEST_GUESS = 8  # of a gun's shots, from one whose place is known
_AROUND, _SAME_PLACE = 9, 0.15  # neighbours, and a share of the distance to the last
_SAME_PACE = 0.5
_WILD = 20  # times the distance between shots, from any other
_SAME_MAP = 0.25  # of the distance between shots


@dataclass(frozen=True)
class Absent:
    """For each of them: its row of the log, and two delivered shots of its gun that lead to it.

    A value of the `nearest` changes by `steps` times what it did from the one `before`.
    """

    log: Logged
    rows: Indices
    nearest: Indices
    before: Indices
    steps: NDArray[np.float64]
    guessable: bool

    def continued(self, values: Points) -> Points:
        """The `values` of the delivered shots, followed by a guess for these."""
        if not self.guessable:
            first = int(self.log.numbers[self.rows].min())
            raise InputError(
                f"{self.log.name} lists {len(self.rows)} shots, first {first}, that have no trace "
                "but were fired into those that have, and their places are unknown; give the log "
                "their coordinates, or dead=missing if they cannot be heard"
            )
        near = values[self.nearest]
        return np.append(values, near + self.steps * (near - values[self.before]))

    def joined(self, shots: Shots, has_places: bool = True) -> Shots:
        """The `shots` with these after them."""
        assert shots.times is not None
        logged = self._logged_places(shots.points) if has_places else None
        points = self.continued(shots.points) if logged is None else logged
        source = np.append(shots.source, shots.source[self.nearest])
        return replace(
            shots,
            points=points,
            source=_into_gaps(points, source, len(shots.points)) if source.any() else source,
            numbers=np.append(shots.numbers, self.log.numbers[self.rows].astype(np.int64)),
            times=np.append(shots.times, self.log.times[self.rows]),
        )

    def _logged_places(self, points: Points) -> Points | None:
        """The log's, which may have another origin, unit or grid north than the headers."""
        if self.log.places is None or len(points) < 2:
            return None
        hop = np.quantile(abs(np.diff(points)), 0.75)
        for logged in self.log.places.points, self.log.places.points.conj():
            known = logged[self.log.row] - (middle := logged[self.log.row].mean())
            if not known.any():
                break
            turn = np.vdot(known, points - points.mean()) / np.vdot(known, known)
            moved = points.mean() + turn * (logged - middle)
            if np.median(abs(moved[self.log.row] - points)) <= _SAME_MAP * hop:
                found = np.append(points, moved[self.rows])
                places, place = np.unique(moved, return_inverse=True)
                nearest = KDTree(as_pairs(places)).query(as_pairs(places), [2])[0].ravel()
                is_wild = nearest[place[self.rows]] > _WILD * np.quantile(nearest, 0.9)
                if is_wild.any():  # a row that was left blank, as for a misfire
                    found[len(points) :][is_wild] = self.continued(points)[len(points) :][is_wild]
                return found
        return None


def absent_shots(shots: Shots, duration: float) -> Absent | None:
    """Those that share record with a delivered one, if shots last `duration` seconds."""
    if (log := shots.logged) is None or shots.times is None:
        return None
    rows = np.setdiff1d(np.arange(len(log.times)), log.row)
    waits = abs(shots.times[_nearest(shots.times, log.times[rows])] - log.times[rows])
    # A row at the very time of a delivered shot is that shot again, under another number.
    if not len(rows := rows[(waits < duration) & (waits > 0)]):
        return None
    rank = np.argsort(np.argsort(log.numbers, kind="stable"))
    own, wanted = rank[log.row], rank[rows]
    turns = _turns(shots, own)
    nearest, before = np.zeros((2, len(rows)), np.int64)
    for turn in range(turns):
        gun = np.flatnonzero(own % turns == turn)
        gun, which = gun[np.argsort(own[gun])], wanted % turns == turn
        if len(gun) > 1:
            near = _nearest(shots.times[gun], log.times[rows[which]])
            other = near + np.where(own[gun[near]] > wanted[which], 1, -1)
            other = np.where((other < 0) | (other >= len(gun)), 2 * near - other, other)
            nearest[which], before[which] = gun[near], gun[other]
    apart = own[nearest] - own[before]
    steps = (wanted - own[nearest]) / np.where(apart, apart, np.inf)
    guessable = apart.all() and abs(wanted - own[nearest]).max() <= _FARTHEST_GUESS * turns
    return Absent(log, rows, nearest, before, steps, bool(guessable))


def skipped_numbers(shots: Shots, duration: float) -> int:
    """How many shots the numbering lacks at its usual pace, if shots overlap at that pace."""
    if shots.logged or shots.times is None or len(shots.times) < 3:
        return 0
    order = np.argsort(shots.numbers)
    steps, waits = np.diff(shots.numbers[order]), np.diff(shots.times[order])
    steps = steps // steps.min()
    pace = np.mean(waits[(steps == 1) & (abs(waits) < duration)].tolist() or [0])
    fits = (steps > 1) & (abs(waits - pace * steps) < _SAME_PACE * pace * steps)
    return int((steps[fits] - 1).sum())


def _into_gaps(points: Points, source: Indices, delivered: int) -> Indices:
    """Sources at one place fire in any order. So an absent shot is of one that has none there."""
    pairs, source = as_pairs(points), source.copy()
    distances, near = KDTree(pairs).query(pairs[delivered:], range(1, min(_AROUND, len(pairs)) + 1))
    for shot, apart, others in zip(count(delivered), distances, near):
        known = others < shot
        there = source[others[known & (apart < _SAME_PLACE * apart[-1])]]
        if source[shot] in there and len(free := np.setdiff1d(source[others[known]], there)):
            source[shot] = free[0]
    return source


def _nearest(known: Seconds, wanted: Seconds) -> Indices:
    order = np.argsort(known, kind="stable")
    ordered = known[order]
    return order[np.searchsorted((ordered[1:] + ordered[:-1]) / 2, wanted)]


def _turns(shots: Shots, rank: Indices) -> int:
    """After how many numbers the same gun fires again: then a shot lies between its neighbours."""
    points = np.full(rank.max() + 1, np.nan, complex)
    sources = np.full(len(points), np.nan)
    points[rank], sources[rank] = shots.points, shots.source
    hop = np.mean(abs(np.diff(shots.points))) if len(rank) > 1 else 0.0

    def error(turns: int) -> float:
        bends = abs(points[2 * turns :] - 2 * points[turns:-turns] + points[: -2 * turns])
        changes = (sources[2 * turns :] - sources[turns:-turns])[np.isfinite(bends)]
        if not changes.size:
            return np.inf
        return float(
            (np.nanmedian(bends) + hop * (0.01 + 0.1 * np.mean(changes != 0))) * turns**0.5
        )

    return min(range(1, _MOST_TURNS + 1), key=error)
