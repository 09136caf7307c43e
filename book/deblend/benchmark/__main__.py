"""Measure the installed programs, and print Markdown tables.

The parts are methods, rank, radon, focal, estimate, dither, noise, scaling, growth, carpet,
positions, segy, streaming (which needs 20 GB of disk), cluster and start. The tables are saved as
benchmark.md and benchmark.json. A bound that does not hold is marked in its table; only a program
that fails makes the benchmark fail.
"""

import json
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import asdict
from datetime import date
from pathlib import Path

from benchmark import (
    carpet,
    cluster,
    dither,
    estimate,
    focal,
    growth,
    methods,
    noise,
    positions,
    radon,
    rank_kernels,
    scaling,
    start,
    streaming,
    tapes,
)
from benchmark.gathers import line_gather
from benchmark.machine import describe_machine
from benchmark.processes import Workshop
from benchmark.settings import Settings
from benchmark.tables import Table
from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Call, Program

PARTS: dict[str, Callable[[Settings, Workshop], Iterator[Table]]] = {
    "methods": methods.measure,
    "rank": rank_kernels.measure,
    "radon": radon.measure,
    "focal": focal.measure,
    "estimate": estimate.measure,
    "dither": dither.measure,
    "noise": noise.measure,
    "scaling": scaling.measure,
    "growth": growth.measure,
    "carpet": carpet.measure,
    "positions": positions.measure,
    "segy": tapes.measure,
    "streaming": streaming.measure,
    "cluster": cluster.measure,
    "start": start.measure,
}


def run(settings: Settings, call: Call) -> None:
    names = settings.parts.split(",") if settings.parts else list(PARTS)
    if unknown := [name for name in names if name not in PARTS]:
        raise InputError(f"there is no part '{unknown[0]}'; choose from {','.join(PARTS)}")
    line_gather(settings)  # refuses a bad gather= now, not minutes into the run
    folder = settings.folder.resolve()
    folder.mkdir(parents=True, exist_ok=True)

    machine = describe_machine()
    pages = [_heading(settings, machine).markdown()]
    print(pages[0], flush=True)
    results: dict[str, list[dict[str, object]]] = {}
    for name in dict.fromkeys(names):
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            for table in PARTS[name](settings, Workshop(Path(scratch), settings.repeats)):
                results.setdefault(name, []).append(asdict(table))
                pages.append(table.markdown())
                print(pages[-1], flush=True)

    report = {"machine": machine, "settings": asdict(settings), "parts": results}
    (folder / "benchmark.json").write_text(json.dumps(report, indent=1, default=str) + "\n")
    (folder / "benchmark.md").write_text("\n".join(pages))
    call.note(f"saved benchmark.md and benchmark.json in {folder}")


def _heading(settings: Settings, machine: dict[str, str]) -> Table:
    given = (word for word in sys.argv[1:] if not word.startswith("folder="))
    note = (
        f"Measured on {date.today()} by `{' '.join(['scons benchmark', *given])}`. "
        f"Each time and peak memory is the best of {settings.repeats}."
    )
    if settings.scale < 1:
        note += " The sizes are reduced, and the bounds are meant for the full ones."
    return Table("Machine", note, [{"Item": key, "Value": value} for key, value in machine.items()])


main = Program(
    "benchmark",
    Settings,
    run,
    __doc__,
    example="scons benchmark parts=methods,scaling gather=mine.npy dt=0.004",
    stdin="unused",
)

if __name__ == "__main__":
    sys.exit(main())
