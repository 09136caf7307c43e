"""Whether the shots of a recording with signatures line up, once they are correlated."""

import numpy as np

from rsfdeblend.checks.coherence import doubtful_lines, is_incoherent, is_shuffled
from rsfdeblend.checks.examined import Examined
from rsfdeblend.checks.listening import correlated_around
from rsfdeblend.checks.spacing import scan_by_place


def check_correlated_coherence(case: Examined) -> None:
    """At wrong times or in a wrong order they are like noise, and would be taken out as such."""
    given = case.gather.acquisition
    if not (given.blending.signatures and case.is_recording and case.shot_axes):
        return
    if case.options.has_positions or not case.speaks_for_all or case.is_swamped:
        return
    receiver = case.usual_receiver
    traces = correlated_around(case, receiver, np.arange(case.shots), 0, given.nt)
    lines = doubtful_lines(case.as_lines(traces[None]), case.as_lines(case.live[receiver, None]))
    if lines and case.options.pilot and not given.shot_map and all(map(is_shuffled, lines)):
        case.findings.refuse(
            "order",
            "the shots resemble later ones far more than their neighbours, as if the fleets were "
            "listed in the order of firing; sort times= by place, or give the places in a log or "
            "as sx=",
        )
    elif is_incoherent(lines, max(case.blending_factor, 1), 0) and not (
        case.scattered and scan_by_place(case, traces, receiver)[1]
    ):
        case.findings.refuse(
            "coherence",
            "after correlation the shots line up no better than at random times; check that times= "
            "and the signatures are those of these records, and the log on their clock; "
            "sfshotcheck corrects a log",
        )
