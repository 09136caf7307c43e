"""A small vibroseis crew, modelled in plain NumPy: three fleets sweep a line into two receivers."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from numerics import DT

NT, SHOTS, FLEETS, SWEEP = 250, 60, 3, 3.0
FLEET = np.arange(SHOTS) * FLEETS // SHOTS
X, RECEIVERS = 12.5 * np.arange(SHOTS), (-150.0, 900.0)
_SIZE = 2048
_HERTZ = np.fft.rfftfreq(_SIZE, DT)


def sweep(first=6.0, last=70.0, seconds=SWEEP, dt=DT, harmonic=0.0, power=1.0):
    t = np.arange(0, seconds - dt / 2, dt)
    phase = 2 * np.pi * t * (first + (last - first) * (t / seconds) ** power / (power + 1))
    taper = np.clip(np.minimum(t, seconds - t) / 0.25, 0, 1)
    return taper * (np.sin(phase) + harmonic * np.exp(-t) * np.sin(2 * phase + 1))


PILOT = sweep()
PILOTS = np.array([PILOT, sweep(70, 6), sweep(power=1.6)])  # one for each fleet


def _times():
    rng = np.random.default_rng(3)
    cycles = SWEEP + rng.uniform(2.5, 6, (FLEETS, SHOTS // FLEETS))
    times = np.cumsum(cycles, axis=1).ravel()
    return (times - times.min() + 1).round(6)


TIMES = _times()


@cache
def _earth():
    """Spectra as (receiver, shot, frequency). The last reflection comes 0.1 s before NT."""
    offsets = abs(X - np.array(RECEIVERS)[:, None])[..., None]
    events = (
        (0.12, 2600, 1),
        (0.3, 2400, -0.8),
        (0.48, 2800, 0.7),
        (0.66, 3000, 0.6),
        (0.85, 3600, -0.5),
    )
    waves = sum(a * np.exp(-2j * np.pi * _HERTZ * np.hypot(t0, offsets / v)) for t0, v, a in events)
    return waves * np.exp(-((_HERTZ / 75) ** 4))


@dataclass(frozen=True)
class Records:
    record: np.ndarray  # (receiver, time), from time 0
    truth: np.ndarray  # (receiver, shot, time)


def recorded(pilots=PILOT, forces=None, times=TIMES):
    """`pilots` and `forces` broadcast to the shots."""
    starts = (times / DT).astype(int)
    late = np.exp(-2j * np.pi * _HERTZ * (times - starts * DT)[:, None])
    shots = np.fft.irfft(_earth() * np.fft.rfft(pilots if forces is None else forces, _SIZE) * late)
    index = (starts[:, None] + np.arange(_SIZE - 200)).ravel()
    record = [np.bincount(index, one[:, :-200].ravel()) for one in shots]
    truth = np.fft.irfft(_earth() * abs(np.fft.rfft(pilots, _SIZE)) ** 2)[..., :NT]
    return Records(np.float32(record), np.float32(truth))
