"""The kinds of field survey: their defaults, the keys that they take, and how each is laid out."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.random import Generator

from rsfdeblend import ranges
from rsfdeblend.errors import InputError
from rsfdeblend.synthetic.blocks import require_recordable, usual_frequency
from rsfdeblend.synthetic.field import earths, marine
from rsfdeblend.synthetic.field.design import GUNS, Design
from rsfdeblend.synthetic.field.fleets import Crew
from rsfdeblend.synthetic.field.land import crooked_line
from rsfdeblend.synthetic.field.shots import Shots
from rsfdeblend.synthetic.field.spreads import Spread, Streamers, nodes
from rsfdeblend.synthetic.field.survey import FieldSurvey
from rsfdeblend.synthetic.field.sweeps import highest_frequency
from rsfdeblend.synthetic.field.vibroseis import VibroseisSurvey
from rsfdeblend.synthetic.field.waves import Wavefield

FieldKind = Literal["node", "obstacle", "compressive", "coil", "grid", "land", "streamer"]

# From the design, the water depth, and the random numbers for the shots and for the receivers.
Layout = Callable[[Design, float, Generator, Generator], tuple[Shots, Spread]]

_COMMON = "nt", "dt", "nx", "dx", "ny", "dy", "nr", "dr", "r0", "ratio", "dither", "azimuth"
_SAILING = "guns", "oz", "speed", "wander"
_OF_CREW = tuple(one.name for one in fields(Crew))


@dataclass(frozen=True)
class FieldPreset:
    """`frequency` is the wavelet's peak in Hz. `keys` are the fields of `Design` that apply.

    Vibrators have no `layout`, since theirs follows from the `Crew`, whose fields they take too.
    """

    design: Design
    frequency: float
    earth: Callable[[Design, float], Wavefield]
    layout: Layout | None
    keys: tuple[str, ...]


def _over_nodes(
    shooting: Callable[[Design, Generator], Shots],
    design: Design,
    depth: float,
    for_shots: Generator,
    for_receivers: Generator,
) -> tuple[Shots, Spread]:
    return shooting(design, for_shots), nodes(design, depth, for_receivers)


def _towing(
    design: Design, depth: float, for_shots: Generator, for_receivers: Generator
) -> tuple[Shots, Spread]:
    shots = marine.sail_lines(design, for_shots)
    return shots, Streamers.towed(design, shots, for_receivers)


def _node_preset(shooting: Callable[[Design, Generator], Shots], *keys: str) -> FieldPreset:
    # At 37.5 m the direct wave is aliased above 20 Hz, and most reflections are not.
    design = Design(nx=42, dx=37.5, ny=36, dy=37.5, guns=2)
    layout = partial(_over_nodes, shooting)
    return FieldPreset(design, 12.0, earths.under_nodes, layout, (*_COMMON, "vessels", *keys))


FIELD_KINDS = {
    "node": _node_preset(marine.sail_lines, *_SAILING, "recharge"),
    "obstacle": _node_preset(marine.around_obstacle, *_SAILING, "radius"),
    "compressive": _node_preset(marine.compressive, *_SAILING, "recharge"),
    "coil": _node_preset(marine.coils, *_SAILING, "recharge", "radius"),
    "grid": _node_preset(marine.exact_grid, "guns", "oz", "recharge"),
    "land": FieldPreset(
        Design(nx=200, dx=15.0, dy=15.0, oz=0.0, nr=8, wander=40.0),
        25.0,
        earths.under_land,
        lambda design, _, rng, __: crooked_line(design, rng),
        (*_COMMON, "vessels", "wander"),
    ),
    "streamer": FieldPreset(
        Design(nx=100, dx=37.5, ny=2, dy=37.5, nr=16, guns=2),
        20.0,
        earths.under_streamers,
        _towing,
        (*_COMMON, *_SAILING, "recharge", "nz", "dz", "cables", "feather"),
    ),
    "vibroseis": FieldPreset(
        Design(nx=160, dx=10.0, dy=10.0, oz=0.0, nr=4, wander=20.0),
        25.0,
        earths.under_land,
        None,
        (*(key for key in _COMMON if key != "ratio"), "wander", *_OF_CREW),
    ),
}


def make_field_survey(
    kind: str, *, frequency: float | None = None, noise: float = 0.0, seed: int = 1, **sizes: Any
) -> FieldSurvey:
    """A survey of one of the `FIELD_KINDS`. `sizes` are fields of `Design`."""
    if kind not in FIELD_KINDS:
        raise InputError(f"no field survey is called {kind}; use {', '.join(FIELD_KINDS)}")
    preset = FIELD_KINDS[kind]
    if foreign := [key for key in sizes if key not in preset.keys]:
        usable = "=, ".join(preset.keys)
        raise InputError(f"{foreign[0]}= does not apply to kind={kind}, which takes {usable}=")
    of_crew = {key: sizes.pop(key) for key in _OF_CREW if key in sizes}
    design = replace(preset.design, **_implied(kind, sizes) | sizes)
    if frequency is None:
        frequency = usual_frequency(preset.frequency, design.dt)
    require_recordable(frequency, design.dt, noise, seed)
    wavefield = preset.earth(design, frequency)
    if preset.layout is None:
        of_crew.setdefault("fhi", min(Crew.fhi, highest_frequency(design.dt)))
        return VibroseisSurvey.laid_out(design, Crew(**of_crew), wavefield, noise, seed)
    # Streams of their own put the nodes at the same places under every kind of shooting.
    streams = np.random.default_rng(seed).spawn(2)
    shots, spread = preset.layout(design, wavefield.water_depth, *streams)
    return FieldSurvey(design, shots, spread, wavefield, noise, seed)


def _implied(kind: str, sizes: dict[str, Any]) -> dict[str, Any]:
    """The defaults that follow from the sizes that are given."""
    ranges.COUNT.require_given(ny=sizes.get("ny"), nz=sizes.get("nz"))
    GUNS.require_given(guns=sizes.get("guns"))
    implied = {"dy": sizes["dx"]} if "dx" in sizes else {}
    if (sizes.get("ny") or 0) % 2 or (sizes.get("nz") or 1) > 1:
        implied["guns"] = 1
    if kind == "streamer":  # one sail line
        implied["ny"] = (implied | sizes).get("guns", FIELD_KINDS[kind].design.guns)
    return implied
