"""Every method on the same recording, side by side with PyLops."""

from collections.abc import Iterator
from importlib.util import find_spec
from math import ceil
from typing import NamedTuple

from benchmark.gathers import Gather, field_like, line_gather, streamer_line, tiny
from benchmark.processes import Cost, Workshop
from benchmark.recordings import BLENDING_FACTOR, NMO_MEDIAN, Recording, record
from benchmark.settings import Settings
from benchmark.tables import Bound, Row, Table, ratio

_USUAL_PEER = "benchmark.peer style=usual"
_PEERS = {_USUAL_PEER: "usual", "benchmark.peer style=tuned": "tuned"}
_LINE_METHODS = (
    "sfdeblend effort=fast",
    "sfdeblend effort=normal",
    "sfdeblend effort=best",
    "sfdeblend method=fxdecon",
    NMO_MEDIAN,
    "sfdeblendrank method=ssa",
    "sfdeblendrank method=ssa rank=3,9",
    "sfdeblendrank method=rpca",
    "sfrobustradon",
    "sfstoltashrt",
    "sffocaldeblend",
    "sfhybridfc",
    "sfhybridfc parts=curvelet",
    *_PEERS,
)
_GRID_METHODS = "sfdeblend", "sfdeblendrank method=ssa", "sfdeblendrank method=eigen"
_STREAMER_METHODS = (
    "sfdeblend along=2,3",
    "sfdeblendrank method=eigen along=2,3",
    "sfdeblendrank method=hss along=2,3",
    "sffocaldeblend along=2,3",
    "sfdeblendlsm",
)
_LEAST_SPEEDUPS = {"sfdeblend effort=normal": 100, "sfdeblendrank method=ssa": 8}

_WORK_SECONDS = 2.0  # in a timed run, beyond start-up, whose jitter must not show
_MOST_SAMPLES = 1 << 26  # in a timed run

_HOW = (
    "CPU time on one thread, kernels cached. Start-up is a run of one iteration on a tiny gather. "
    "Seconds per gather leave it out and include reading and writing: they come from a run on "
    "enough copies of the gather to outweigh it. The run on one gather includes it, and gives the "
    "peak memory of the whole process."
)
_ABOUT_PEERS = (
    "PyLops runs FISTA in patched f-k. The usual form keeps its operators' defaults; the tuned one "
    "is in single precision, with all shots and patches batched and no zero padding."
)


class Score(NamedTuple):
    db: float
    seconds_per_gather: float | None
    start_up_seconds: float
    one_gather: Cost

    def speedup(self, other: "Score") -> float | None:
        return ratio(other.seconds_per_gather or 0, self.seconds_per_gather or 0)


def measure(settings: Settings, workshop: Workshop) -> Iterator[Table]:
    yield _line_table(settings, workshop)
    side = settings.scaled(40, 8)
    grid = field_like(settings.scaled(500, 128), side, side)
    scores = _scores(settings, workshop, grid, _GRID_METHODS)
    yield Table(
        "Methods on a grid of shots",
        f"{grid}, blending factor {BLENDING_FACTOR}. On a grid, `method=ssa` is MSSA. {_HOW}",
        [_row(method, score) for method, score in scores.items()],
    )
    scores = _scores(settings, workshop, grid, ("sfdeblend",), swept=True)
    yield Table(
        "Sweeps on a grid of shots",
        f"The same shots and times, with a sweep three traces long in `code=`. {_HOW}",
        [_row(method, score) for method, score in scores.items()],
    )
    line = streamer_line(settings.scaled(250, 64), settings.scaled(60, 24), settings.scaled(24, 8))
    scores = _scores(settings, workshop, line, _STREAMER_METHODS)
    yield Table(
        "Methods on shots and channels",
        f"{line}, blending factor {BLENDING_FACTOR}. `sfdeblendlsm` has the velocities. {_HOW}",
        [_row(method, score) for method, score in scores.items()],
    )


def _line_table(settings: Settings, workshop: Workshop) -> Table:
    gather = line_gather(settings)
    left_out = {}
    if not gather.vel:
        left_out[NMO_MEDIAN] = "`method=nmomedian` is left out, since no `vel=` was given."
    if find_spec("pylops") is None:
        left_out |= dict.fromkeys(_PEERS, "PyLops is not installed, so its rows are left out.")
    methods = tuple(method for method in _LINE_METHODS if method not in left_out)
    scores = _scores(settings, workshop, gather, methods)
    rows, bounds = [_row(method, score) for method, score in scores.items()], []
    note = [
        f"{gather}, blending factor {BLENDING_FACTOR}.",
        _HOW,
        *dict.fromkeys(left_out.values()),
    ]
    if _USUAL_PEER in scores:
        note.append(_ABOUT_PEERS)
        for row, score in zip(rows, scores.values(), strict=True):
            row |= {f"Speed / {name}": score.speedup(scores[peer]) for peer, name in _PEERS.items()}
        for method, least in _LEAST_SPEEDUPS.items():
            speedup = scores[method].speedup(scores[_USUAL_PEER])
            bounds.append(Bound.at_least(least, f"Speed of `{method}` over usual PyLops", speedup))
    return Table("Methods on a line of shots", " ".join(note), rows, bounds)


def _scores(
    settings: Settings,
    workshop: Workshop,
    gather: Gather,
    methods: tuple[str, ...],
    swept: bool = False,
) -> dict[str, Score]:
    idle = record(workshop, "tiny", tiny(gather), swept=swept)
    single = record(workshop, "single", gather, swept=swept)
    scores = {}
    for method in methods:
        start_up = idle.separate(f"{_command(method, idle)} niter=1").cpu_seconds
        command = _command(method, single)
        cost = single.separate(command)
        db = single.result_db()
        wanted = _WORK_SECONDS * settings.scale
        each = _seconds_per_gather(command, single, cost.cpu_seconds - start_up, start_up, wanted)
        scores[method] = Score(db, each, start_up, cost)
    return scores


def _seconds_per_gather(
    command: str, single: Recording, work: float, start_up: float, wanted: float
) -> float | None:
    """Adds receivers until the `work`, the seconds beyond start-up, is as long as `wanted`."""
    count, most = 1, _MOST_SAMPLES // single.gather.shots.size
    while work < wanted and count < most:
        # Aims past the mark, but by a limited factor: a short run's work is mostly jitter.
        count = min(ceil(count * 1.3 * wanted / max(work, wanted / 12)), most)
        many = record(single.workshop, "many", single.gather, count, bool(single.code))
        work = many.separate(command).cpu_seconds - start_up
    return ratio(work, count)


def _command(method: str, files: Recording) -> str:
    return f"{method} nt={files.gather.axes[0].n}" if method in _PEERS else files.command(method)


def _row(method: str, score: Score) -> Row:
    return {
        "Method": f"PyLops, {_PEERS[method]}" if method in _PEERS else f"`{method}`",
        "dB": score.db,
        "Per gather, s": score.seconds_per_gather,
        "Start-up, s": score.start_up_seconds,
        "Run on one gather, s": score.one_gather.cpu_seconds,
        "Peak, MB": score.one_gather.megabytes,
    }
