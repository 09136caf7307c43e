"""Blends a gather into the files that a separating program reads."""

from dataclasses import dataclass, replace

import numpy as np

from benchmark.gathers import Gather, write_velocities
from benchmark.processes import Cost, Workshop
from rsfdeblend import rsf
from rsfdeblend.acquisition.schedules import firing_times, round_interval
from rsfdeblend.quality.measures import quality_db

BLENDING_FACTOR = 2
_SWEEP_TRACES, _SWEEP_END = 3, 0.4  # a sweep's length, and its last frequency in cycles per sample
NMO_MEDIAN = "sfdeblend method=nmomedian"


@dataclass(frozen=True)
class Recording:
    """`gather`, blended: the names of its files in `workshop`."""

    workshop: Workshop
    gather: Gather
    shots: str
    times: str
    record: str
    code: str = ""  # the word that names any signature

    def separate(self, command: str) -> Cost:
        return self.workshop.warm(f"{command} times={self.times} {self.code}".strip(), self.record)

    def command(self, method: str) -> str:
        """With what that method must be told of the gather, and for one thread."""
        words = [method, "threads=1"]
        if NMO_MEDIAN in method:
            lists = {"vel": self.gather.vel, "t0": self.gather.t0}
            words += [f"{key}={','.join(map(str, one))}" for key, one in lists.items() if one]
        if method.startswith("sfdeblendlsm"):
            write_velocities(self.workshop.folder / "velocity.rsf")
            words.append("velocity=velocity.rsf")
        return " ".join(words)

    def result_db(self) -> float:
        """The quality of the last command's result, for a recording of one receiver."""
        return quality_db(self.gather.shots, self.workshop.result().squeeze())


def record(
    workshop: Workshop, name: str, gather: Gather, receivers: int = 1, swept: bool = False
) -> Recording:
    """Every receiver gets a copy of the gather. A later recording of that `name` replaces this."""
    time = gather.axes[0]
    interval = round_interval(time.n * time.d, BLENDING_FACTOR)
    files = Recording(workshop, gather, f"{name}.rsf", f"{name}-times.rsf", f"{name}-record.rsf")
    if swept:
        seconds = time.d * np.arange(_SWEEP_TRACES * time.n)
        taper = np.minimum(1, 20 * np.minimum(seconds, seconds[::-1]) / seconds[-1])
        sweep = taper * np.sin(np.pi * _SWEEP_END / time.d * seconds**2 / seconds[-1])
        rsf.write(
            workshop.folder / f"{name}-sweep.rsf",
            sweep.astype(np.float32),
            [rsf.Axis(len(sweep), 0, time.d)],
        )
        files = replace(files, code=f"code={name}-sweep.rsf")
    copies = np.broadcast_to(gather.shots, (receivers, *gather.shots.shape))
    rsf.write(workshop.folder / files.shots, copies, gather.axes)
    rsf.write(workshop.folder / files.times, firing_times(gather.shot_shape, interval, seed=1))
    workshop.run(f"sfblend times={files.times} {files.code}".strip(), files.shots, files.record)
    return files
