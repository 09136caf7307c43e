"""A gather like one from the field, and a slow, plain way to blend and comb it by FFT."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

import rsfdeblend
from numerics import DT, decibels, noise, ricker

_MARGIN = 64  # samples around a trace, for the tails of a shift


def _delayed(traces, samples):
    length = traces.shape[-1]
    turns = np.exp(-2j * np.pi * samples[:, None] * np.fft.rfftfreq(length))
    return np.fft.irfft(np.fft.rfft(traces) * turns, length)


@dataclass(frozen=True)
class Shots:
    """`truth` is (receivers..., shot, time). The record begins at the time zero."""

    truth: np.ndarray
    times: np.ndarray
    dt: float = DT

    @classmethod
    def fired(cls, truth, factor=2, dt=DT, seed=1):
        count, nt = truth.shape[-2:]
        slots = np.arange(count) + np.random.default_rng(seed).uniform(0, 1, count)
        return cls(np.float32(truth), (slots - slots[0]) * nt * dt / factor, dt)

    @property
    def nt(self):
        return self.truth.shape[-1]

    def at(self, times):
        return replace(self, times=times)

    def _places(self):
        whole = np.rint(self.times / self.dt).astype(int)
        return whole, self.times / self.dt - whole

    def record(self):
        whole, rest = self._places()
        padded = np.pad(self.truth, [(0, 0)] * (self.truth.ndim - 1) + [(_MARGIN, _MARGIN)])
        moved = _delayed(padded, rest)
        record = np.zeros((*self.truth.shape[:-2], whole.max() + moved.shape[-1]), np.float32)
        for shot, first in enumerate(whole):
            record[..., first : first + moved.shape[-1]] += moved[..., shot, :]
        return record[..., _MARGIN:].copy()

    def comb(self, record=None):
        record = self.record() if record is None else record
        whole, rest = self._places()
        padded = np.pad(record, [(0, 0)] * (record.ndim - 1) + [(_MARGIN, 0)])
        cuts = np.stack([padded[..., k : k + self.nt + 2 * _MARGIN] for k in whole], axis=-2)
        return np.float32(_delayed(cuts, -rest)[..., _MARGIN:-_MARGIN])

    def separated(self, data, method="fourier", times=None, **keys):
        """Of combed traces or a record, with the warnings among its notes."""
        if np.ndim(data) < self.truth.ndim:
            keys = {"nt": self.nt, "tref": 0.0} | keys
        times = self.times if times is None else times
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always", UserWarning)
            found = getattr(rsfdeblend, method)(data, times, self.dt, threads=1, **keys)
        return Found(self.truth, np.asarray(found), [*found.notes, *(str(w.message) for w in said)])


@dataclass(frozen=True)
class Found:
    truth: np.ndarray
    shots: np.ndarray
    notes: list

    def decibels(self, chosen=...):
        truth = self.truth[..., : self.shots.shape[-1]]
        return decibels(truth[chosen], self.shots[chosen])

    def says(self, words):
        return any(words in note for note in self.notes)


def reflections(offsets, nt=256, seed=0):
    """Hyperbolas that weaken with time, over a floor of noise in their band."""
    rng, time = np.random.default_rng(seed), np.arange(nt) * DT
    traces = np.zeros((*offsets.shape, nt))
    for t0 in np.linspace(0.12, 0.85, 9) * nt * DT:
        arrivals = np.hypot(t0 + rng.uniform(-0.02, 0.02), offsets / (1900 + 900 * t0))
        traces += rng.choice([-1, 1]) * ricker(time - arrivals[..., None]) / (1 + 3 * t0)
    floor = np.fft.rfft(noise(*traces.shape, seed=seed)) * (np.fft.rfftfreq(nt, DT) < 60)
    return (traces + 2e-3 * np.fft.irfft(floor)) * np.clip(np.arange(nt)[::-1] / 12, 0, 1)


SPACING = 12.5
GATHER = Shots.fired(reflections(SPACING * (np.arange(64) - 20)))
LINE = Shots.fired(reflections(SPACING * np.subtract.outer(np.arange(12), np.arange(24)), 128))
