"""How long a program takes before any real work: the first time, and from then on."""

from collections.abc import Iterator

import numpy as np

from benchmark.gathers import tiny
from benchmark.processes import Workshop
from benchmark.recordings import record
from benchmark.settings import Settings
from benchmark.tables import Bound, Row, Table
from rsfdeblend import rsf


def measure(settings: Settings, workshop: Workshop) -> Iterator[Table]:
    files = record(workshop, "tiny", tiny())
    seconds, _ = rsf.read(workshop.folder / files.times)
    rsf.write(workshop.folder / "ms.rsf", (1000 * seconds).astype(np.float32))
    times, stock_times = f"times={files.times}", "shot_time_in=ms.rsf shot_time_out=ms.rsf"
    rows: list[Row] = []
    bounds = []
    for name, command, source, limit in (
        ("`sfblend`", f"sfblend {times}", files.shots, None),
        ("`sfblend`, stock interface", f"sfblend {stock_times}", files.shots, 0.3),
        ("`sfdeblend`", f"sfdeblend {times}", files.record, 1.0),
        ("`sfdeblendrank`", f"sfdeblendrank {times}", files.record, None),
    ):
        warm, cold = workshop.warm(command, source), workshop.cold(command, source)
        rows.append({"Program": name, "Cold, s": cold.seconds, "Warm, s": warm.seconds})
        if limit:
            bounds.append(Bound.at_most(limit, f"Warm start of {name}, s", warm.seconds))
    yield Table(
        "Start-up",
        "Whole runs on {} shots of {} samples. ".format(*files.gather.shots.shape)
        + "A cold one has an empty `NUMBA_CACHE_DIR`, and compiles its kernels.",
        rows,
        bounds,
    )
