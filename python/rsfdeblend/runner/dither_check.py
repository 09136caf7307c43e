"""Warns, once in a run, of firing times that cannot separate the shots."""

from collections.abc import Callable

import numpy as np

from rsfdeblend.acquisition.dither import LEAST_JUMP, dominant_period, lag_jump
from rsfdeblend.arrays import Samples
from rsfdeblend.runner.plan import Plan


def check_dither(gather: Samples, number: int, plan: Plan, warn: Callable[[str], None]) -> None:
    """The gather of that `number` gives the dominant period."""
    period = dominant_period(gather, plan.acquisition.dt)
    if period and (jump := _jump(plan, number)) is not None and jump < LEAST_JUMP * period:
        warn(
            "the firing times have too little dither to separate the shots: interference "
            f"jumps {1000 * jump:.1f} ms from trace to trace, against a dominant period "
            f"of {1000 * period:.1f} ms; check that times= holds the actual times"
        )


def _jump(plan: Plan, gather: int) -> float | None:
    acquisition, mask = plan.acquisition, plan.mask_of(gather)
    times = acquisition.times
    receiver_axes = len(plan.made.shape) - 1 - times.ndim
    axes = [axis - receiver_axes for axis in plan.along if axis >= receiver_axes]
    fired = None if mask is None else np.asarray(mask.reshape(-1, times.size).any(axis=0))
    # A sample short, so that shots that follow at once do not overlap by rounding.
    return lag_jump(times, (acquisition.nt - 1) * acquisition.dt, axes, fired)
