"""Firing schedules of blended surveys (Cheng, 2017, sections 4.3.2 and 4.4.1).

Every schedule is made of rounds. In one round a vessel fires all its sources at a group of
neighbouring positions, each shot a little late by a dither of its own. The rounds of a vessel
follow one another at regular or at random intervals. Guns side by side take turns, a round each.
"""

import math
from dataclasses import dataclass
from itertools import product
from typing import Any, Literal, get_args

import numpy as np

from rsfdeblend import ranges
from rsfdeblend.arrays import Indices, Seconds
from rsfdeblend.errors import InputError

Distribution = Literal["dithered", "uniform", "exponential", "normal"]
DISTRIBUTIONS: tuple[Distribution, ...] = get_args(Distribution)

MOST_SHOTS = 30_000_000  # about 1 GB of work arrays, and a year of one shot a second
LATEST_TIME = 2**32  # s; up to here the step of float64 is under half a microsecond
MICROSECOND = 1e-6  # kept clear of every limit, so that rounding cannot cross it

SHOTS = ranges.Range(least=1, most=MOST_SHOTS, whole=True)
GUNS = ranges.Range(least=1, most=12, whole=True)
START = ranges.Range(least=-LATEST_TIME, most=LATEST_TIME)
WAIT = ranges.Range(least=0, most=LATEST_TIME)
INTERVAL = ranges.Range(least=ranges.DURATION.least, most=LATEST_TIME)
RATIO = ranges.Range(least=1e-9, most=1e9)


@dataclass(frozen=True)
class Schedule:
    """Firing times with the rounds and the limits that they were drawn in; all in seconds."""

    times: Seconds  # (sources, *positions), or shaped like the positions for one source
    starts: Seconds  # (vessel, round): when each round begins
    rounds: Indices  # shaped like the positions: the round of each, as a flat index of `starts`
    dither: float  # the most by which a shot is late on its round
    gap: float  # the least time between two shots of one source
    regular: bool  # the rounds keep a fixed interval
    guns: int = 1  # side by side on a vessel; its round k is fired by gun k % guns
    zigzag: bool = False  # every second line is sailed backwards

    @property
    def shot_rounds(self) -> Indices:
        """Per shot, flat: its round."""
        return np.broadcast_to(self.rounds, self.times.shape).ravel()

    @property
    def shot_sources(self) -> Indices:
        """Per shot, flat: a number for the source that fires it, different on every vessel."""
        vessels, rounds = self.starts.shape
        on_board = np.arange(self.times.size) // self.rounds.size
        vessel, pop = np.divmod(self.shot_rounds, rounds)
        return np.asarray((on_board * vessels + vessel) * self.guns + pop % self.guns)


def round_interval(length: float, ratio: float, shots_per_round: int = 1) -> float:
    """The mean seconds between rounds that give a survey time ratio (Cheng, equation 4.23).

    A conventional survey fires one shot every `length` seconds, and takes `ratio` times as long.
    `shots_per_round` is vessels * group * sources.
    """
    ranges.DURATION.require(length=length)
    RATIO.require(ratio=ratio)
    interval = shots_per_round * length / ratio
    if interval not in INTERVAL:
        raise INTERVAL.refusal(f"the interval of {interval:g} s from length= and ratio=")
    return interval


def survey_time_ratio(times: Seconds, length: float) -> float:
    """How many times longer these shots would take unblended, `length` seconds each.

    Both surveys are timed to the end of their last record, so an unblended one scores exactly 1.
    """
    return times.size * length / (float(np.ptp(times)) + length)


def firing_times(shape: int | tuple[int, ...], interval: float, **design: Any) -> Seconds:
    """The times of `draw_schedule`, which has the arguments."""
    return draw_schedule(shape, interval, **design).times


def draw_schedule(
    shape: int | tuple[int, ...],
    interval: float,
    *,
    distribution: Distribution = "dithered",
    dither: float | None = None,
    sigma: float | None = None,
    gap: float = 0.0,
    vessels: int = 1,
    group: int = 1,
    sources: int = 1,
    guns: int = 1,
    zigzag: bool = False,
    start: float = 0.0,
    seed: int = 1,
) -> Schedule:
    """Firing times in seconds, shaped `shape`, or (sources, *shape) with several sources.

    Args:
        shape: Shots on a line, or (lines, shots on each) for a grid, which is sailed line by line.
        interval: Mean seconds between the rounds of a vessel; see `round_interval`.
        distribution: Of the intervals. "dithered" keeps them equal, so that all vessels stay in
            step; with the others each vessel draws its own.
        dither: Each shot is late by a uniform draw from 0 to this many seconds. The default is
            `interval`, the most that keeps the rounds in order, or 0 where random intervals
            already give every shot a random time.
        sigma: Standard deviation of "normal" intervals in seconds; a quarter of `interval` unless
            given. (The variance printed below Cheng's equation 4.26 has the unit of a time, not
            of its square, so it has no value in seconds.)
        gap: The least seconds between two shots of one source of one vessel, also within a group.
            Random intervals are then group * gap plus a draw that keeps their mean.
        vessels: The positions are cut into this many stretches, which are shot at the same time.
        group: Neighbouring positions that share a round, as in a supershot.
        sources: Sources fired at every position: 2 for over/under.
        guns: Sources side by side, which take turns: 2 is flip-flop. Each has its own `gap`.
        zigzag: Sail every second line of a grid backwards.
        start: Clock time of the first round.
        seed: Of the random numbers.
    """
    shape = tuple(shape) if np.iterable(shape) else (shape,)
    _check_counts(shape, vessels, group, sources)
    GUNS.require(guns=guns)
    if guns > 1 and group > 1:
        raise InputError("guns= take turns, and a group= fires in one round; give only one")
    INTERVAL.require(interval=interval)
    WAIT.require(gap=gap)
    WAIT.require_given(dither=dither, sigma=sigma)
    START.require(start=start)
    ranges.SEED.require(seed=seed)
    positions = math.prod(shape)
    if dither is None:
        dither = interval if distribution == "dithered" or group * sources > 1 else 0.0
    rounds = math.ceil(math.ceil(positions / vessels) / group)
    if not abs(start) + rounds * interval + dither <= LATEST_TIME:
        raise InputError(
            f"times beyond {LATEST_TIME:.3g} s lose their microseconds; check the start "
            f"(t0={start:g}), interval={interval:g} (or length= and ratio=) and dither={dither:g}"
        )

    together = min(group, math.ceil(positions / vessels))
    kept = _gap_to_keep(gap, guns * interval, dither, together, math.ceil(rounds / guns))

    rng = np.random.default_rng(seed)
    shortest = min(group * kept / guns, interval)
    starts = _round_starts((vessels, rounds), interval, shortest, distribution, sigma, rng)
    sailed = np.arange(positions)
    vessel = sailed * vessels // positions
    first_of_vessel = -(-vessel * positions // vessels)
    round_of = (vessel * rounds + (sailed - first_of_vessel) // group).reshape(shape)
    if zigzag and round_of.ndim > 1:
        round_of[..., 1::2, :] = round_of[..., 1::2, ::-1].copy()
    starts = start + starts
    if gap:
        turn = round_of % rounds % guns
        each = [np.empty(shape) for _ in range(sources)]
        for one, gun in product(each, range(min(guns, rounds))):
            one[turn == gun] = _spaced(starts, round_of[turn == gun], dither, kept, rng)
        times = np.stack(each) if sources > 1 else each[0]
    else:
        delays = rng.uniform(0, dither, shape if sources == 1 else (sources, *shape))
        times = starts.ravel()[round_of] + delays
    return Schedule(times, starts, round_of, dither, gap, distribution == "dithered", guns, zigzag)


def recharged(
    planned: Seconds, guns: Indices, dither: float, gap: float, rng: np.random.Generator
) -> Seconds:
    """Dithered times, at which each of the `guns` has had `gap`. Its `planned` times must rise."""
    times = np.empty(len(planned))
    for gun in np.unique(guns):
        own = planned[guns == gun]
        kept = _gap_to_keep(gap, np.diff(own).min(initial=math.inf), dither, 1, len(own))
        times[guns == gun] = _spaced(own[None], np.arange(len(own)), dither, kept, rng)
    return times


def _gap_to_keep(gap: float, interval: float, dither: float, group: int, rounds: int) -> float:
    """`gap` and a margin for rounding, as far as the other limits leave room for it."""
    by_pace = interval / group if rounds > 1 else math.inf
    by_dither = dither / (group - 1) if group > 1 else math.inf
    rounding = 1 + 1e-12  # or 3 gaps of 0.1 s would not fit in 0.3 s
    if gap > by_pace * rounding:
        raise InputError(
            f"gap={gap:g} cannot be kept by a source that fires every {by_pace:g} s on average; "
            "lower that recharge time, add guns=, or slow the survey"
        )
    if gap > by_dither * rounding:
        raise InputError(
            f"a group of {group} shots, gap={gap:g} apart, does not fit in dither={dither:g}; "
            f"lower gap= to {by_dither:g}, or raise dither="
        )
    return min(gap + MICROSECOND, by_pace, by_dither) if gap else 0.0


def _spaced(
    starts: Seconds, round_of: Indices, dither: float, gap: float, rng: np.random.Generator
) -> Seconds:
    """Dithered times for one source on each vessel, at least `gap` apart.

    Take k gaps off a source's k-th time, and the times need only be in order. The bounds on them
    then rise from round to round, so sorting draws from within the bounds keeps them there.
    """
    firing_order = np.lexsort((rng.random(round_of.size), round_of.ravel()))
    rounds = round_of.ravel()[firing_order]
    first, end = (np.searchsorted(rounds, rounds, side) for side in ("left", "right"))
    vessel = rounds // starts.shape[1]
    vessels_first = np.searchsorted(vessel, vessel)
    leeway = np.maximum(dither - (end - first - 1) * gap, 0)
    drawn = starts.ravel()[rounds] - (first - vessels_first) * gap + rng.uniform(0, leeway)
    gaps_before = (np.arange(rounds.size) - vessels_first) * gap
    times = np.empty(round_of.shape)
    times.flat[firing_order] = drawn[np.lexsort((drawn, vessel))] + gaps_before
    earliest = starts.ravel()[round_of]
    return np.clip(times, earliest, earliest + dither)  # against rounding


def _round_starts(
    shape: tuple[int, int],
    interval: float,
    shortest: float,
    distribution: Distribution,
    sigma: float | None,
    rng: np.random.Generator,
) -> Seconds:
    """When each round begins, as (vessel, round), counted from the earliest."""
    if sigma is not None and distribution != "normal":
        raise InputError(f"sigma= has no effect on {distribution} intervals; ask for normal ones")
    mean = interval - shortest
    match distribution:
        case "dithered":
            return np.broadcast_to(np.arange(shape[1]) * float(interval), shape)
        case "uniform":  # equation 4.24
            intervals = rng.uniform(0, 2 * mean, shape)
        case "exponential":  # equation 4.25
            intervals = rng.exponential(mean, shape)
        case "normal":  # equation 4.26
            intervals = _cut_normal(shape, mean, mean / 4 if sigma is None else sigma, rng)
        case _:
            raise InputError(
                f"no distribution is called {distribution}; use {', '.join(DISTRIBUTIONS)}"
            )
    starts: Seconds = np.cumsum(shortest + intervals, axis=1)
    return starts - float(starts.min())


def _cut_normal(
    shape: tuple[int, int], mean: float, sigma: float, rng: np.random.Generator
) -> Seconds:
    """Normal draws within 0 to 2 * mean. Cutting only the negative ones would raise the mean."""
    if not 0 <= sigma <= mean:
        raise InputError(
            f"sigma={sigma:g} must lie between 0 and the mean interval less any gap, {mean:g} s"
        )
    draws = rng.normal(mean, sigma, shape)
    while (outside := np.abs(draws - mean) > mean).any():
        draws[outside] = rng.normal(mean, sigma, np.count_nonzero(outside))
    return draws


def _check_counts(shape: tuple[int, ...], vessels: int, group: int, sources: int) -> None:
    for length in shape or (0,):
        SHOTS.require(shape=length)
    SHOTS.require(vessels=vessels, group=group, sources=sources)
    positions = math.prod(map(int, shape))
    if positions * sources > MOST_SHOTS:
        raise InputError(
            f"{positions * sources} shots are more than the {MOST_SHOTS} of one schedule; "
            "check the sizes: n1=, n2= and sources="
        )
    if max(vessels, group) > positions:
        name, count = ("vessels", vessels) if vessels > positions else ("group", group)
        raise InputError(f"{name}={count} is more than the {positions} shot positions; lower it")
