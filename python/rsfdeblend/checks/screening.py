"""Finds the dead traces and the NaN of a gather, and keeps them out of the separation."""

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.status import BAD, LIVE, LOST, MISSING
from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.errors import InputError
from rsfdeblend.findings import Findings, RefusedGatherError
from rsfdeblend.inputs.plan import Plan
from rsfdeblend.inputs.tables import not_finite
from rsfdeblend.options import GatherOptions

_DEAD = {"bad": BAD, "missing": MISSING}


def screened(
    options: GatherOptions,
    plan: Plan,
    number: int,
    data: Samples,
    findings: Findings,
    name: str,
) -> Plan:
    """The plan for this gather alone. Its `data`, from the file `name`, become finite."""
    low, high = data.min(axis=-1), data.max(axis=-1)
    broken, dead = ~(np.isfinite(low) & np.isfinite(high)), low == high
    if plan.excerpt and plan.excerpt.cut_from is not None:
        dead = _of_dead_traces(dead, plan.excerpt.cut_from)
    dead &= ~broken & (options.dead != "live" and data.shape[-1] > 1 and not dead.all())
    mask, is_record = plan.mask_of(number), plan.survey and plan.survey.record
    live = True if mask is None or is_record else mask == LIVE
    unrecorded = None
    if broken.any():
        if not options.masknan and (broken & live).any():
            data[~(broken & live)] = 0
            raise RefusedGatherError("nan", str(_not_finite(plan, number, data, name)))
        unrecorded = ~np.isfinite(data)
        data[unrecorded] = 0
        if (broken := broken & live).any():
            findings.repaired("nan", f"{broken.sum()} traces with NaN or infinity are masked")
    if is_record:
        if dead.any():
            unrecorded = np.broadcast_to(dead[..., None], data.shape) | (
                False if unrecorded is None else unrecorded
            )
        return plan.for_gather(number, mask, unrecorded)
    if broken.any():
        mask = np.where(broken, LOST, LIVE if mask is None else mask).astype(np.int8)
    return plan.for_gather(
        number, _with_dead(options, plan, number, data, mask, dead & live, findings), None
    )


def _of_dead_traces(constant: NDArray[np.bool_], cut_from: Indices) -> NDArray[np.bool_]:
    """A constant tile is only silence, unless all from its recorded trace are constant."""
    traces, trace = np.unique(cut_from, return_inverse=True)
    alive = np.zeros((len(traces), *constant.shape[:-1]), bool)
    np.logical_or.at(alive, trace, ~np.moveaxis(constant, -1, 0))
    return ~np.moveaxis(alive[trace], 0, -1)


def _not_finite(plan: Plan, number: int, data: Samples, name: str) -> InputError:
    advice = ", or give masknan=y"
    if plan.excerpt is None:
        return not_finite(data, plan.input.file_traces(number), name, advice)
    traces, firsts = np.divmod(plan.excerpt.offsets, plan.excerpt.trace_length)
    return not_finite(data, traces, name, advice, firsts)


def _with_dead(
    options: GatherOptions,
    plan: Plan,
    number: int,
    data: Samples,
    mask: NDArray[np.int8] | None,
    dead: NDArray[np.bool_],
    findings: Findings,
) -> NDArray[np.int8] | None:
    """`mask` with a status for the `dead` traces, and for shots that are dead at every receiver."""
    doubted = dead if plan.doubted is None else dead | (plan.doubted & (mask == LOST))
    if not doubted.any():
        return mask
    status = np.where(
        doubted, _DEAD.get(options.dead, LOST), LIVE if mask is None else mask
    ).astype(np.int8)
    if options.dead == "auto" and plan.survey:
        from rsfdeblend.methods.analysis.misfires import misfires  # loads numba

        unfired, silent = misfires(
            data, plan.for_gather(number, None, None).acquisition, status, doubted
        )
        status[doubted & unfired] = MISSING
        status[dead & silent & (data[..., 0] == 0)] = LIVE
    if count := np.count_nonzero(dead & (status != LIVE)):
        findings.repaired("dead", f"{count} dead traces are reconstructed; dead=live keeps them")
    return status
