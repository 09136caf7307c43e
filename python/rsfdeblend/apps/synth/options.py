"""The parameters of sfblendsynth."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from rsfdeblend import ranges
from rsfdeblend.rsf import option
from rsfdeblend.synthetic import noises
from rsfdeblend.synthetic.field import design, sweeps
from rsfdeblend.synthetic.field.design import Design
from rsfdeblend.synthetic.field.fleets import FLEETS, SLIP, VIBRATORS, Crew
from rsfdeblend.synthetic.field.kinds import FIELD_KINDS
from rsfdeblend.synthetic.field.spreads import CHANNEL_SPACING, NEAR_OFFSET, NODE_SPACING
from rsfdeblend.synthetic.geometry import TRACE_SAMPLES, Geometry
from rsfdeblend.synthetic.presets import KINDS

Column = tuple[float, ...] | None
VELOCITY = 2000.0  # m/s

_FIELD = [FIELD_KINDS[kind] for kind in ("node", "land", "streamer", "vibroseis")]
_FREQUENCIES = [one.frequency for one in KINDS.values()] + [one.frequency for one in _FIELD]


def _size(key: str, help: str, **details: Any) -> Any:
    plans = [one.geometry for one in KINDS.values()] + [one.design for one in _FIELD]
    by_kind = ", ".join(f"{getattr(plan, key):g}" for plan in plans)
    return option(None, help, unset=by_kind, **details)


def _of_field(key: str, help: str, **details: Any) -> Any:
    return option(None, help, unset=f"{getattr(Design, key):g}", **details)


def _of_crew(key: str, help: str, **details: Any) -> Any:
    details.setdefault("unset", f"{getattr(Crew, key):g}")
    return option(None, f"vibroseis: {help}", **details)


def _level(help: str) -> Any:
    return option(None, f"noise, as RMS over the trace's: {help}", within=noises.LEVEL, unset="0")


@dataclass(frozen=True, kw_only=True)
class SynthOptions:
    kind: Literal[
        "linear",
        "hyperbolic",
        "vsp",
        "line",
        "node",
        "obstacle",
        "compressive",
        "coil",
        "grid",
        "land",
        "streamer",
        "vibroseis",
        "noise",
    ] = option("hyperbolic", "the kind of survey, or noise for a recording on standard input")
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
    places: Path | None = option(
        None, "a log with the x and y of each shot, as from sfshottimes olog=", unset="a grid"
    )
    sx: Path | None = option(None, "x of each shot, in place of places=", unit="m", unset="a grid")
    sy: Path | None = option(None, "y of each shot", unit="m", unset="0 with sx=")
    nz: int | None = option(
        None, "number of sources under each other; 2 is over/under", within=ranges.COUNT, unset="1"
    )
    dz: float | None = option(
        None,
        "depth from one source to the next",
        unit="m",
        within=ranges.SPACING,
        unset=f"{Geometry.dz:g}",
    )
    oz: float | None = option(
        None,
        "depth of the upper source; above 0 adds ghosts",
        unit="m",
        within=ranges.REACH,
        unset=f"0; {Design.oz:g} in field surveys at sea",
    )
    nr: int | None = _size(
        "nr", "number of receivers, or of channels per cable", within=ranges.COUNT
    )
    dr: float | None = option(
        None,
        "receiver spacing",
        unit="m",
        within=ranges.SPACING,
        unset=f"dx; nodes {NODE_SPACING}*dx, streamer {CHANNEL_SPACING:g}, land the whole line",
    )
    r0: float | None = option(
        None,
        "x of the first receiver; its depth for kind=vsp, its offset for kind=streamer",
        unit="m",
        within=ranges.POSITION,
        unset=f"centred on 0; in a well, 660*nt*dt; streamer {NEAR_OFFSET:g}",
    )
    freq: float | None = option(
        None,
        "peak frequency of the Ricker wavelet",
        unit="Hz",
        within=ranges.FREQUENCY,
        unset=", ".join(f"{one:g}" for one in _FREQUENCIES) + ", or 1/(6*dt) if lower",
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
    seed: int = option(
        1, "seed of the noise, and of a field survey's places and times", within=ranges.SEED
    )
    guns: int | None = option(
        None,
        "field: sources side by side, which take turns; 2 is flip-flop",
        within=design.GUNS,
        unset="2, or 1 if ny is odd or nz above 1",
    )
    vessels: int | None = _of_field(
        "vessels", "field: vessels or land crews at work at once", within=design.VESSELS
    )
    cables: int | None = _of_field("cables", "field: streamers side by side", within=design.CABLES)
    ratio: float | None = _of_field(
        "ratio", "field: how many times longer the unblended survey takes", within=design.RATIO
    )
    dither: float | None = option(
        None,
        "field: each shot is late by a uniform draw from 0 to this",
        unit="s",
        within=design.DITHER,
        unset="the interval, vessels*nz*nt*dt/ratio; vibroseis half of slip=, or of sweep=",
    )
    speed: float | None = _of_field(
        "speed",
        "field: how fast the dither carries a shot along its line",
        unit="m/s",
        within=design.SPEED,
    )
    recharge: float | None = _of_field(
        "recharge",
        "field: least time between two shots of one gun",
        unit="s",
        within=design.DITHER,
        aliases=("gap",),
    )
    wander: float | None = option(
        None,
        "field: RMS distance of a line from its straight course",
        unit="m",
        within=design.WANDER,
        unset=f"{Design.wander:g}; land {FIELD_KINDS['land'].design.wander:g}; "
        f"vibroseis {FIELD_KINDS['vibroseis'].design.wander:g}",
    )
    feather: float | None = _of_field(
        "feather",
        "field: RMS angle between a streamer and its sail line",
        unit="degrees",
        within=design.FEATHER,
    )
    radius: float | None = option(
        None,
        "field: radius of the obstacle, or of the coils",
        unit="m",
        within=design.RADIUS,
        unset="1/10, or 1/4, of the survey's shorter side",
    )
    azimuth: float | None = _of_field(
        "azimuth",
        "field: direction of x on the map, clockwise from north",
        unit="degrees",
        within=design.AZIMUTH,
    )
    fleets: int | None = _of_crew("fleets", "fleets at work at once", within=FLEETS)
    vibrators: int | None = _of_crew("vibrators", "vibrators in a fleet", within=VIBRATORS)
    slip: float | None = option(
        None,
        "vibroseis: the fleets take turns, at least this far apart",
        unit="s",
        within=SLIP,
        unset="each fleet sweeps when it is ready",
    )
    sweep: float | None = _of_crew("sweep", "length of the sweep", unit="s", within=sweeps.LENGTH)
    flo: float | None = _of_crew(
        "flo", "first frequency of the sweep", unit="Hz", within=sweeps.BAND_EDGE
    )
    fhi: float | None = _of_crew(
        "fhi",
        "last frequency of the sweep",
        unit="Hz",
        within=sweeps.BAND_EDGE,
        unset=f"{Crew.fhi:g}, or 0.4/dt if lower",
    )
    taper: float | None = _of_crew(
        "taper", "length of the taper at each end of the sweep", unit="s", within=sweeps.TAPER
    )
    distortion: float | None = _of_crew(
        "distortion", "RMS of the harmonics over the fundamental's", within=sweeps.DISTORTION
    )
    swell: float | None = _level("gusts of low frequencies")
    traffic: float | None = _level("passing vehicles")
    spikes: float | None = _level("single samples")
    hum: float | None = _level("the mains")
    bias: float | None = _level("a constant")
    interference: float | None = _level("another crew's shots")
    mains: float | None = option(
        None,
        "frequency of hum=",
        unit="Hz",
        within=ranges.FREQUENCY,
        unset=f"{noises.Noises.mains:g}",
    )
    rep: bool | None = option(None, "replace the recording by those noises alone", unset="n")
    otfile: Path | None = option(None, "output, of a field survey: its SEG-Y trace headers")
    otimes: Path | None = option(
        None, "output, as RSF: the firing times of a field survey, or of interference="
    )
    olog: Path | None = option(None, "output, of a field survey: its shot log, as text or VAPS")
    opilot: Path | None = option(None, "output, of vibroseis: the pilot, as RSF or .sgy")
    oforce: Path | None = option(None, "output, of vibroseis: the ground forces, as RSF or .sgy")
    orecord: Path | None = option(
        None, "output, of vibroseis: the uncorrelated records, as RSF or .sgy"
    )
    ocorrelated: Path | None = option(
        None, "output, of vibroseis: the unblended shots after correlation, as RSF or .sgy"
    )
