"""The parameters of sfblendsynth, and the survey that they describe."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal

from rsfdeblend import ranges
from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Axis, Call, option
from rsfdeblend.synthetic.events import Diffractor, Event, Hyperbola, Linear, Reflector
from rsfdeblend.synthetic.geometry import TRACE_SAMPLES, Geometry
from rsfdeblend.synthetic.presets import KINDS, make_survey

Column = tuple[float, ...] | None
VELOCITY = 2000.0  # m/s

# The event that t0= lists for each kind, and the parameters that give its fields, in order.
LISTED: dict[str, tuple[Callable[..., Event], tuple[str, ...]]] = {
    "linear": (Linear, ("t0", "px", "py", "amp")),
    "hyperbolic": (Hyperbola, ("t0", "vel", "x0", "y0", "amp")),
    "vsp": (Reflector, ("t0", "vel", "dip", "amp")),
    "line": (Reflector, ("t0", "vel", "dip", "amp")),
}
DIFFRACTORS = Diffractor, ("difft0", "diffvel", "diffx0", "diffy0", "diffamp")
UNSET_COLUMNS = {"vel": VELOCITY, "diffvel": VELOCITY, "amp": 1.0, "diffamp": 1.0}  # others are 0


def _size(key: str, help: str, **details: Any) -> Any:
    by_kind = ", ".join(f"{getattr(preset.geometry, key):g}" for preset in KINDS.values())
    return option(None, help, unset=by_kind, **details)


@dataclass(frozen=True, kw_only=True)
class SynthOptions:
    kind: Literal["linear", "hyperbolic", "vsp", "line"] = option(
        "hyperbolic", "the kind of survey"
    )
    nt: int | None = _size("nt", "samples per trace", within=TRACE_SAMPLES)
    dt: float | None = _size("dt", "sample interval", unit="s", within=ranges.DURATION)
    nx: int | None = _size("nx", "number of shots along x", within=ranges.COUNT, aliases=("ns",))
    dx: float | None = _size(
        "dx", "shot spacing along x", unit="m", within=ranges.SPACING, aliases=("ds",)
    )
    ox: float | None = option(
        None,
        "x of the first shot",
        unit="m",
        within=ranges.POSITION,
        unset="centred on 0",
        aliases=("s0",),
    )
    ny: int | None = _size("ny", "number of shot lines along y", within=ranges.COUNT)
    dy: float | None = option(
        None, "spacing of the shot lines", unit="m", within=ranges.SPACING, unset="dx"
    )
    oy: float | None = option(
        None, "y of the first shot line", unit="m", within=ranges.POSITION, unset="centred on 0"
    )
    nz: int = option(1, "number of sources under each other; 2 is over/under", within=ranges.COUNT)
    dz: float = option(
        Geometry.dz, "depth from one source to the next", unit="m", within=ranges.SPACING
    )
    oz: float = option(
        0.0, "depth of the upper source; above 0 adds ghosts", unit="m", within=ranges.REACH
    )
    nr: int | None = _size("nr", "number of receivers", within=ranges.COUNT)
    dr: float | None = option(None, "receiver spacing", unit="m", within=ranges.SPACING, unset="dx")
    r0: float | None = option(
        None,
        "x of the first receiver, or its depth for kind=vsp",
        unit="m",
        within=ranges.POSITION,
        unset="centred on 0; in a well, 660*nt*dt",
    )
    freq: float | None = option(
        None,
        "peak frequency of the Ricker wavelet",
        unit="Hz",
        within=ranges.FREQUENCY,
        unset=", ".join(f"{one.frequency:g}" for one in KINDS.values()) + ", or 1/(6*dt) if lower",
    )
    t0: Column = option(
        None,
        "time of each event at zero offset, or at its apex",
        unit="s",
        within=ranges.TIME,
        unset="built in",
    )
    amp: Column = option(
        None, "amplitude of each event at its t0=", within=ranges.AMPLITUDE, unset="1"
    )
    px: Column = option(
        None,
        "slope of each event along x, for kind=linear",
        unit="s/m",
        within=ranges.SLOPE,
        unset="0",
    )
    py: Column = option(
        None,
        "slope of each event along y, for kind=linear",
        unit="s/m",
        within=ranges.SLOPE,
        unset="0",
    )
    vel: Column = option(
        None,
        "velocity of each event, unless kind=linear",
        unit="m/s",
        within=ranges.VELOCITY,
        unset=f"{VELOCITY:g}",
        aliases=("v",),
    )
    x0: Column = option(
        None,
        "x offset of each apex, for kind=hyperbolic",
        unit="m",
        within=ranges.POSITION,
        unset="0",
    )
    y0: Column = option(
        None,
        "y offset of each apex, for kind=hyperbolic",
        unit="m",
        within=ranges.POSITION,
        unset="0",
    )
    dip: Column = option(
        None,
        "dip of each reflector, for kind=vsp and line",
        unit="degrees",
        above=-90,
        below=90,
        unset="0",
    )
    difft0: Column = option(
        None,
        "two-way vertical time of each diffractor",
        unit="s",
        within=ranges.DURATION,
        unset="built in",
    )
    diffamp: Column = option(
        None, "amplitude of each diffractor", within=ranges.AMPLITUDE, unset="1"
    )
    diffvel: Column = option(
        None,
        "velocity above each diffractor",
        unit="m/s",
        within=ranges.VELOCITY,
        unset=f"{VELOCITY:g}",
        aliases=("diffv",),
    )
    diffx0: Column = option(
        None, "x of each diffractor", unit="m", within=ranges.POSITION, unset="0"
    )
    diffy0: Column = option(
        None, "y of each diffractor", unit="m", within=ranges.POSITION, unset="0"
    )
    noise: float = option(
        0.0, "standard deviation of added Gaussian noise", within=ranges.NOISE_LEVEL
    )
    seed: int = option(1, "seed of the noise", within=ranges.SEED)


def run(options: SynthOptions, call: Call) -> None:
    given = {key: value for key, value in vars(options).items() if value is not None}
    survey = make_survey(
        options.kind,
        events=_events(options.kind, {k: v for k, v in given.items() if isinstance(v, tuple)}),
        frequency=options.freq,
        noise=options.noise,
        seed=options.seed,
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
