"""A whole shot carpet through sfdeblend in 3D."""

from collections.abc import Iterator

from benchmark.gathers import field_like
from benchmark.processes import Workshop
from benchmark.recordings import BLENDING_FACTOR, record
from benchmark.settings import Settings
from benchmark.tables import Bound, Row, Table

_MOST_MEMORY = 8  # times the carpet's size


def measure(settings: Settings, workshop: Workshop) -> Iterator[Table]:
    side = settings.scaled(200, 8)
    carpet = field_like(settings.scaled(1000, 128), side, side)
    size = carpet.shots.nbytes / 1e6
    recording = record(workshop, "carpet", carpet)
    workshop.run(f"sfpseudodeblend times={recording.times}", recording.record, "combed.rsf")
    rows: list[Row] = []
    peak = 0.0
    for name, source in ("Continuous record", recording.record), ("Combed traces", "combed.rsf"):
        cost = workshop.warm(f"sfdeblend times={recording.times}", source)
        peak = max(peak, cost.megabytes)
        rows.append(
            {
                "Input": name,
                "dB": recording.result_db(),
                "Seconds": cost.seconds,
                "Peak, MB": cost.megabytes,
                "Peak / carpet": cost.megabytes / size,
            }
        )
    yield Table(
        "A shot carpet in 3D",
        f"{carpet} ({size:.3g} MB), blending factor {BLENDING_FACTOR}. `sfdeblend` on all cores; "
        "time and memory are those of the whole process.",
        rows,
        [Bound.at_most(_MOST_MEMORY, "Peak memory over the carpet's size", peak / size)],
    )
