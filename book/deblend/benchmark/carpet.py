"""A whole shot carpet through sfdeblend in 3D."""

from collections.abc import Iterator

from benchmark.gathers import field_like
from benchmark.processes import Workshop
from benchmark.recordings import BLENDING_FACTOR, record
from benchmark.settings import Settings
from benchmark.tables import Bound, Row, Table

_MOST_MEMORY = 8  # times the carpet's size
_TIGHT, _MOST_LOSS = 600, 0.3  # MB, which the whole carpet would exceed; dB


def measure(settings: Settings, workshop: Workshop) -> Iterator[Table]:
    side = settings.scaled(200, 8)
    carpet = field_like(settings.scaled(1000, 128), side, side)
    size = carpet.shots.nbytes / 1e6
    recording = record(workshop, "carpet", carpet)
    workshop.run(f"sfpseudodeblend times={recording.times}", recording.record, "combed.rsf")
    rows: list[Row] = []
    peak, qualities = 0.0, []
    for name, source, memory in (
        ("Continuous record", recording.record, ""),
        ("Combed traces", "combed.rsf", ""),
        (f"The record, `memory={_TIGHT}MB`", recording.record, f"memory={_TIGHT}MB"),
    ):
        cost = workshop.warm(f"sfdeblend times={recording.times} {memory}", source)
        peak = max(peak, cost.megabytes)
        qualities.append(recording.result_db())
        rows.append(
            {
                "Input": name,
                "dB": qualities[-1],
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
        [
            Bound.at_most(_MOST_MEMORY, "Peak memory over the carpet's size", peak / size),
            Bound.at_most(_TIGHT, "Peak memory in patches, MB", cost.megabytes),
            Bound.at_most(_MOST_LOSS, "Loss in patches, dB", qualities[0] - qualities[-1]),
        ],
    )
