"""Warnings about firing times that cannot be right, or cannot separate the shots."""

from collections.abc import Iterator

import numpy as np

from rsfdeblend.acquisition.code_patterns import codes_scramble
from rsfdeblend.acquisition.dither import LEAST_JUMP, dominant_period, lag_jump
from rsfdeblend.arrays import Samples
from rsfdeblend.runner.plan import Plan

_MOST_DISAGREEMENT = 0.01  # of the energy
_LONGEST_PAUSE = 20  # shot lengths; times in milliseconds give some 500


def timing_doubts(gather: Samples, number: int, plan: Plan) -> Iterator[str]:
    """What the gather of that `number` says against the firing times."""
    acquisition = plan.acquisition
    pauses = np.diff(np.sort(acquisition.times, axis=None))
    if pauses.size and np.median(pauses) > _LONGEST_PAUSE * acquisition.span * acquisition.dt:
        yield (
            f"the shots are {np.median(pauses):g} s apart and hardly overlap; "
            "check that the times are in seconds"
        )
    yield from overlap_doubts(gather, number, plan)
    period = dominant_period(gather, acquisition.dt)
    if period and (jump := _jump(plan, number)) is not None and jump < LEAST_JUMP * period:
        yield (
            "the firing times have too little dither to separate the shots: interference "
            f"jumps {1000 * jump:.1f} ms from trace to trace, against a dominant period "
            f"of {1000 * period:.1f} ms; check that times= holds the actual times"
        )


def overlap_doubts(gather: Samples, number: int, plan: Plan) -> Iterator[str]:
    from rsfdeblend.acquisition.agreement import disagreement  # loads numba

    if not plan.acquisition.combed:
        return
    shares = disagreement(gather, plan.acquisition, plan.mask_of(number))
    if shares.sum() > _MOST_DISAGREEMENT:
        shots = np.argsort(-shares, kind="stable")[:3]
        if plan.excerpt:
            number, shots = plan.excerpt.gather, plan.excerpt.shots[shots]
        worst = ", ".join(str(shot + 1) for shot in shots)
        yield (
            f"the combed traces of gather {number + 1} disagree where they overlap, by "
            f"{shares.sum():.0%} of their energy, most at shots {worst}; "
            "check that times= holds the times that they were cut at"
        )


def _jump(plan: Plan, gather: int) -> float | None:
    acquisition, mask = plan.acquisition, plan.mask_of(gather)
    times = acquisition.times
    receiver_axes = len(plan.made.shape) - 1 - times.ndim
    axes = [axis - receiver_axes for axis in plan.along if axis >= receiver_axes]
    fired = None if mask is None else np.asarray(mask.reshape(-1, times.size).any(axis=0))
    # A sample short, so that shots that follow at once do not overlap by rounding.
    length = (acquisition.nt - 1) * acquisition.dt
    if codes := acquisition.codes:
        if codes_scramble(codes, times, length, axes):
            return None
        fired = codes.fired if fired is None else fired & codes.fired
    return lag_jump(times, length, axes, fired)
