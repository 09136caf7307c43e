"""Files of many receivers, written without holding them, and the cost of separating them."""

import io
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmark.gathers import Gather
from benchmark.processes import Cost, Workshop
from benchmark.recordings import record
from rsfdeblend import rsf
from rsfdeblend.arrays import Samples

_RESULT = "result.rsf"


@dataclass(frozen=True)
class Survey:
    """Every receiver has the same `combed` traces. One file at a time is in the workshop."""

    workshop: Workshop
    gather: Gather
    combed: Samples
    times: str

    @classmethod
    def of(cls, workshop: Workshop, gather: Gather) -> "Survey":
        files = record(workshop, "one", gather)
        workshop.run(f"sfpseudodeblend times={files.times}", files.record)
        survey = cls(workshop, gather, workshop.result().reshape(gather.shots.shape), files.times)
        survey.write(1)
        survey.separate("")  # compiles the kernels
        return survey

    def receivers_in(self, size: float) -> int:
        """For that many bytes."""
        return max(round(size / self.combed.nbytes), 2)

    def write(self, receivers: int, *, by_shot: bool = False) -> None:
        time, shots = self.gather.axes
        axes = (time, rsf.Axis(receivers), shots) if by_shot else (time, shots, rsf.Axis(receivers))
        with rsf.Writer(io.FileIO(self._path, "w"), axes) as writer:
            if by_shot:
                for trace in self.combed:
                    writer.write(np.tile(trace, receivers))
            else:
                for _ in range(receivers):
                    writer.write(self.combed)

    def separate(self, arguments: str) -> Cost:
        """One run of sfdeblend, which finds none of its input in the system's cache."""
        if hasattr(os, "posix_fadvise"):
            with self._path.open("rb") as file:
                os.fsync(file.fileno())
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        command = f"sfdeblend times={self.times} out={_RESULT}@ {arguments}"
        cost = self.workshop.run(command, self._path.name, _RESULT)
        (self.workshop.folder / f"{_RESULT}@").unlink()
        return cost

    @property
    def _path(self) -> Path:
        return self.workshop.folder / "survey.rsf"
