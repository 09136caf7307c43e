"""What lies under the field surveys.

Times are fractions of the trace length, and the diffractors are spread over the area of the shots,
so that a survey of any size shows all events. Nothing here is random.
"""

from dataclasses import replace

from rsfdeblend.errors import InputError
from rsfdeblend.synthetic.events import WATER_VELOCITY
from rsfdeblend.synthetic.field.design import Design
from rsfdeblend.synthetic.field.waves import (
    Horizon,
    Scatterer,
    SurfaceWave,
    WaterWave,
    Wave,
    Wavefield,
)

_SHORTEST = 0.5  # s; shorter traces keep this earth, whose water is deep enough for guns and cables
_SEA_FLOOR = 0.2  # its two-way time, in trace lengths
_FLOOR_REFLECTIVITY = 0.35
_WATER_MULTIPLES = 4  # the next would arrive after the trace's end
_QUALITY = 3.75  # Q per period in the trace, so its end is as weak for any length and wavelet
_HORIZONS = [  # time, velocity, reflectivity, px and py in ms/km, fold, wavelength in km per s
    (0.31, 1650, 0.30, 25, -15, 0.004, 0.9),
    (0.42, 1820, -0.26, -50, 30, 0.007, 1.3),
    (0.53, 2000, 0.24, 70, 45, 0.010, 1.1),
    (0.65, 2220, -0.24, -35, -75, 0.012, 1.6),
    (0.77, 2450, 0.22, 95, -25, 0.010, 1.2),
    (0.88, 2700, -0.22, -70, 55, 0.014, 1.9),
    (0.96, 2900, 0.20, 30, 80, 0.008, 1.4),
]
_SCATTERERS = [  # time, velocity, strength, x and y in lengths and widths of the survey
    (0.36, 1720, 0.12, -0.27, 0.18),
    (0.48, 1900, -0.12, 0.31, -0.22),
    (0.59, 2100, 0.10, 0.04, 0.35),
    (0.71, 2330, -0.10, -0.38, -0.30),
]
_GROUND_ROLL = [  # frequency over the wavelet's, and velocity: long waves reach faster rock
    (0.28, 640),
    (0.38, 560),
    (0.50, 490),
    (0.64, 440),
]


def under_nodes(design: Design, frequency: float) -> Wavefield:
    """For receivers on a flat sea floor. The direct wave straight down has a height of 1."""
    depth = _water_depth(design)
    water = [
        Wave(WaterWave(depth, (-_FLOOR_REFLECTIVITY) ** order, 2 * order * depth), frequency)
        for order in range(_WATER_MULTIPLES + 1)
    ]
    below = _subsurface(design, frequency, depth / WATER_VELOCITY)
    return Wavefield([*water, *below, *_peg_legs(below, depth)], depth)


def under_streamers(design: Design, frequency: float) -> Wavefield:
    """For receivers near the surface. The sea floor at zero offset has a height of about 1."""
    depth = _water_depth(design)
    t0 = 2 * depth / WATER_VELOCITY
    waves = [Wave(WaterWave(2 * depth), frequency)]
    for legs in range(1, _WATER_MULTIPLES + 2):
        # Each bounce adds the floor's time again, and with it the floor's relief.
        floor = Horizon(
            legs * t0,
            WATER_VELOCITY,
            t0 * (-_FLOOR_REFLECTIVITY) ** (legs - 1),
            px=legs * 8e-6,
            py=legs * -1e-5,
            fold=legs * 0.015 * t0,
            wavelength=6 * depth,
        )
        waves.append(Wave(floor, frequency))
    below = _subsurface(design, frequency, 0.35 * t0)
    return Wavefield([*waves, *below, *_peg_legs(below, depth)], depth)


def under_land(design: Design, frequency: float) -> Wavefield:
    """For sources and receivers at the surface. The first break at the source has a height of 1."""

    def at_surface(share: float, velocity: float, amplitude: float, decay: float) -> SurfaceWave:
        # A zero-phase wavelet at offset 0 would be cut in half by the firing time.
        return SurfaceWave(1.2 / (share * frequency), velocity, amplitude, decay)

    waves = [
        Wave(at_surface(1, 900, 1.0, 1.5), frequency, 20),
        Wave(at_surface(1, 1900, 0.05, 0.75), frequency, 60),
        *(
            Wave(at_surface(share, velocity, 0.06, 0.5), share * frequency, 25)
            for share, velocity in _GROUND_ROLL
        ),
    ]
    return Wavefield([*waves, *_subsurface(design, frequency, 0.004 * _length(design))])


def _length(design: Design) -> float:
    return max(design.duration, _SHORTEST)


def _water_depth(design: Design) -> float:
    """Whole metres, which trace headers hold exactly."""
    depth = float(round(_SEA_FLOOR * _length(design) * WATER_VELOCITY / 2))
    if design.oz == 0:
        raise InputError("oz=0 is not under water; give the upper source's depth")
    if (deepest := design.oz + (design.nz - 1) * design.dz) > depth / 2:
        raise InputError(
            f"a source at {deepest:g} m is too deep for {depth:g} m of water; lower oz= or dz="
        )
    return depth


def _subsurface(design: Design, frequency: float, gain: float) -> list[Wave]:
    """A reflectivity of 1 would have a height of 1 at `gain` seconds, but for absorption."""
    length, (along, across) = _length(design), design.extent
    events: list[Horizon | Scatterer] = [
        Horizon(t * length, v, gain * r, px * 1e-6, py * 1e-6, fold * length, 1000 * km * length)
        for t, v, r, px, py, fold, km in _HORIZONS
    ]
    events += [
        Scatterer(t * length, v, gain * strength, x * along, y * across)
        for t, v, strength, x, y in _SCATTERERS
    ]
    # Absorption takes the high frequencies first, so deep events are also longer.
    quality = _QUALITY * length * frequency
    return [Wave(event, frequency * (1 - 0.25 * event.t0 / length), quality) for event in events]


def _peg_legs(primaries: list[Wave], depth: float) -> list[Wave]:
    """Each reflection again, after one more round trip through the water."""
    trip = 2 * depth / WATER_VELOCITY
    return [
        wave._replace(
            event=replace(one, amplitude=-_FLOOR_REFLECTIVITY * one.amplitude, in_water=trip)
        )
        for wave in primaries
        if isinstance(one := wave.event, Horizon)
    ]
