"""Finds single wrong times, jitter, logged shots that never fired, and shots that the log lacks.

A wrong time delays a shot at every receiver, and so does a static at the source. Only its size
tells them apart, and only what differs from shot to shot can be seen at all.
"""

from collections.abc import Sequence

import numpy as np

from rsfdeblend.methods.audit.heard import Heard, ShotFindings
from rsfdeblend.methods.audit.shots_area_unlogged import unlogged_on_areas
from rsfdeblend.methods.audit.shots_inquiry import Inquiry
from rsfdeblend.methods.audit.shots_on_areas import time_on_areas
from rsfdeblend.methods.audit.shots_on_lines import time_on_lines
from rsfdeblend.methods.audit.shots_peaks import FEWEST_RECEIVERS
from rsfdeblend.methods.audit.shots_single import are_beside_moved, mend_single_shots
from rsfdeblend.methods.audit.shots_unlogged import unlogged


def check_shots(heard: Sequence[Heard], count: int, threads: int = 1) -> ShotFindings:
    """For a log of `count` rows, whose gross errors are mended already."""
    inquiry = Inquiry.of(heard, count, threads)
    belief = inquiry.belief
    evidence = mend_single_shots(inquiry)
    evidence, jitter = time_on_areas(inquiry, evidence) or time_on_lines(inquiry, evidence)
    belief.shifts[~belief.fired] = 0
    inquiry.confidence[belief.fired & (belief.shifts == 0)] = 0
    added = unlogged_on_areas(inquiry, evidence)
    if added is None:
        added = unlogged(inquiry, evidence)
    is_open = are_beside_moved(inquiry) | (evidence.receivers >= FEWEST_RECEIVERS)
    doubted = np.flatnonzero(belief.fired & ~belief.trusted & is_open)
    after, delays, sureness = np.reshape([one[:3] for one in added], (-1, 3)).T
    return ShotFindings(
        belief.shifts, ~belief.fired, inquiry.confidence, after.astype(np.int64), delays, sureness,
        jitter, tuple(doubted.tolist()), tuple(one.place for one in added),
    )  # fmt: skip
