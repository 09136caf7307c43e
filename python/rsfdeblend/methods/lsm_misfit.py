"""The record as `solvers.projection` sees it through the migration operator."""

from copy import copy

import numpy as np

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.traces import Traces
from rsfdeblend.arrays import Samples
from rsfdeblend.kernels.team import Team
from rsfdeblend.transforms.migration import ShotProfile
from rsfdeblend.transforms.migration_model import Migration
from rsfdeblend.transforms.wavelet import Convolution, Wavelet

_SHADE = 0.1  # of the best illumination at a depth; what is darker is not made up for in full
_WATER_LEVEL = 0.2  # of the wavelet's peak power; more whitening lets interference in
_POWER_ITERATIONS = 4
_STEP = 1.2  # over the largest eigenvalue
_PLAIN_STEP, _PLAIN_POWER_ITERATIONS = 2.0, 16  # at the edge of stability, so it must be well known
_RISE, _RETREAT = 1.1, 0.7  # if the misfit's energy grows by one, the step shrinks by the other


class ImagedRecord:
    """b = B L S u, where the partial images are S u, and u is a table with a row per shot and x.

    The gradient is preconditioned so that L S S' L' F is near the identity on what L can make:
    S evens out each shot's illumination, and F flattens the wavelet's spectrum. A step then does
    about what the projection onto the record does for the methods that filter traces, and a
    threshold on u means the same at every depth. The thesis' step, 2 over the largest eigenvalue
    of L'L, is set by the shallow image and the peak frequency, and hardly moves the rest. That
    is the `plain` gradient, L'B'(b - B L m), of equation 5.25.
    """

    projection_steps = 1

    def __init__(
        self, observed: Record | Traces, migration: Migration, team: Team, plain: bool = False
    ) -> None:
        self._observed, self.operator = observed, ShotProfile(migration, team, wrapped=True)
        self.samples, self._plain = observed.samples, plain
        self.weights = (observed.weights > 0).astype(np.float32) if plain else observed.weights
        self.predicted = np.zeros(observed.shape, np.float32)  # by the model of the last residual
        self._whitening = Convolution(observed.shape, _whitener(migration.wavelet), team)
        self._step, self._energy = 1.0, np.inf

        light = self.operator.illumination()
        self._light = light / max(light.max(), np.finfo(np.float32).tiny)
        brightest = self._light.max(axis=1, keepdims=True)
        # A row's share of the record is the time that a wave takes to cross it.
        times = migration.velocity.vertical_times(migration.x.positions, migration.depths)
        crossing = np.gradient(times, axis=1).astype(np.float32)
        crossing = self.operator.columns.spread(crossing / crossing.max(), len(light))
        power = crossing / (self._light + _SHADE * brightest + 1e-12)
        self._scales = np.float32(1) if plain else np.sqrt(power * (self._light > 0))

    @property
    def known(self) -> int:
        return self._observed.known

    def partials(self, model: Samples) -> Samples:
        return np.asarray(self._cube(model) * self._scales)

    def stacked(self, partials: Samples) -> Samples:
        """The mean of the partial images, each weighted by its illumination."""
        summed = self.operator.columns.summed
        total = summed(self._light)
        floor = _SHADE * total.max(axis=0) + 1e-12
        return np.asarray(summed(partials * self._light) / np.maximum(total, floor))

    def residual(self, model: Samples, out: Samples, error: float) -> None:
        self.predict(model)
        self._observed.residual(self.predicted, out, error)
        self.watch(out)

    def predict(self, model: Samples) -> None:
        self.predicted = self.operator.forward(self.partials(model))

    def watch(self, residual: Samples) -> None:
        """The eigenvalue was estimated from below, and a mode that it missed would grow."""
        energy, last = self._size(residual) ** 2, self._energy
        self._step *= _RETREAT if energy > _RISE * last else 1
        self._energy = energy

    def add_adjoint(self, residual: Samples, model: Samples, error: float) -> None:
        traces = np.zeros_like(self.predicted)
        self._observed.add_adjoint(residual, traces, error)
        gradient = self.operator.adjoint(traces if self._plain else self._whitening.forward(traces))
        gradient *= self._scales
        gradient *= np.float32(self._step)
        self._cube(model)[...] += gradient

    def find_step(self, model: Samples, seed: int) -> None:
        """By power iteration. `model` is zeros, and serves as room."""
        probe = np.random.default_rng(seed).standard_normal(self.samples.shape, np.float32)
        size = self._size(probe)
        silent = copy(self._observed)  # its residual is the blending alone
        silent.samples = np.zeros_like(probe)
        for _ in range(_PLAIN_POWER_ITERATIONS if self._plain else _POWER_ITERATIONS):
            self.add_adjoint(probe * self.weights / np.float32(size), model, 1.0)
            silent.residual(self.operator.forward(self.partials(model)), probe, 1.0)
            model[...] = 0
            if not (size := self._size(probe)):
                return
        self._step = (_PLAIN_STEP if self._plain else _STEP) / size

    def _size(self, record: Samples) -> float:
        return float(np.sum(np.square(record, dtype=np.float64) * self.weights) ** 0.5)

    def _cube(self, model: Samples) -> Samples:
        return np.ndarray(self.operator.model_shape, np.float32, model)


def _whitener(wavelet: Wavelet) -> Wavelet:
    """Zero phase. Its taper has no negative spectrum, so the filter has none either."""
    reach = 2 * len(wavelet.samples)
    power = np.abs(wavelet.response(8 * reach)) ** 2
    lags = np.fft.irfft(1 / (power / power.max() + _WATER_LEVEL))[:reach]
    return Wavelet.zero_phase(lags * np.exp(-((3 * np.arange(reach) / reach) ** 2)))
