"""A survey of 10 GB from disk to disk: its memory, its rate, and how its time grows."""

import shutil
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from benchmark.gathers import line_gather
from benchmark.processes import Cost, Workshop
from benchmark.settings import Settings
from benchmark.surveys import Survey
from benchmark.tables import Bound, Row, Table
from rsfdeblend import rsf
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.methods.fourier import deblend_fourier
from rsfdeblend.runner import resources

_BYTES, _SHOTS = 10e9, 1000
_MOST_MEGABYTES, _LEAST_SHARE, _MOST_GROWTH = 1000, 0.9, 11


def measure(settings: Settings, workshop: Workshop) -> Iterator[Table]:
    gather = line_gather(settings)
    survey = Survey.of(workshop, gather.lengthened(settings.scaled(_SHOTS, 16)))
    few = survey.receivers_in(_BYTES * settings.scale**3 / 10)
    rows: list[Row] = []

    def run(name: str, receivers: int, arguments: str = "", by_shot: bool = False) -> Cost:
        survey.write(receivers, by_shot=by_shot)
        cost = survey.separate(arguments)
        rows.append(_row(name, survey, receivers, cost.seconds, cost.megabytes))
        return cost

    short = run("A tenth", few)
    run("A tenth, sorted by shot", few, "shotaxis=3", by_shot=True)
    run("A tenth, with `checkpoint=`", few, "checkpoint=kept")
    shutil.rmtree(workshop.folder / "kept")
    before = _seconds_in_memory(survey, few)
    long = run("The survey", 10 * few)
    in_memory = (before + _seconds_in_memory(survey, few)) / 2
    rows.append(_row("A tenth, in memory", survey, few, in_memory, None))
    yield Table(
        "A survey from disk to disk",
        f"{gather}, mirrored into {len(survey.combed)} shots and combed, at every receiver. "
        f"`sfdeblend` on {resources.default_threads()} threads, one run each, with start-up, and "
        "with the input dropped from the system's cache. The last row is `deblend_fourier` on as "
        "many threads, with no file and no start-up: the mean of runs before and after the survey.",
        rows,
        [
            Bound.at_most(_MOST_MEGABYTES, "Peak memory of the survey, MB", long.megabytes),
            Bound.at_least(
                _LEAST_SHARE, "Its rate over that in memory", 10 * in_memory / long.seconds
            ),
            Bound.at_most(
                _MOST_GROWTH, "Its time over that of a tenth", long.seconds / short.seconds
            ),
        ],
    )


def _seconds_in_memory(survey: Survey, receivers: int) -> float:
    resources.hold_blas_to_one_thread()
    resources.keep_freed_memory()
    axis = survey.gather.axes[0]
    acquisition = Acquisition(rsf.read(survey.workshop.folder / survey.times)[0], axis.n, axis.d)

    def separate(_: int) -> None:
        deblend_fourier(survey.combed, acquisition)

    separate(0)  # loads the kernels
    began = time.perf_counter()
    with ThreadPoolExecutor(resources.default_threads()) as pool:
        list(pool.map(separate, range(receivers)))
    return time.perf_counter() - began


def _row(name: str, survey: Survey, receivers: int, seconds: float, peak: float | None) -> Row:
    megabytes = receivers * survey.combed.nbytes / 1e6
    return {
        "Input": name,
        "Receivers": receivers,
        "GB": megabytes / 1000,
        "Seconds": seconds,
        "MB/s": megabytes / seconds,
        "Peak, MB": peak,
    }
