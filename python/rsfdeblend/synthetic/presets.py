"""Ready-made surveys of any size.

Event times are fractions of the trace length, and positions are fractions of the shot line, so
that a small survey for a test shows the same events as a large one for a benchmark.
"""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from typing import Any, Literal, NamedTuple, overload

from rsfdeblend import ranges
from rsfdeblend.errors import InputError
from rsfdeblend.synthetic.blocks import usual_frequency
from rsfdeblend.synthetic.events import Diffractor, Direct, Event, Hyperbola, Linear, Reflector
from rsfdeblend.synthetic.field.kinds import FIELD_KINDS, FieldKind, make_field_survey
from rsfdeblend.synthetic.field.survey import FieldSurvey
from rsfdeblend.synthetic.field.vibroseis import VibroseisSurvey
from rsfdeblend.synthetic.geometry import Geometry, placed
from rsfdeblend.synthetic.surveys import SyntheticSurvey

_WELL_VELOCITY = 2300.0  # m/s, from the surface down to the first receiver
_WELL_TOP = 660.0  # metres per second of trace: the thesis' 1350 m on the default 2.048 s


@overload
def make_survey(
    kind: Literal["vibroseis"],
    *,
    frequency: float | None = ...,
    noise: float = ...,
    seed: int = ...,
    **sizes: Any,
) -> VibroseisSurvey: ...
@overload
def make_survey(
    kind: FieldKind,
    *,
    frequency: float | None = ...,
    noise: float = ...,
    seed: int = ...,
    **sizes: Any,
) -> FieldSurvey: ...
@overload
def make_survey(
    kind: str,
    *,
    events: Sequence[Event] | None = ...,
    frequency: float | None = ...,
    noise: float = ...,
    seed: int = ...,
    **sizes: Any,
) -> SyntheticSurvey: ...
def make_survey(
    kind: str,
    *,
    events: Sequence[Event] | None = None,
    frequency: float | None = None,
    noise: float = 0.0,
    seed: int = 1,
    **sizes: Any,
) -> SyntheticSurvey | FieldSurvey:
    """A survey of one of the `KINDS`; `make_survey("vsp", nx=32, ny=32).traces()` is an array.

    `sizes` are fields of `Geometry`, and replace those of the kind. `events` replace its events,
    except that a well always records the direct wave. sx= and sy= are the places of the shots, as
    from `sail_plan`; their shape gives nx, ny and nz. For the rest see `SyntheticSurvey`.

    One of the `FIELD_KINDS` gives a `FieldSurvey`, with coordinates and firing times. Its `sizes`
    are fields of `Design`, and for "vibroseis" of `Crew` too.
    """
    if kind in FIELD_KINDS:
        if events is not None:
            raise InputError(f"events= does not apply to kind={kind}, whose events are built in")
        return make_field_survey(kind, frequency=frequency, noise=noise, seed=seed, **sizes)
    if kind not in KINDS:
        raise InputError(f"no survey is called {kind}; use {', '.join([*KINDS, *FIELD_KINDS])}")
    preset = KINDS[kind]
    places = None
    if "sx" in sizes or "sy" in sizes:
        places, sizes = placed(sizes.pop("sx", None), sizes.pop("sy", None), sizes)
    known = [size.name for size in fields(Geometry)]
    if unknown := [name for name in sizes if name not in known]:
        raise InputError(f"{unknown[0]}= is no size of a survey; use {', '.join(known)}")
    geometry = replace(preset.geometry, **sizes)
    if frequency is None:
        frequency = usual_frequency(preset.frequency, geometry.dt)
        if frequency not in ranges.FREQUENCY:
            raise InputError(f"dt={geometry.dt:g} is too long for any wavelet; give it in seconds")
    if events is None:
        events = preset.events(geometry)
    if geometry.well:
        top = _WELL_TOP * geometry.duration
        if geometry.r0 is None:
            if top not in ranges.POSITION:
                raise InputError(f"no well is deep enough for dt={geometry.dt:g}; give seconds")
            geometry = replace(geometry, r0=float(f"{top:.3g}"))
        events = [Direct(top / _WELL_VELOCITY, _WELL_VELOCITY), *events]
    return SyntheticSurvey(geometry, events, frequency, noise, seed, places)


def _crossing_lines(geometry: Geometry) -> list[Event]:
    """Three linear events: a Hankel matrix of rank 3 at every frequency (Cheng, 2017, 4.3.1)."""
    length, shots = geometry.duration, geometry.axes[1]
    # At most 1.5 samples per trace, and little enough to stay within the trace at the line's ends.
    slope = min(1.5 * geometry.dt, 0.5 * length / max(geometry.nx, geometry.ny)) / shots.d
    return [
        Linear(0.5 * length, 0.9 * slope, 0.2 * slope, 1.0),
        Linear(0.38 * length, -0.15 * slope, -0.4 * slope, -0.7),
        Linear(0.49 * length, -slope, 0.3 * slope, 0.8),
    ]


def _shifted_hyperbolas(geometry: Geometry) -> list[Event]:
    length, reach = geometry.duration, geometry.nx * geometry.dx / 2
    reflections = [  # time, velocity, apex x, apex y, amplitude
        (0.14, 1620, 0.00, 0.00, 1.00),
        (0.27, 1790, -0.22, 0.10, -0.65),
        (0.41, 2010, 0.31, -0.15, 0.55),
        (0.56, 2230, -0.12, 0.25, 0.40),
        (0.70, 2480, 0.45, 0.05, -0.35),
        (0.84, 2760, -0.36, -0.20, 0.28),
    ]
    diffractions = [(0.33, 1880, -0.55, 0.2, 0.30), (0.61, 2300, 0.60, -0.3, -0.22)]
    return [
        shape(time * length, velocity, x * reach, y * reach, amplitude)
        for shape, table in ((Hyperbola, reflections), (Diffractor, diffractions))
        for time, velocity, x, y, amplitude in table
    ]


def _layers_below_well(geometry: Geometry) -> list[Event]:
    """Upgoing waves, at the sampling and wavelet of Cheng (2017), section 3.3.1."""
    layers = [  # two-way time from the surface, velocity, dip, amplitude
        (0.76, 2450, 0.0, 0.26),
        (0.85, 2560, 3.0, -0.22),
        (0.93, 2680, -4.0, 0.18),
        (1.03, 2830, 6.0, 0.14),
        (1.10, 2940, -2.0, -0.12),
    ]
    return [Reflector(time * geometry.duration, *rest) for time, *rest in layers]


def _layers_and_points(geometry: Geometry) -> list[Event]:
    length, reach = geometry.duration, geometry.nx * geometry.dx / 2
    return [
        Reflector(0.22 * length, 1520, 0.0, 1.0),
        Reflector(0.38 * length, 1740, -4.0, 0.55),
        Reflector(0.55 * length, 1960, 7.0, -0.45),
        Reflector(0.74 * length, 2280, -2.5, 0.35),
        Diffractor(0.46 * length, 1850, 0.4 * reach, 0.0, 0.2),
        Diffractor(0.65 * length, 2100, -0.5 * reach, 0.0, -0.15),
    ]


class Preset(NamedTuple):
    """The defaults of one kind of survey; `frequency` is the wavelet's peak in Hz."""

    geometry: Geometry
    frequency: float
    events: Callable[[Geometry], list[Event]]


KINDS = {
    "linear": Preset(Geometry(256, 0.004, 64, 12.5), 20.0, _crossing_lines),
    "hyperbolic": Preset(Geometry(500, 0.004, 120, 12.5), 20.0, _shifted_hyperbolas),
    "vsp": Preset(Geometry(256, 0.008, 64, 16.67, ny=64, well=True), 15.4, _layers_below_well),
    "line": Preset(Geometry(376, 0.004, 64, 12.5, nr=64), 20.0, _layers_and_points),
}
