"""How sfshottimes hands out the places of a vessel's shots: as a log, or as sx= and sy=."""

from collections.abc import Sequence

import numpy as np

from rsfdeblend.acquisition.vessel import SailPlan
from rsfdeblend.apps.shottimes.options import ScheduleOptions
from rsfdeblend.rsf import Axis, Call


def write_positions(
    options: ScheduleOptions, call: Call, axes: Sequence[Axis], plan: SailPlan
) -> None:
    for path, label, metres in (options.osx, "Shot x", plan.x), (options.osy, "Shot y", plan.y):
        if path:
            keys = {"label": label, "unit": "m"}
            call.output(axes, keys=keys, path=path).write(metres.astype(np.float32))
    if options.olog:
        call.reserve(options.olog)
        log = plan._replace(times=plan.times + options.shift).log()
        call.write_file(options.olog, log.encode())
