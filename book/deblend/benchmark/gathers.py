"""The unblended data on which methods are measured: synthetic, or the user's own."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from benchmark.settings import Settings
from rsfdeblend import rsf
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Axis
from rsfdeblend.synthetic.events import Diffractor, Event, Hyperbola
from rsfdeblend.synthetic.geometry import Geometry
from rsfdeblend.synthetic.surveys import SyntheticSurvey

_REFLECTIONS, _DIFFRACTIONS = 60, 20
_NOISE_DB = 30  # below the signal
_SHOT_GAIN_SPREAD = 0.03
_TOP_VELOCITY, _VELOCITY_GRADIENT = 1600.0, 350.0  # m/s, and m/s per second of two-way time


@dataclass(frozen=True)
class Gather:
    """One receiver's shots. `axes` are time and one or two shot axes; `vel` goes with `t0`."""

    name: str
    shots: Samples
    axes: tuple[Axis, ...]
    vel: tuple[float, ...] | None = None
    t0: tuple[float, ...] | None = None

    def __str__(self) -> str:
        *shots, samples = self.shots.shape
        size = f"{' x '.join(map(str, shots))} shots of {samples} samples"
        return f"{self.name}, {size} at {1000 * self.axes[0].d:g} ms"

    def lengthened(self, count: int) -> Self:
        """A line of `count` shots, by mirroring: as hard to separate, whatever its length."""
        missing = max(count - len(self.shots), 0)
        shots = np.pad(self.shots[:count], ((0, missing), (0, 0)), "symmetric")
        return replace(self, shots=shots, axes=(self.axes[0], replace(self.axes[1], n=count)))


def field_like(nt: int, nx: int, ny: int = 1) -> Gather:
    """Many crossing events, uneven shots and noise: a few clean events flatter every method."""
    geometry = Geometry(nt, 0.004, nx, 12.5, ny=ny)
    random = np.random.default_rng(1)
    reach = nx * geometry.dx / 2
    events: list[Event] = []
    for shape, count, spread, height in (
        (Hyperbola, _REFLECTIONS, 0.1, 1.0),
        (Diffractor, _DIFFRACTIONS, 1.5, 0.3),
    ):
        for part in random.uniform(0.08, 0.95, count):
            time = part * geometry.duration
            x, y = random.uniform(-spread, spread, 2) * reach
            amplitude = height * random.laplace() * np.exp(-2 * part)
            events.append(shape(time, _velocity(time), x, y, amplitude))
    shots = SyntheticSurvey(geometry, events, frequency=25.0).traces()
    shots *= 1 + _SHOT_GAIN_SPREAD * random.standard_normal((*shots.shape[:-1], 1), np.float32)
    noise = float(shots.std()) * 10 ** (-_NOISE_DB / 20)
    shots += noise * random.standard_normal(shots.shape, np.float32)
    name = (
        f"A synthetic ({_REFLECTIONS} reflections, {_DIFFRACTIONS} diffractions, shot gains that "
        f"vary by {100 * _SHOT_GAIN_SPREAD:g} %, noise {_NOISE_DB} dB down)"
    )
    axes = tuple(Axis(one.n, one.o, one.d, one.label, one.unit) for one in geometry.axes)
    t0 = 0.0, geometry.duration
    return Gather(name, shots, axes, tuple(map(_velocity, t0)), t0)


def tiny(shot_axes: int = 1) -> Gather:
    """So small that a run on it is all start-up."""
    return field_like(128, 16) if shot_axes == 1 else field_like(128, 6, 6)


def line_gather(settings: Settings) -> Gather:
    """The gather that the user names, or else the synthetic one."""
    if settings.gather is None:
        if settings.dt or settings.dx or settings.vel or settings.t0 or settings.ox is not None:
            raise InputError("dt=, dx=, ox=, vel= and t0= describe a gather=; name one")
        return field_like(settings.scaled(1000, 128), settings.scaled(120, 24))
    if settings.gather.suffix == ".npy":
        if settings.dt is None or (settings.vel and (settings.dx is None or settings.ox is None)):
            raise InputError("a .npy file has no axes; give dt=, and with vel= also dx= and ox=")
        shots, time, shot = _read_npy(settings.gather), Axis(1), Axis(1)
    else:
        shots, header = rsf.read(settings.gather, "float32")
        time, shot = header.axis(1), header.axis(2)
    shots = shots.squeeze()
    if shots.ndim != 2 or not shots.any():
        raise InputError(
            f"gather={settings.gather} has the shape {shots.shape}; "
            "give one line of shots by samples, not all zero"
        )
    first_offset = shot.o if settings.ox is None else settings.ox
    axes = (
        replace(time, n=shots.shape[1], d=settings.dt or time.d),
        replace(shot, n=len(shots), o=first_offset, d=settings.dx or shot.d),
    )
    return Gather(f"`{settings.gather.name}`", shots, axes, settings.vel, settings.t0)


def _read_npy(path: Path) -> Samples:
    try:
        return np.asarray(np.load(path).astype(np.float32, casting="same_kind"))
    except (ValueError, TypeError, EOFError):
        raise InputError(f"gather={path} holds no array of real numbers; use numpy.save") from None


def _velocity(time: float) -> float:
    return _TOP_VELOCITY + _VELOCITY_GRADIENT * time
