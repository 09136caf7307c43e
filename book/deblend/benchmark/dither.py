"""How much dither a deep, weak target needs, with shots that the vessel's speed really moves."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

import rsfdeblend
from benchmark.processes import Workshop
from benchmark.settings import Settings
from benchmark.tables import Row, Table
from rsfdeblend.synthetic.events import Diffractor, Event, Hyperbola, Linear

_DITHERS = 0.05, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0  # s
_SPACING, _SPEED = 25.0, 2.5  # m between the shots of one gun; m/s
_NT, _DT, _FREQUENCY = 1000, 0.008, 20.0
_TARGET = 5.0  # s; from here on, the next shots' first arrivals lie on the trace
_SPARSE: list[Event] = [
    Hyperbola(0.6, 1520),
    Hyperbola(1.1, 1650, 100, amplitude=-0.5),
    Diffractor(1.4, 1700, -400, amplitude=0.15),
    Hyperbola(1.9, 1900, -150, amplitude=0.25),
    Hyperbola(3.0, 2300, 200, amplitude=-0.1),
    Hyperbola(5.5, 3000, -300, amplitude=0.03),
    Hyperbola(6.2, 3200, 250, amplitude=-0.03),
    Hyperbola(7.0, 3400, amplitude=0.03),
]


class _Case(NamedTuple):
    events: list[Event]
    guns: int
    is_moved: bool = True  # the shots, by their dither
    is_told: bool = True  # the separation, where they are


def measure(settings: Settings, _: Workshop) -> Iterator[Table]:
    points, draws = settings.scaled(96, 32), settings.scaled(5, 1)

    def rows(columns: Mapping[str, _Case]) -> list[Row]:
        return [
            {"Dither, s": f"{dither:g}"}
            | {
                name: float(np.median([_db(case, points, dither, seed) for seed in range(draws)]))
                for name, case in columns.items()
            }
            for dither in _DITHERS
        ]

    curved, flat = _layers()
    earths = {"Curved": curved, "Flat": flat, "Sparse": _SPARSE}
    yield Table(
        "Dither for a deep target",
        f"The dB of `sfdeblend` from {_TARGET:g} to {_NT * _DT:g} s, where the events have about "
        f"0.03 of the first one's amplitude; medians of {draws} draws. Each of 2 or 3 guns fires "
        f"{points} shots {_SPACING:g} m apart at {_SPEED:g} m/s, with a wavelet of "
        f"{_FREQUENCY:g} Hz.",
        rows({f"{name}, {n}": _Case(one, n) for name, one in earths.items() for n in (2, 3)}),
    )
    withheld = _Case(_SPARSE, 3, is_told=False)
    yield Table(
        "Ignoring the vessel",
        "The same for the sparse earth and 3 guns, if the separation is given no positions.",
        rows({"Shots moved": withheld, "Shots not moved": withheld._replace(is_moved=False)}),
    )


def _layers() -> tuple[list[Event], list[Event]]:
    """Forty reflections as a node sees them, and as a streamer's channel does."""
    rng = np.random.default_rng(0)
    times = np.sort(np.append(0.6, rng.uniform(0.7, 7.7, 39)))
    heights = rng.choice([-1, 1], 40) * rng.uniform(0.5, 1, 40) * (0.6 / times) ** 1.5
    layers = list(zip(times, heights, strict=True))
    return (
        [Hyperbola(t0, 1400 + 270 * t0, rng.uniform(-200, 200), 0, one) for t0, one in layers],
        [Linear(t0, rng.uniform(-3e-5, 3e-5), 0, one) for t0, one in layers],
    )


def _db(case: _Case, points: int, dither: float, seed: int) -> float:
    events, guns, is_moved, is_told = case
    vessel = points * guns, _SPACING / guns, _SPEED
    plan = rsfdeblend.sail_plan(*vessel, guns=guns, dither=dither, seed=seed)
    fired = plan if is_moved else rsfdeblend.sail_plan(*vessel, guns=guns, dither=0)
    times, x, y = (one.reshape(-1, guns).T for one in (plan.times, fired.x, fired.y))
    shots = rsfdeblend.make_survey(
        "hyperbolic", events=events, frequency=_FREQUENCY, nt=_NT, dt=_DT, sx=x, sy=y
    ).traces()
    places: dict[str, Any] = {"sx": x, "sy": y} if is_told else {}
    clean = rsfdeblend.fourier(rsfdeblend.blend(shots, times, _DT), times, along=2, **places)
    first = round(_TARGET / _DT)
    return rsfdeblend.quality_db(shots[..., first:], np.asarray(clean)[..., first:])
