"""How sfdeblend's cost grows with the shots, and what a second thread gains."""

from collections.abc import Iterator
from math import ceil

from benchmark.gathers import line_gather, tiny
from benchmark.processes import Cost, Workshop
from benchmark.recordings import record
from benchmark.settings import Settings
from benchmark.tables import Bound, Row, Table, ratio

_SHORT_LINE_SAMPLES = 3_000_000  # enough to stand clear of start-up and the interpreter's memory
_GROWTH, _MOST_GROWTH = 10, 12
_LEAST_THREAD_GAIN = 1.5


def measure(settings: Settings, workshop: Workshop) -> Iterator[Table]:
    gather = line_gather(settings)
    few = ceil(_SHORT_LINE_SAMPLES * settings.scale**2 / gather.axes[0].n)
    many = _GROWTH * few
    idle = record(workshop, "tiny", tiny()).separate("sfdeblend threads=1")
    short_line = record(workshop, "short", gather.lengthened(few))
    long_line = record(workshop, "long", gather.lengthened(many))
    short, short_db = short_line.separate("sfdeblend threads=1"), short_line.result_db()
    long, long_db = long_line.separate("sfdeblend threads=1"), long_line.result_db()
    time_growth = ratio(long.seconds - idle.seconds, short.seconds - idle.seconds)
    memory_growth = ratio(long.megabytes - idle.megabytes, short.megabytes - idle.megabytes)
    yield Table(
        "Ten times the shots",
        f"{gather}, mirrored into longer lines; `sfdeblend` on one thread. The rows are whole "
        "processes. The growth is taken after subtracting the first, since start-up and the "
        "interpreter's own memory would hide it.",
        [
            _size_row("A tiny gather", None, idle),
            _size_row(f"{few} shots", short_db, short),
            _size_row(f"{many} shots", long_db, long),
        ],
        [
            Bound.at_most(_MOST_GROWTH, "Growth of time", time_growth),
            Bound.at_most(_MOST_GROWTH, "Growth of memory", memory_growth),
        ],
    )

    receivers = 2 * ceil(many / len(gather.shots) / 2)  # even, so that neither thread waits
    spread = record(workshop, "many", gather, receivers)
    one, two = (spread.separate(f"sfdeblend threads={count}") for count in (1, 2))
    yield Table(
        "Two threads against one",
        "`sfdeblend` on the same data, in whole processes with their start-up.",
        [
            _thread_row(f"{receivers} gathers of {len(gather.shots)} shots", one, two),
            _thread_row(f"One of {many} shots", long, long_line.separate("sfdeblend threads=2")),
        ],
        [Bound.at_least(_LEAST_THREAD_GAIN, "Gain on many gathers", one.seconds / two.seconds)],
    )


def _size_row(name: str, db: float | None, cost: Cost) -> Row:
    return {"Input": name, "dB": db, "Seconds": cost.seconds, "Peak, MB": cost.megabytes}


def _thread_row(name: str, one: Cost, two: Cost) -> Row:
    return {
        "Input": name,
        "One thread, s": one.seconds,
        "Two threads, s": two.seconds,
        "Gain": one.seconds / two.seconds,
    }
