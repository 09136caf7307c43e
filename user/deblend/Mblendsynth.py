"""Unblended synthetic surveys, to blend and to separate again.

kind=linear      three crossing linear events
kind=hyperbolic  apex-shifted hyperbolas and diffractions
kind=vsp         a carpet of shots over receivers in a well
kind=line        a 2D fixed spread over dipping reflectors and diffractors

The axes are time, shot x, shot y, source depth and receiver; each of the last
three is there only if it is longer than 1. Defaults that depend on the kind are
listed in the order above. t0= or difft0= replaces the events of the kind, and
the lists that go with them are padded with their last value.
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal

from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Axis, Call, Program, option
from rsfdeblend.synthetic.events import Diffractor, Event, Hyperbola, Linear, Reflector
from rsfdeblend.synthetic.geometry import Geometry
from rsfdeblend.synthetic.presets import KINDS, make_survey

Column = tuple[float, ...] | None
VELOCITY = 2000.0  # m/s

# The event that t0= lists for each kind, and the parameters that give its fields, in order.
LISTED: dict[str, tuple[Callable[..., Event], tuple[str, ...]]] = {
    "linear": (Linear, ("t0", "px", "py", "amp")),
    "hyperbolic": (Hyperbola, ("t0", "v", "x0", "y0", "amp")),
    "vsp": (Reflector, ("t0", "v", "dip", "amp")),
    "line": (Reflector, ("t0", "v", "dip", "amp")),
}
DIFFRACTORS = Diffractor, ("difft0", "diffv", "diffx0", "diffy0", "diffamp")
UNSET_COLUMNS = {"v": VELOCITY, "diffv": VELOCITY, "amp": 1.0, "diffamp": 1.0}  # the others are 0


def _size(key: str, help: str, **details: Any) -> Any:
    by_kind = ", ".join(f"{getattr(preset.geometry, key):g}" for preset in KINDS.values())
    return option(None, help, above=0, unset=by_kind, **details)


@dataclass(frozen=True, kw_only=True)
class Options:
    kind: Literal["linear", "hyperbolic", "vsp", "line"] = option("hyperbolic", "the survey")
    nt: int | None = _size("nt", "samples per trace")
    dt: float | None = _size("dt", "sample interval", unit="seconds")
    nx: int | None = _size("nx", "shots along x")
    dx: float | None = _size("dx", "shot spacing", unit="metres")
    ox: float | None = option(None, "x of the first shot", unit="metres", unset="centred on 0")
    ny: int | None = _size("ny", "shot lines along y")
    dy: float | None = option(None, "line spacing", unit="metres", above=0, unset="dx")
    oy: float | None = option(None, "y of the first line", unit="metres", unset="centred on 0")
    nz: int = option(1, "sources under each other; 2 is over/under", least=1)
    dz: float = option(Geometry.dz, "depth from one source to the next", unit="metres", above=0)
    oz: float = option(0.0, "depth of the upper source; above 0 adds ghosts", unit="metres")
    nr: int | None = _size("nr", "receivers")
    dr: float | None = option(None, "receiver spacing", unit="metres", above=0, unset="dx")
    r0: float | None = option(
        None,
        "x of the first receiver, or its depth for kind=vsp",
        unit="metres",
        unset="centred on 0; in a well, 660*nt*dt",
    )
    freq: float | None = option(
        None,
        "peak frequency of the Ricker wavelet",
        unit="Hz",
        above=0,
        unset=", ".join(f"{one.frequency:g}" for one in KINDS.values()) + ", or 1/(6*dt) if lower",
    )
    t0: Column = option(
        None, "time of each event at zero offset, or at its apex", unit="seconds", unset="built in"
    )
    amp: Column = option(None, "their amplitudes at t0", unset="1")
    px: Column = option(None, "their slopes along x, for kind=linear", unit="s/m", unset="0")
    py: Column = option(None, "their slopes along y, for kind=linear", unit="s/m", unset="0")
    v: Column = option(None, "their velocities, if curved", unit="m/s", unset=f"{VELOCITY:g}")
    x0: Column = option(None, "x offsets of the apexes of hyperbolas", unit="metres", unset="0")
    y0: Column = option(None, "y offsets of the apexes of hyperbolas", unit="metres", unset="0")
    dip: Column = option(
        None, "their dips, for kind=vsp and line", unit="degrees", above=-90, below=90, unset="0"
    )
    difft0: Column = option(
        None, "two-way vertical time of each diffractor", unit="seconds", unset="built in"
    )
    diffamp: Column = option(None, "amplitudes of the diffractors", unset="1")
    diffv: Column = option(None, "velocities of the diffractors", unit="m/s", unset=f"{VELOCITY:g}")
    diffx0: Column = option(None, "x of the diffractors", unit="metres", unset="0")
    diffy0: Column = option(None, "y of the diffractors", unit="metres", unset="0")
    noise: float = option(0.0, "standard deviation of added Gaussian noise", least=0)
    seed: int = option(1, "seed of the noise", least=0)


def run(par: Options, call: Call) -> None:
    given = {key: value for key, value in asdict(par).items() if value is not None}
    survey = make_survey(
        par.kind,
        events=_events(par.kind, {k: v for k, v in given.items() if isinstance(v, tuple)}),
        frequency=par.freq,
        noise=par.noise,
        seed=par.seed,
        **{size.name: given[size.name] for size in fields(Geometry) if size.name in given},
    )
    output = call.output([Axis(**asdict(axis)) for axis in survey.geometry.axes])
    for block in survey.blocks():
        output.write(block)


def _events(kind: str, columns: dict[str, tuple[float, ...]]) -> list[Event] | None:
    """The events that the list parameters describe, or None to keep those of the kind."""
    tables = LISTED[kind], DIFFRACTORS
    if foreign := sorted(set(columns).difference(*(keys for _, keys in tables))):
        usable = "=, ".join(LISTED[kind][1])
        raise InputError(f"{foreign[0]}= does not apply to kind={kind}; its events take {usable}=")
    events: list[Event] = []
    for event, keys in tables:
        count = len(columns.get(keys[0], ()))
        for key in keys:
            if len(columns.get(key, ())) > count:
                raise InputError(f"{key}= has more values than {keys[0]}=; give each event a time")
        table = [columns.get(key, (UNSET_COLUMNS.get(key, 0.0),)) for key in keys]
        events += [event(*(one[min(i, len(one) - 1)] for one in table)) for i in range(count)]
    return events or None


main = Program(
    "sfblendsynth",
    Options,
    run,
    __doc__,
    """
    sfblendsynth nr=4 noise=0.01 > shots.rsf
    sfblendsynth kind=vsp nx=205 ny=205 > carpet.rsf
    sfblendsynth kind=linear t0=0.3,0.6 px=4e-4,-2e-4 amp=1,0.003 > weak.rsf
    """,
    stdin="unused",
)
