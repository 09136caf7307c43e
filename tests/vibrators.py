"""A vibroseis crew with known ground forces: each vibrator shoots lines into one receiver."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

DT, NT, SECONDS = 0.004, 400, 5.0
_FINE, _SIZE = 8, 2048


def sweep_phase(first: float, last: float, law: str = "linear") -> np.ndarray:
    """At the fine rate, at which no harmonic is aliased."""
    share = np.arange(0, SECONDS, DT / _FINE) / SECONDS
    hertz = first + (last - first) * share if law == "linear" else first * (last / first) ** share
    return 2 * np.pi * np.cumsum(hertz) * DT / _FINE


@dataclass(frozen=True)
class Crew:
    times: np.ndarray  # (line, point)
    places: np.ndarray  # the same, complex
    pilots: np.ndarray  # (line, point, time)
    forces: np.ndarray
    record: np.ndarray
    truth: np.ndarray  # correlated

    def snr(self, found: np.ndarray) -> float:
        error = found.reshape(self.truth.shape) - self.truth
        return float(10 * np.log10(np.sum(self.truth**2) / np.sum(error**2)))


def crew(
    phases: list[np.ndarray],
    strengths: dict[int, float],
    *,
    shape: tuple[int, int] = (4, 40),
    noise: float = 0.0,
    jitter: float = 0.0,
    pause: tuple[float, float] = (1, 5),
    direct: float = 0.0,
    by_shot: float = 0.12,
    unfired: tuple[int, int] | None = None,
) -> Crew:
    """A vibrator to a line, and `phases` in turn. `strengths` are by order; `jitter` is in m.

    A `direct` arrival of that strength comes from beside the second line.
    """
    rng = np.random.default_rng(0)
    times = np.cumsum(SECONDS + rng.uniform(*pause, shape), axis=1)
    times += rng.uniform(0, 5, (shape[0], 1))
    times -= times.min()
    line, point = np.indices(shape)
    places = 10 * point + 20j * line + jitter * (rng.uniform(-1, 1, (*shape, 2)) @ [1, 1j])
    phase = np.array([phases[k % len(phases)] for k in range(shape[0])])[:, None]
    share = np.linspace(0, 1, phase.shape[-1])
    taper = signal.windows.tukey(len(share), 0.12)
    forces = np.zeros((*shape, len(share))) + np.cos(phase)
    for order, strength in strengths.items():
        own = rng.normal(0, 0.35, (shape[0], 1, 2)) + rng.normal(0, by_shot, (*shape, 2))
        size = strength * (np.exp(1j * order) + own @ [1, 1j])[..., None]
        bump = np.exp(-(((share - rng.uniform(0, 0.5, (shape[0], 1, 1))) / 0.3) ** 2))
        forces += (size * ((0.5 + 0.7 * bump) * np.exp(1j * (order * phase + share)))).real
    pilots, forces = (
        signal.resample_poly(taper * one, 1, _FINE, axis=-1) for one in (np.cos(phase), forces)
    )
    pilots = np.broadcast_to(pilots, forces.shape)
    hertz, earth = fft.rfftfreq(_SIZE, DT), _earth(places, direct)
    starts = (times / DT).astype(int)
    delays = np.exp(-2j * np.pi * hertz * (times - starts * DT)[..., None])
    shots = fft.irfft(earth * fft.rfft(forces, _SIZE) * delays)
    if unfired:
        shots[unfired] = 0
    record = np.bincount((starts[..., None] + np.arange(_SIZE)).ravel(), shots.ravel())
    record += noise * record.std() * rng.standard_normal(record.size)
    truth = fft.irfft(earth * abs(fft.rfft(pilots, _SIZE)) ** 2)[..., :NT]
    return Crew(times, places, np.float32(pilots), np.float32(forces), np.float32(record), truth)


def _earth(places: np.ndarray, direct: float) -> np.ndarray:
    """The spectra of a dozen reflections."""
    rng, near = np.random.default_rng(1), abs(places - (152 + 21j))[..., None]
    hertz, offsets = fft.rfftfreq(_SIZE, DT), abs(places - (150 + 200j))[..., None]
    spectra = sum(
        rng.normal() / t0 * np.exp(-2j * np.pi * hertz * np.hypot(t0, offsets / (1200 + 900 * t0)))
        for t0 in rng.uniform(0.25, 1.3, 12)
    )
    spectra += direct / near**1.5 * np.exp(-2j * np.pi * hertz * (0.1 + near / 1500))
    wavelet = (hertz / 12) ** 2 / (1 + (hertz / 12) ** 3) * np.exp(-((hertz / 85) ** 6))
    return np.asarray(spectra * wavelet)
