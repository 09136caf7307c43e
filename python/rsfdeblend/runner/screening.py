"""Finds the dead traces and the NaN of a gather, and keeps them out of the separation."""

from collections.abc import Callable

import numpy as np

from rsfdeblend.acquisition.status import BAD, LIVE, LOST, MISSING
from rsfdeblend.arrays import Samples
from rsfdeblend.runner.contract import SeparationOptions
from rsfdeblend.runner.gathers import not_finite
from rsfdeblend.runner.plan import Plan

_DEAD = {"auto": LOST, "bad": BAD, "lost": LOST, "missing": MISSING, "live": LIVE}


def screened(
    options: SeparationOptions, plan: Plan, number: int, data: Samples, say: Callable[[str], None]
) -> Plan:
    """The plan for this gather alone. Its `data` are made finite in place."""
    low, high = data.min(axis=-1), data.max(axis=-1)
    broken, dead = ~(np.isfinite(low) & np.isfinite(high)), low == high
    dead &= options.dead != "live" and data.shape[-1] > 1 and not dead.all()
    mask, is_record = plan.mask_of(number), plan.survey and plan.survey.record
    unrecorded = None
    if broken.any() or dead.any():
        live = True if mask is None or is_record else mask == LIVE
        invalid = ~np.isfinite(data)
        if not options.masknan and (broken & live).any():
            data[~(broken & live)] = 0
            raise not_finite(
                data, plan.given.file_traces(number), "standard input", ", or give masknan=y"
            )
        data[invalid] = 0
        broken, dead = broken & live, dead & live & ~broken
        if broken.any() or dead.any():
            if broken.any() or not is_record:  # a synthetic record is silent between its shots
                say(
                    f"{dead.sum()} dead traces, and {broken.sum()} with NaN or infinity, are masked"
                )
            if is_record:
                unrecorded = invalid | dead[..., None]
            else:
                status = np.where(broken, LOST, LIVE if mask is None else mask)
                mask = np.where(dead, _DEAD[options.dead], status).astype(np.int8)
                if options.dead == "auto" and plan.survey and dead.any():
                    from rsfdeblend.methods.misfires import misfires  # loads numba

                    mask[dead & misfires(data, plan.acquisition, mask)] = MISSING
    return plan.for_gather(number, mask, unrecorded)
