"""Whether shots at known places are near enough to each other to be told from interference.

Far apart, their waveforms differ, but their envelopes are still alike. At wrong times neither is.
"""

from typing import TYPE_CHECKING

import numpy as np

from rsfdeblend.arrays import Samples
from rsfdeblend.checks.examined import Examined

if TYPE_CHECKING:
    from rsfdeblend.methods.analysis.moveout import Hyperbola

_BLOCK = 8  # samples of an envelope
_LINES, _AGREEING = 16, 0.8  # the mean sign of the products of neighbours that are plainly alike
_PLAIN = 0.6  # the likeness of waveforms, times the blending factor, that needs no second look
_ENVELOPES_SHOW = 8  # standard deviations; at wrong times they reach 6
# The likeness of waveforms over that of envelopes. Gathers that separate well have 0.7 to 1.3.
_SPARSE = 0.6


def line_up(case: Examined, combed: Samples) -> bool:
    """Whether the `combed` traces, (receiver, shot, time), are seen to be alike by their places."""
    given = case.gather.acquisition
    if given.shot_map is None or given.codes:
        return False
    if given.shot_map.is_ordered and _agree(case.as_lines(combed)[:_LINES]):
        return False
    receiver = case.usual_receiver
    traces = combed[receiver]
    waveforms, shows = scan_by_place(case, traces, receiver)
    if given.nt < _BLOCK or (shows and waveforms.likeness * case.blending_factor > _PLAIN):
        return shows
    blocks = traces[:, : given.nt // _BLOCK * _BLOCK].reshape(len(traces), -1, _BLOCK)
    levels = np.sqrt(abs(blocks)).mean(axis=-1)
    levels -= levels.mean(axis=1, keepdims=True)
    envelopes, _ = scan_by_place(case, levels * abs(levels), receiver)  # the scan takes the root
    if envelopes.evidence < _ENVELOPES_SHOW:
        return shows
    if waveforms.likeness < _SPARSE * envelopes.likeness:
        case.findings.warn(
            "sparse",
            f"the shots are too sparse to separate well: {given.shot_map.spacing:.3g} apart, they "
            "are little like their neighbours, so interference will remain; if they should be "
            "dense, check their coordinates",
        )
    return True


def scan_by_place(case: Examined, traces: Samples, receiver: int) -> tuple["Hyperbola", bool]:
    """The moveout of that receiver's `traces`, (shot, time), and whether it is beyond chance."""
    from rsfdeblend.methods.analysis.moveout import SIGNIFICANT, scan_moveout  # loads SciPy

    shot_map, places = case.gather.plan.shot_map, case.gather.acquisition.receivers
    assert shot_map is not None
    place = None if places is None else complex(places[receiver])
    found = scan_moveout(traces, shot_map, case.live[receiver], place)
    return found, found.evidence > SIGNIFICANT


def _agree(lines: Samples) -> bool:
    with np.errstate(over="ignore", invalid="ignore"):
        return bool(np.sign(np.vecdot(lines[:, 1:], lines[:, :-1])).mean() > _AGREEING)
