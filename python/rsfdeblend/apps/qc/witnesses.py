"""Audits the firing times as sfshotcheck does, at a few receivers of the gathers being judged."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.status import LIVE, MISSING
from rsfdeblend.acquisition.uncombing import uncombed
from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.methods.audit.auditing import in_spread_order, needs_witnesses
from rsfdeblend.methods.audit.heard import Heard
from rsfdeblend.methods.audit.on_demand import OnDemand
from rsfdeblend.methods.audit.shots import check_shots
from rsfdeblend.quality.log_audit import LogAudit

_WITNESSES = 6  # receivers for each shot; small errors need four
_BEYOND_JITTER = 4  # times its rms


def receivers_of(
    data: Samples,
    acquisition: Acquisition,
    mask: NDArray[np.int8] | None,
    along: tuple[int, ...] | None,
    cells: Indices,
) -> list[Heard]:
    """The live ones of a gather, whose shots have the flat numbers `cells` in the survey."""
    shape, outer = acquisition.times.shape, data.shape[: -len(acquisition.data_shape)]
    named = {axis % (len(outer) + len(shape) + 1) - len(outer) for axis in along or ()}
    axes = tuple(axis for axis in range(len(shape)) if axis in named or not along)
    if not (axes and (recording := uncombed(data, acquisition, mask))):
        return []
    traces, recorded = recording
    status = np.broadcast_to(LIVE if mask is None else mask, (*outer, *shape)).astype(np.int8)
    heard = []
    for receiver in np.ndindex(outer):
        own = recorded.located(recorded.shot_map)
        if recorded.unrecorded is not None:
            own = own.without(np.broadcast_to(recorded.unrecorded, traces.shape)[receiver])
        if np.ptp(traces[receiver]) > 0 and (status[receiver] == LIVE).any():
            rows = np.where(status[receiver] == MISSING, -1, cells.reshape(shape))
            heard.append(Heard(traces[receiver], own, rows, axes, status[receiver]))
    return heard


def audit_log(
    gathers: int,
    shots: int,
    cells_of: Callable[[int], Indices],
    receivers_in: Callable[[int], list[Heard]],
    threads: int = 1,
) -> LogAudit | None:
    """For so many `gathers` and `shots`. None if no receiver can tell.

    `receivers_in` reads a gather, so it is asked only of those whose shots, `cells_of` it, still
    need witnesses. One gather is held at a time.
    """
    read = lru_cache(1)(receivers_in)
    cover, chosen = np.zeros(shots, np.int64), list[tuple[int, int]]()
    for gather in in_spread_order(gathers):
        if needs_witnesses(cover[cells_of(gather)], _WITNESSES):
            for receiver in in_spread_order(len(heard := read(gather))):
                rows = heard[receiver].rows[heard[receiver].mask == LIVE]
                if needs_witnesses(cover[rows], _WITNESSES):
                    chosen.append((gather, receiver))
                    cover[rows] += 1
    if not chosen:
        return None
    found = check_shots(
        OnDemand(len(chosen), lambda k: read(chosen[k][0])[chosen[k][1]]), shots, threads
    )
    return LogAudit(
        found.shifts * (abs(found.shifts) > _BEYOND_JITTER * found.jitter),
        found.unfired,
        np.isin(np.arange(shots), found.added_after),
        found.jitter,
    )
