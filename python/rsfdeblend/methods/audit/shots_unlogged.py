"""Finds shots that the log lacks, in what the logged ones leave of the record."""

import numpy as np

from rsfdeblend.arrays import Flags
from rsfdeblend.methods.audit.heard import Added
from rsfdeblend.methods.audit.runs import are_near
from rsfdeblend.methods.audit.shots_evidence import Evidence, highest, norms, norms_without_copies
from rsfdeblend.methods.audit.shots_inquiry import Inquiry
from rsfdeblend.methods.audit.shots_peaks import CERTAIN, PRESENT, confidence_of

_MOVEOUT = 0.2  # s, by which the arrivals of nearby shots may differ


def unlogged(inquiry: Inquiry, evidence: Evidence) -> list[Added]:
    """The shots before and after such a one both find their like in what is left, at one time."""
    belief, period, dt = inquiry.belief, inquiry.period, inquiry.dt
    times = inquiry.times + belief.shifts
    judged = np.flatnonzero(np.isfinite(evidence.noise) & belief.fired)
    order = judged[np.argsort(times[judged], kind="stable")]
    left, noise = evidence.left[order], evidence.noise[order]
    lags, heights = highest(left, left.shape[1] // 2 - 1)
    usual = np.median(left[:, left.shape[1] // 2] + 1) if len(order) else 0.0
    seen: Flags = (heights > PRESENT * max(usual, PRESENT)) & (heights > CERTAIN * noise)
    # A shot that could not be predicted is left whole in the record, and resembles others.
    unjudged = times[np.isfinite(times) & ~np.isfinite(evidence.noise)]
    moments = times[order] + dt * lags
    seen &= (evidence.receivers[order] > 0) & ~are_near(moments, unjudged, _MOVEOUT)
    moments, scores = moments[seen], (heights / noise)[seen]
    rows, found, witnesses = order[seen], list[Added](), list[tuple[int, float]]()
    while len(moments):
        alike = abs(moments - moments[scores.argmax()]) < period * dt / 2
        moment = moments[alike]
        # The two that were fired nearest lie on either side, so that the slopes cancel.
        nearest = np.argsort(abs(times[rows[alike]] - moment))[:2]
        when = float(moment[nearest].mean())
        if len(moment) > 1 and abs(times[order] - when).min() > period * dt:
            row = int(order[max(int(np.searchsorted(times[order], when)) - 1, 0)])
            sure = float(confidence_of(scores[alike][nearest].min()))
            found.append(Added(row, when - times[row], sure, {}))
            witness = rows[alike][nearest[0]]
            witnesses.append((witness, moment[nearest[0]] - times[witness]))
        moments, scores, rows = moments[~alike], scores[~alike], rows[~alike]
    return _confirmed(inquiry, found, witnesses) if found else []


def _confirmed(
    inquiry: Inquiry, found: list[Added], witnesses: list[tuple[int, float]]
) -> list[Added]:
    """Where events cross, the one that no prediction follows also resembles a shot at some lag.

    But it is coherent, so the separation grows less sparse if a witness's copy is taken out there.
    """
    heard, belief, settings = inquiry.heard, inquiry.belief, (inquiry.period, inquiry.threads)
    rows, lags = (np.array(one) for one in zip(*witnesses, strict=True))
    before = norms(heard, belief, *settings)
    after = norms_without_copies(heard, belief, rows, lags, *settings)
    gains = np.nansum(before - after, axis=0)
    return [one for one in found if gains[one.after] > 0]
