"""The plan of a field survey: its sizes, its sources and its pace."""

import math
from dataclasses import dataclass

from rsfdeblend import ranges
from rsfdeblend.acquisition.schedules import GUNS as GUNS
from rsfdeblend.errors import InputError
from rsfdeblend.memory import require_memory
from rsfdeblend.ranges import Range
from rsfdeblend.synthetic.geometry import MOST_SAMPLES, TRACE_SAMPLES

VESSELS = CABLES = Range(least=1, most=100, whole=True)
RATIO = Range(least=0.01, most=1000)
DITHER = Range(least=0, most=1e4)  # s
SPEED = Range(least=0, most=1000)  # m/s
WANDER = Range(least=0, most=1e4)  # m
RADIUS = Range(least=1, most=1e5)  # m
FEATHER = Range(least=0, most=30)  # degrees
AZIMUTH = Range(least=-360, most=360)  # degrees

_SAMPLE_INTERVAL = Range(least=1e-5, most=0.1)  # s; the earth is one of exploration seismics
_SPACING = Range(least=0.1, most=1e5)  # m; coordinates are kept to the centimetre
_NUMBERS_PER_SHOT = 100  # of 4 bytes, at the peak: its columns, their copies, its line in a log


@dataclass(frozen=True, kw_only=True)
class Design:
    """Distances are in metres, with x along the lines and y to the left of x.

    Attributes:
        nt, dt: Samples per trace and their interval in seconds; traces start at the firing time.
        nx, dx: Shots on each source line, and their spacing.
        ny, dy: Source lines, and their spacing. A sail line covers `guns` of them.
        nz, dz, oz: Sources under each other at every point, their spacing, and the upper depth.
        nr, dr: Receivers, or channels per cable, and their spacing.
        r0: x of the first receiver, where None centres them; or the near offset of a streamer.
        guns: Sources side by side behind a vessel, which take turns.
        vessels: Vessels, or land crews, at work at once, each on its own part of the survey.
        cables: Streamers side by side.
        ratio: How many times longer the shooting would take without overlap.
        dither: Each shot is late by a uniform draw from 0 to these seconds. None is `interval`.
        speed: In m/s, at which a late shot is carried along its line.
        recharge: The least seconds between two shots of one gun.
        wander: RMS distance of a line from its straight course.
        feather: RMS angle in degrees between a streamer and the sail line.
        radius: Of the obstacle or of the coils. None fits it to the survey.
        azimuth: Of x on the map, in degrees clockwise from north.
    """

    nt: int = 500
    dt: float = 0.004
    nx: int
    dx: float
    ny: int = 1
    dy: float
    nz: int = 1
    dz: float = 4.0
    oz: float = 8.0
    nr: int = 1
    dr: float | None = None
    r0: float | None = None
    guns: int = 1
    vessels: int = 1
    cables: int = 1
    ratio: float = 2.0
    dither: float | None = None
    speed: float = 2.5
    recharge: float = 0.0
    wander: float = 6.0
    feather: float = 3.0
    radius: float | None = None
    azimuth: float = 62.0

    def __post_init__(self) -> None:
        TRACE_SAMPLES.require(nt=self.nt)
        _SAMPLE_INTERVAL.require(dt=self.dt)
        GUNS.require(guns=self.guns, nz=self.nz)
        ranges.COUNT.require(nx=self.nx, ny=self.ny, nr=self.nr)
        VESSELS.require(vessels=self.vessels)
        CABLES.require(cables=self.cables)
        _SPACING.require(dx=self.dx, dy=self.dy, dz=self.dz)
        _SPACING.require_given(dr=self.dr)
        ranges.REACH.require(oz=self.oz)
        ranges.POSITION.require_given(r0=self.r0)
        RATIO.require(ratio=self.ratio)
        DITHER.require_given(dither=self.dither)
        DITHER.require(recharge=self.recharge)
        SPEED.require(speed=self.speed)
        WANDER.require(wander=self.wander)
        FEATHER.require(feather=self.feather)
        RADIUS.require_given(radius=self.radius)
        AZIMUTH.require(azimuth=self.azimuth)
        shots = math.prod(map(int, (self.nx, self.ny, self.nz)))
        receivers = int(self.nr) * int(self.cables)
        if shots * receivers * int(self.nt) > MOST_SAMPLES:
            raise InputError("the survey would be larger than 1 TiB; lower nt=, nx=, ny= or nr=")
        require_memory(
            (shots + receivers) * _NUMBERS_PER_SHOT, "the geometry", "lower nx=, ny= or nr="
        )
        if self.ny % self.guns:
            raise InputError(
                f"each sail line shoots guns={self.guns} lines, so it cannot make ny={self.ny}; "
                "give a multiple"
            )

    @property
    def duration(self) -> float:
        """Seconds per trace."""
        return self.nt * self.dt

    @property
    def interval(self) -> float:
        """Mean seconds from one shot point of a vessel to its next."""
        return self.vessels * self.nz * self.duration / self.ratio

    @property
    def extent(self) -> tuple[float, float]:
        """The length and the width of the area that is shot."""
        return self.nx * self.dx, self.ny * self.dy
