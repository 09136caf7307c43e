"""Lets the separation decide on a moved time: its shots must become clearly sparser around it."""

from dataclasses import replace

import numpy as np

from rsfdeblend.arrays import Flags, Numbers, Seconds
from rsfdeblend.methods.audit.shots_evidence import Belief, norms
from rsfdeblend.methods.audit.shots_inquiry import Inquiry

# Shares of the local norm. On field gathers a right correction saves 7 to 40 %, and moving a right
# time saves nothing.
_CONFIRMS, _PROVES = 0.03, 0.08
_MOST_ROUNDS = 3


def confirm(inquiry: Inquiry, moved: Flags) -> bool:
    """Takes back those of the `moved` times that gain nothing, and says whether there were any."""
    if not moved.any():
        return False
    belief = inquiry.belief
    logged = replace(belief, shifts=belief.shifts * ~moved)
    gains = _gains(inquiry, logged, belief.shifts * moved, _CONFIRMS)
    refuted = moved & (gains == 0)
    belief.shifts[refuted] = 0
    return bool(refuted.any())


def try_moves(inquiry: Inquiry, moves: Seconds) -> Numbers:
    """Makes those of the `moves` that gain much. Returns their gains, and zero for other rows."""
    belief = inquiry.belief
    gains = _gains(inquiry, belief, moves, _PROVES)
    belief.shifts[...] += moves * (gains > 0)
    belief.trusted[gains > 0] = True
    return gains


def _gains(inquiry: Inquiry, belief: Belief, moves: Seconds, least: float) -> Numbers:
    """A harmful move hides the gain of one beside it, so those that lose are dropped first."""
    heard, period, threads = inquiry.heard, inquiry.period, inquiry.threads
    gains, before = np.zeros(len(moves)), None
    for _ in range(_MOST_ROUNDS):
        if not moves.any():
            break
        before = norms(heard, belief, period, threads) if before is None else before
        after = norms(heard, replace(belief, shifts=belief.shifts + moves), period, threads)
        ratios = np.divide(after, before, out=np.full(after.shape, np.nan), where=before > 0)
        judged = np.isfinite(ratios).any(axis=0) & (moves != 0)
        gains = np.zeros(len(moves))
        gains[judged] = 1 - np.nanmedian(ratios[:, judged], axis=0)
        if gains.min() >= 0:
            break
        moves = moves * (gains > gains.min() / 2)
    return np.where(gains > least, gains, 0)
