"""A model file has one transform. A gather that needs another gets its model by a second fit."""

import numpy as np

from rsfdeblend.arrays import Samples
from rsfdeblend.findings import Findings

ITERATIONS = 60  # of that fit; its data hold no interference, so nothing needs to be withheld

_MOST_MISSED = 0.01  # of the gather's energy, beyond what its own transform misses


def require_faithful(
    findings: Findings, shots: Samples, own: Samples, refitted: Samples, remedy: str
) -> None:
    """`own` is what the gather's own model predicts of its `shots`; `refitted` should equal it."""
    total, left, missed = (
        float(np.square(one, dtype=np.float64).sum())
        for one in (shots, shots - own, refitted - own)
    )
    if missed > _MOST_MISSED * total + left:
        findings.refuse(
            "model",
            f"the transform of model= misses {missed / total:.0%} of the energy; {remedy}, "
            "or leave model= out",
        )
