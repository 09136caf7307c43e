"""Blends a gather into the files that a separating program reads."""

from dataclasses import dataclass

import numpy as np

from benchmark.gathers import Gather
from benchmark.processes import Cost, Workshop
from rsfdeblend import rsf
from rsfdeblend.acquisition.schedules import firing_times, round_interval
from rsfdeblend.quality.measures import quality_db

BLENDING_FACTOR = 2


@dataclass(frozen=True)
class Recording:
    """`gather`, blended: the names of its files in `workshop`."""

    workshop: Workshop
    gather: Gather
    shots: str
    times: str
    record: str

    def separate(self, command: str) -> Cost:
        return self.workshop.warm(f"{command} times={self.times}", self.record)

    def result_db(self) -> float:
        """The quality of the last command's result, for a recording of one receiver."""
        return quality_db(self.gather.shots, self.workshop.result().squeeze())


def record(workshop: Workshop, name: str, gather: Gather, receivers: int = 1) -> Recording:
    """Every receiver gets a copy of the gather. A later recording of that `name` replaces this."""
    time = gather.axes[0]
    interval = round_interval(time.n * time.d, BLENDING_FACTOR)
    files = Recording(workshop, gather, f"{name}.rsf", f"{name}-times.rsf", f"{name}-record.rsf")
    copies = np.broadcast_to(gather.shots, (receivers, *gather.shots.shape))
    rsf.write(workshop.folder / files.shots, copies, gather.axes)
    rsf.write(workshop.folder / files.times, firing_times(copies.shape[1:-1], interval, seed=1))
    workshop.run(f"sfblend times={files.times}", files.shots, files.record)
    return files
