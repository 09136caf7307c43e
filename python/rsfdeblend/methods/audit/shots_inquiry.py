"""The state of an audit of single shots: the recordings, and what is believed of each shot."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from typing import Self

import numpy as np

from rsfdeblend.acquisition.dither import dominant_period
from rsfdeblend.arrays import Flags, Numbers, Seconds
from rsfdeblend.memory import require_memory
from rsfdeblend.methods.audit.heard import Heard
from rsfdeblend.methods.audit.shots_evidence import Belief, Evidence, weigh
from rsfdeblend.methods.audit.shots_peaks import LARGEST_ERROR


@dataclass(frozen=True)
class Inquiry:
    """The audits change the `belief` and the `confidence` in place.

    Attributes:
        times: of each row as logged, or NaN if none heard it.
        period: the dominant one, in samples.
        reach: the largest lag that is looked at, in samples.
    """

    heard: Sequence[Heard]
    times: Seconds
    dt: float
    period: float
    reach: int
    threads: int
    belief: Belief
    confidence: Numbers

    @classmethod
    def of(cls, heard: Sequence[Heard], count: int, threads: int) -> Self:
        """It begins by believing the log."""
        dt, span = heard[0].acquisition.dt, heard[0].acquisition.span
        periods = [dominant_period(one.data.reshape(-1, 1), 1.0) for one in heard]
        period = float(np.median([one for one in periods if one] or [8]))
        times = _on_one_clock(heard, count)
        pauses = np.diff(np.sort(times[np.isfinite(times)]))
        longest = largest_lag(float(np.median(pauses)) if pauses.size else 0, span * dt)
        reach = ceil(max(longest / dt, period)) + 1
        require_memory(8 * count * reach, f"checking {count} shots", "check the log in parts")
        belief = Belief(np.zeros(count), np.ones(count, bool), np.ones(count, bool))
        return cls(heard, times, dt, period, reach, threads, belief, np.zeros(count))

    @property
    def is_far(self) -> Flags:
        """Whether a shot has been moved by over half a period."""
        return abs(self.belief.shifts) > self.period * self.dt / 2

    def look(self) -> Evidence:
        """Separates every receiver."""
        return weigh(self.heard, self.belief, self.reach, self.period, self.threads)


def largest_lag(pause: float, span: float) -> float:
    """That is looked at, for shots that last `span` and usually come `pause` apart. All in s."""
    return max(LARGEST_ERROR, min(2 * pause, span))


def _on_one_clock(heard: Sequence[Heard], count: int) -> Seconds:
    """The time of each row, or NaN. Each receiver may count from a zero of its own."""
    times = np.full(count, np.nan)
    for one in heard:
        is_logged = one.rows >= 0
        rows, own = one.rows[is_logged], one.acquisition.times[is_logged]
        known = np.isfinite(times[rows])
        latest = np.max(times, initial=0, where=np.isfinite(times))
        lead = (
            np.median(times[rows][known] - own[known])
            if known.any()
            else latest + 1e4 - own.min(initial=0)
        )
        times[rows[~known]] = own[~known] + lead
    return times
