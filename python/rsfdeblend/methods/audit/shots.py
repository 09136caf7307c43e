"""Finds single wrong times, jitter, logged shots that never fired, and shots that the log lacks.

A wrong time delays a shot at every receiver, and so does a static at the source. Only its size
tells them apart, and only what differs from shot to shot can be seen at all.
"""

from collections.abc import Sequence

import numpy as np

from rsfdeblend.methods.audit.heard import Heard, ShotFindings
from rsfdeblend.methods.audit.shots_inquiry import Inquiry
from rsfdeblend.methods.audit.shots_on_lines import time_on_lines
from rsfdeblend.methods.audit.shots_peaks import (
    FEWEST_RECEIVERS,
)
from rsfdeblend.methods.audit.shots_single import are_beside_moved, mend_single_shots
from rsfdeblend.methods.audit.shots_unlogged import unlogged


def check_shots(heard: Sequence[Heard], count: int, threads: int = 1) -> ShotFindings:
    """For a log of `count` rows, whose gross errors are mended already."""
    inquiry = Inquiry.of(heard, count, threads)
    belief, times, period, dt = inquiry.belief, inquiry.times, inquiry.period, inquiry.dt
    evidence, jitter = time_on_lines(inquiry, mend_single_shots(inquiry))
    belief.shifts[~belief.fired] = 0
    inquiry.confidence[belief.fired & (belief.shifts == 0)] = 0
    added = unlogged(evidence, belief, times + belief.shifts, period, dt)
    is_open = are_beside_moved(belief, times, period * dt)
    is_open |= evidence.receivers >= FEWEST_RECEIVERS
    doubted = np.flatnonzero(belief.fired & ~belief.trusted & is_open)
    return ShotFindings(
        belief.shifts, ~belief.fired, inquiry.confidence, *added, jitter, tuple(doubted.tolist())
    )
