"""Random changes to a schedule that keep its operating limits."""

from dataclasses import replace
from math import ceil

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.schedules import MICROSECOND, Schedule
from rsfdeblend.arrays import Indices, Seconds

_SCRAMBLING_MOVES = 40  # for each shot
_EVEN_REACH = 100.0  # a Cauchy density this much wider than the room is flat within it


class Moves:
    """Moves one shot, shifts a whole round, or lets two shots of a group change places.

    The limits are that a shot stays within the dither of its round and a gap away from the other
    shots of its source, and that the first and the last firing time stay what they are. Only
    rounds at random intervals shift: not a vessel's first or last, and never so that an interval
    is longer than the longest drawn.

    A state is (2, shots): the firing times, and the start of each shot's round. The rounds are cut
    into regions of time that hold about `region` shots, and each region gets one move.
    """

    def __init__(self, schedule: Schedule, region: float) -> None:
        self._schedule = schedule
        self._round, self._source = schedule.shot_rounds, schedule.shot_sources
        self.first_state = np.stack([schedule.times.ravel(), schedule.starts.ravel()[self._round]])
        self._earliest, self._latest = schedule.times.min(), schedule.times.max()
        self._members = np.argsort(self._round, kind="stable")  # by round, then by source
        self._sizes = np.bincount(self._round, minlength=schedule.starts.size)
        self._first_member = np.cumsum(self._sizes) - self._sizes
        self._used = np.flatnonzero(self._sizes)  # a vessel may have one round fewer
        self._sources = schedule.times.size // schedule.rounds.size
        self.rounds_per_region = min(ceil(region / self._sizes.max()), len(self._used))
        intervals = np.diff(self._starts(self.first_state))
        self._longest = np.nanmax(intervals, initial=0.0)

    @property
    def has_room(self) -> bool:
        """Whether any move can change the times."""
        state = self.first_state
        grouped = self._sizes.max() > self._sources and self._schedule.dither > 0
        return bool(grouped or self._shot_room(state).any() or self._round_room(state).any())

    def schedule(self, state: Seconds) -> Schedule:
        drawn, starts = self._schedule, self._starts(state)
        starts = np.where(np.isnan(starts), drawn.starts, starts)
        return replace(drawn, times=state[0].reshape(drawn.times.shape), starts=starts)

    def propose(
        self, state: Seconds, reach: float, count: int, rng: np.random.Generator
    ) -> tuple[Seconds, Indices]:
        """`count` trial states, and the region of each shot. Regions of trials may be mixed.

        Steps follow a Cauchy distribution (Cheng, 2017, equation 4.28), whose width is `reach`
        times the room that the limits leave, and which is cut at the limits.
        """
        chosen, regions = self._regions(state, rng)
        shot_room, round_room = self._shot_room(state), self._round_room(state)[:, chosen]
        sizes, first = self._sizes[chosen], self._first_member[chosen]
        group = sizes // self._sources
        trials = np.stack([state] * count)
        for trial in trials:
            place = rng.integers(sizes)
            mate = place - place % group + (place + rng.integers(1, np.maximum(group, 2))) % group
            shot, mate = self._members[first + place], self._members[first + mate]
            possible = [shot_room[:, shot].any(axis=0), round_room.any(axis=0), group > 1]
            kind = np.argmax(possible * rng.random((3, len(chosen))), axis=0)
            moved, shifted, swapped = (kind == number for number in range(3))
            trial[0, shot[moved]] += _steps(shot_room[:, shot[moved]], reach, rng)
            shifts = np.zeros(len(self._sizes))
            shifts[chosen[shifted]] = _steps(round_room[:, shifted], reach, rng)
            trial += shifts[self._round]
            pairs = np.stack([shot[swapped], mate[swapped]])
            trial[0, pairs] = trial[0, pairs[::-1]]
        return trials, regions

    def perturbed(self, state: Seconds, heat: float, rng: np.random.Generator) -> Seconds:
        """Every shot, and every round that may shift, moved at once (Cheng, 2017, equation 4.28).

        A step is cut at half of its room, since the neighbours move too.
        """

        def steps(bound: float, room: Seconds) -> Seconds:
            size, angle = rng.random(room.shape[1]), rng.uniform(-1, 1, room.shape[1])
            drawn = bound * heat * size * np.tan(angle * np.pi / 2)
            return np.asarray(np.clip(drawn, -room[0] / 2, room[1] / 2))

        trial = state.copy()
        trial[0] += steps(self._schedule.dither, self._shot_room(trial))
        return np.asarray(trial + steps(self._longest, self._round_room(trial))[self._round])

    def _regions(self, state: Seconds, rng: np.random.Generator) -> tuple[Indices, Indices]:
        """The rounds in the middle of the regions, and the region of each shot."""
        size = self.rounds_per_region
        starts = self._starts(state).ravel()[self._used]
        in_time = self._used[np.lexsort((rng.random(len(starts)), starts))]
        place = np.arange(len(in_time)) + rng.integers(size)
        region_of_round = np.zeros(len(self._sizes), np.int64)
        region_of_round[in_time] = place // size
        chosen = in_time[place % size == size // 2]
        # Successive rounds of a vessel limit each other, so they must not move at once.
        waiting = chosen % 2 == rng.integers(2)
        waiting &= np.isin(chosen - 1, chosen) | np.isin(chosen + 1, chosen)
        return chosen[~waiting], region_of_round[self._round]

    def _starts(self, state: Seconds) -> Seconds:
        """(vessel, round); NaN for a round without shots."""
        starts = np.full(self._schedule.starts.shape, np.nan)
        starts.flat[self._round] = state[1]
        return starts

    def _shot_room(self, state: Seconds) -> Seconds:
        """(2, shots): how much earlier, and how much later, each may fire."""
        late = state[0] - state[1]
        room = np.minimum(self._clearance(state[0]), [late, self._schedule.dither - late])
        return np.asarray(np.maximum(room - MICROSECOND, 0))

    def _round_room(self, state: Seconds) -> Seconds:
        """(2, rounds): how much earlier, and how much later, each may begin."""
        if self._schedule.regular:
            return np.zeros((2, len(self._sizes)))
        intervals = np.diff(self._starts(state), prepend=np.nan, append=np.nan)
        around = np.stack([intervals[:, :-1].ravel(), intervals[:, 1:].ravel()])
        room = np.nan_to_num(np.minimum(around, self._longest - around[::-1]))
        for side, clear in zip(room, self._clearance(state[0], together=self._round), strict=True):
            np.minimum.at(side, self._round, clear)
        return np.asarray(np.maximum(room - MICROSECOND, 0))

    def _clearance(self, times: Seconds, together: Indices | None = None) -> Seconds:
        """(2, shots): the room before and after each that the gap and the survey time leave.

        Shots with one number in `together` move as one, and so do not limit each other.
        """
        room = np.stack([times - self._earliest, self._latest - times])
        room *= room.all(axis=0)
        if self._schedule.gap:
            order = np.lexsort((times, self._source))
            limiting: NDArray[np.bool_] = np.diff(self._source[order]) == 0
            if together is not None:
                limiting &= np.diff(together[order]) != 0
            spare = np.where(limiting, np.diff(times[order]) - self._schedule.gap, np.inf)
            if self._schedule.guns > 1:  # successive shots of one gun may then move at once
                spare /= 2
            for side, shots in zip(room, (order[1:], order[:-1]), strict=True):
                side[shots] = np.minimum(side[shots], spare)
        return room


def scrambled(schedule: Schedule, seed: int) -> Schedule:
    """A random schedule with the same limits and survey time, to compare an optimised one with."""
    moves, rng = Moves(schedule, region=1), np.random.default_rng(seed)
    state = moves.first_state
    for _ in range(2 * _SCRAMBLING_MOVES * np.bincount(schedule.shot_rounds).max()):
        (state,), _ = moves.propose(state, _EVEN_REACH, 1, rng)
    return moves.schedule(state)


def _steps(room: Seconds, reach: float, rng: np.random.Generator) -> Seconds:
    """Cauchy draws from -room[0] to room[1], by the inverse of the cumulative distribution."""
    width = reach * room.sum(axis=0)
    back, ahead = np.arctan2(room, width)
    return np.asarray(np.clip(width * np.tan(rng.uniform(-back, ahead)), -room[0], room[1]))
