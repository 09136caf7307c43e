"""Reads the gathers of blended= in which sfdeblendqc audits the firing times."""

from typing import TYPE_CHECKING

import numpy as np

from rsfdeblend.acquisition.status import LIVE
from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.checks.screening import screened
from rsfdeblend.findings import Findings
from rsfdeblend.inputs.plan import Plan
from rsfdeblend.inputs.uncorrelated import as_recording
from rsfdeblend.options import GatherOptions
from rsfdeblend.quality.log_audit import LogAudit
from rsfdeblend.rsf import Reader
from rsfdeblend.runner.io import rows_of_gather
from rsfdeblend.runner.resources import usable_threads

if TYPE_CHECKING:
    from rsfdeblend.methods.audit.heard import Heard


def as_separated(
    options: GatherOptions, plan: Plan, number: int, data: Samples, name: str
) -> tuple[Plan, Samples]:
    """One gather of the blended data, with its own plan, as a separating program would take it."""
    own, data = as_recording(plan.narrowed(number), number, data)
    return screened(options, own, number, data, Findings(), name), data


def audited(options: GatherOptions, plan: Plan, blended: Reader) -> LogAudit | None:
    """`blended` must be seekable, and is left at its start."""
    from rsfdeblend.apps.qc.witnesses import audit_log, receivers_of  # the manual needs no numba

    def cells_of(number: int) -> Indices:
        own = plan.narrowed(number)
        cells, mask = own.survey_cells, own.mask_of(number)
        if mask is None:
            return cells.ravel()
        live = np.broadcast_to(mask == LIVE, own.output.shape[:-1]).reshape(-1, cells.size)
        return np.asarray(cells.ravel()[live.any(axis=0)])

    def receivers_in(number: int) -> list["Heard"]:
        data = rows_of_gather(plan.input, number).read(blended)
        own, data = as_separated(options, plan, number, data, blended.name)
        return receivers_of(data, own.acquisition, own.mask_of(number), own.along, own.survey_cells)

    shots = plan.survey_cells if plan.shot_numbers is None else plan.shot_numbers
    threads = usable_threads(options.threads)
    audit = audit_log(plan.output.count, shots.size, cells_of, receivers_in, threads)
    blended.seek(0)
    return audit
