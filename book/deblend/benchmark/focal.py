"""The focal transforms' two paths, and the line of Kontakis (2023, section 6.1)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmark.operators import best_seconds, both_ways
from benchmark.processes import Workshop
from benchmark.settings import Settings
from benchmark.tables import Bound, Row, Table
from rsfdeblend import rsf
from rsfdeblend.methods.focal_choice import choose_focal
from rsfdeblend.methods.spread import Spread
from rsfdeblend.quality.measures import quality_db
from rsfdeblend.runner.resources import hold_blas_to_one_thread, keep_freed_memory
from rsfdeblend.transforms.focal.transform import FocalOperator

# Table 6.1.
SPEEDS = 1550, 1600, 1680, 1700, 1720, 1720, 1740, 1810, 1840, 1860, 1860, 1880, 1880
TIMES = 0.344, 0.4182, 0.563, 0.6264, 0.65, 0.7228, 0.7951, 0.937, 1.044, 1.14, 1.213, 1.291, 1.446
_NT, _DT, _DX = 256, 0.008, 25.0


def measure(settings: Settings, workshop: Workshop) -> Iterator[Table]:
    hold_blas_to_one_thread()
    keep_freed_memory()
    yield _paths(settings)
    yield _line(settings, workshop)


def _paths(settings: Settings) -> Table:
    line, gather, side = (_DX * np.arange(settings.scaled(n, 8)) for n in (151, 500, 40))
    spreads = {
        f"Double, {len(line)} x {len(line)} traces": (
            Spread((len(line),) * 2, line, line[:, None], receiver_axes=[0]), 1,
        ),
        f"Single-sided, {len(gather)} shots": (Spread(gather.shape, gather), 1),
        f"Single-sided, {len(side)} x {len(side)} shots": (
            Spread((len(side),) * 2, side, sy=side[:, None], shot_axes=[0, 1]), 4,
        ),
    }  # fmt: skip
    rows: list[Row] = []
    for name, (spread, every) in spreads.items():
        vel, t0 = (values[: settings.scaled(len(TIMES), 2) : every] for values in (SPEEDS, TIMES))
        empty = np.zeros((*spread.shape, _NT), np.float32)
        focal = choose_focal(empty, spread, _DT, vel=vel, t0=t0, adapt=False)
        shifts, matrices = (
            both_ways(FocalOperator(replace(focal, path=path), spread.places[0]))
            for path in ("fk", "matrix")
        )
        quick, slow = best_seconds({"fk": shifts, "matrix": matrices}, settings.repeats).values()
        figures = {"f-k, ms": 1000 * quick, "Matrices, ms": 1000 * slow, "Ratio": slow / quick}
        rows.append({"Transform": name, "Levels": len(focal.t0), **figures})
    note = (
        f"Forward plus adjoint, on {_NT} samples, with the default focal grid and the full band; "
        "one thread. The matrices of the double transform already skip the local offsets that are "
        "left out."
    )
    return Table("Focal transforms: phase shifts against matrices", note, rows)


def _line(settings: Settings, workshop: Workshop) -> Table:
    count, levels = settings.scaled(151, 12), settings.scaled(len(TIMES), 2)
    vel, t0 = (",".join(map(str, values[:levels])) for values in (SPEEDS, TIMES))
    dips, heights = (
        ",".join(f"{value:.2f}" for value in values)
        for values in (2.5 * np.sin(3 * np.arange(levels)), (-0.9) ** np.arange(levels))
    )
    sizes = f"nx={count} nr={count} dx={_DX} nt={_NT} dt={_DT} freq=16"
    events = f"t0={t0} v={vel} dip={dips} amp={heights} difft0=0.7,1.1 diffv=1750 diffamp=0.25"
    workshop.run(f"sfblendsynth kind=line {sizes} {events} diffx0=-200,250", None, "shots.rsf")
    records = np.arange(count) % ((count + 1) // 2)
    delays = np.random.default_rng(1).uniform(0.1, 0.5, count)
    rsf.write(workshop.folder / "t.rsf", records * (_NT * _DT + 0.5) + delays)
    workshop.run("sfblend times=t.rsf", "shots.rsf", "record.rsf")
    truth = rsf.read(workshop.folder / "shots.rsf", "float32")[0]

    commands = {
        "sffocaldeblend": f"sffocaldeblend along=2,3 vel={vel} t0={t0}",
        "sffocaldeblend, own levels": "sffocaldeblend along=2,3",
        "sfhybridfc parts=curvelet": "sfhybridfc along=2,3 parts=curvelet",
        "sfdeblend": "sfdeblend along=2,3",
    }
    rows: list[Row] = []
    for name, command in commands.items():
        cost = workshop.run(f"{command} times=t.rsf threads=2", "record.rsf")
        db = quality_db(truth, workshop.result())
        rows.append({"Program": name, "dB": db, "Seconds": cost.seconds, "MB": cost.megabytes})
        if len(rows) == 1:
            bounds = [
                Bound.at_least(16.8, "dB of sffocaldeblend", db),
                Bound.at_most(600, "Its seconds", cost.seconds),
                Bound.at_most(6000, "Its MB", cost.megabytes),
            ]
    note = (
        f"A synthetic of {count} x {count} traces and {_NT} samples, with {levels} dipping "
        "reflectors at the thesis' levels and two diffractors. Shots half a line apart share a "
        "record, with delays of 0.1 to 0.5 s. `along=2,3`, two threads, one run each."
    )
    return Table("The line of Kontakis (2023)", note, rows, bounds)
