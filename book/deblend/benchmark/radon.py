"""The Radon operators, against those of PyLops and against each other."""

from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np
import scipy.fft

from benchmark.operators import Work, best_seconds, both_ways, noise
from benchmark.processes import Workshop
from benchmark.settings import Settings
from benchmark.tables import Bound, Row, Table
from rsfdeblend.runner.resources import hold_blas_to_one_thread, keep_freed_memory
from rsfdeblend.transforms.fft import TimeFFT, TraceFFT
from rsfdeblend.transforms.grid import Grid
from rsfdeblend.transforms.radon import Kind, Radon

_DT, _DX = 0.004, 12.5
_ROUNDS = 4  # per repeat, since a call takes milliseconds


def measure(settings: Settings, workshop: Workshop) -> Iterator[Table]:
    hold_blas_to_one_thread()
    keep_freed_memory()
    yield _against_pylops(settings)
    yield _stolt_against_time_domain(settings)


def _against_pylops(settings: Settings) -> Table:
    title = "Radon operators against PyLops"
    if find_spec("pylops") is None:
        return Table(title, "Not measured: PyLops is not installed.", [])
    time, count = Grid(settings.scaled(1000, 64), 0.0, _DT), settings.scaled(128, 16)
    x = _DX * (np.arange(count, dtype=np.float64) - count // 2)  # PyLops centres the spread
    curves: dict[Kind, Any] = {
        "hyperbolic": np.linspace(1400, 4000, count),
        "parabolic": np.linspace(-0.5, 0.5, count) / x[0] ** 2,
    }
    rows: list[Row] = []
    bounds = []
    for kind, values in curves.items():
        ours = Radon(kind, time, tuple(values)).operator(x[:, None])
        seconds = best_seconds(
            {"rsfdeblend": both_ways(ours)} | _peers(kind, time, x, values),
            _ROUNDS * settings.repeats,
        )
        own = seconds.pop("rsfdeblend")
        fastest = min(seconds.values())
        for name, taken in ({"rsfdeblend": own} | seconds).items():
            rows.append({"Curves": kind, "Engine": name, "Both ways, ms": 1000 * taken})
        bounds.append(Bound.at_least(5, f"Speed over the fastest PyLops, {kind}", fastest / own))
    note = (
        f"Forward plus adjoint, on {time.n} samples, {count} traces and {count} curves, with a "
        "dense random model and the full band. One thread, single precision, linear interpolation "
        "in time; kernels and tables are ready beforehand."
    )
    return Table(title, note, rows, bounds)


def _peers(kind: Kind, time: Grid, x: Any, values: Any) -> dict[str, Work]:
    import numba
    from pylops.signalprocessing import FourierRadon2D, Radon2D

    numba.set_num_threads(1)
    # Radon2D multiplies its third axis by dx/dt, and then counts in samples and traces.
    unitless = values * _DT / _DX if kind == "hyperbolic" else values * _DX**2 / _DT
    axes = time.positions, x, unitless * _DT / _DX
    how = {"kind": kind, "engine": "numba", "dtype": "float32"}
    operators = {
        "PyLops Radon2D, with a table": Radon2D(*axes, centeredh=True, **how),
        "PyLops Radon2D, on the fly": Radon2D(*axes, centeredh=True, onthefly=True, **how),
    }
    if kind == "parabolic":
        length = scipy.fft.next_fast_len(time.n + round(0.5 / _DT), real=True)
        operators["PyLops FourierRadon2D"] = FourierRadon2D(*axes[:2], values, length, **how)
    model = noise(len(values) * time.n)
    return {
        name: (lambda one=one: one.rmatvec(one.matvec(model)))  # type: ignore[misc]
        for name, one in operators.items()
    }


def _stolt_against_time_domain(settings: Settings) -> Table:
    time, count = Grid(settings.scaled(1000, 64), 0.0, _DT), settings.scaled(256, 16)
    traces, speeds = Grid(count, 0.0, _DX), (1500.0, 1600.0, 1700.0, 1800.0, 1900.0)
    kinds: dict[str, Kind] = {"Time domain": "ashrt", "Stolt": "stolt"}
    works = {
        name: both_ways(Radon(kind, time, speeds, (traces,)).operator(traces.positions[:, None]))
        for name, kind in kinds.items()
    }
    seconds = best_seconds(
        works | _transforms(len(speeds), count, time.n), _ROUNDS * settings.repeats
    )
    rows: list[Row] = [{"Work": name, "Both ways, ms": 1000 * s} for name, s in seconds.items()]
    note = (
        f"ASHRT forward plus adjoint, on {time.n} samples, {count} traces, as many apexes and "
        f"{len(speeds)} velocities, with a dense random model and the full band; one thread. The "
        "last rows are the 2D FFTs of such a model alone, padded to twice its traces."
    )
    gain = seconds["Time domain"] / seconds["Stolt"]
    bound = Bound.at_least(10, "Speed of Stolt over the time domain", gain)
    return Table("Stolt against time-domain ASHRT", note, rows, [bound])


def _transforms(panels: int, count: int, nt: int) -> dict[str, Work]:
    """Why the operators have FFTs of their own."""
    model, length = noise(panels, count, nt), scipy.fft.next_fast_len(nt, real=True)
    over_time, across = TimeFFT(nt, length, np.ones(length // 2)), TraceFFT([count], [2 * count])
    padded = 2 * count, length
    return {
        "FFTs of rsfdeblend": lambda: over_time.adjoint(
            across.adjoint(across.forward(over_time.forward(model)))
        ),
        "FFTs of SciPy": lambda: scipy.fft.irfft(
            scipy.fft.ifft(scipy.fft.rfft2(model, padded), axis=1)[:, :count], length
        ),
    }
