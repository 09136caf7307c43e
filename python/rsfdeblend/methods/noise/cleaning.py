"""Takes out of a record what is not our shots, so that any method can then separate it.

The record is separated with a misfit that is weighted in time and frequency, and with a term for
spikes. Those shots show better where the noise is, and the separation is repeated. In the end, the
shots' own record stands in wherever there was noise.
"""

from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import ndimage

from rsfdeblend.acquisition.dither import dominant_period
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.shot_lines import to_and_fro
from rsfdeblend.acquisition.support import supported_power
from rsfdeblend.arrays import Flags, Indices, Samples
from rsfdeblend.methods.analysis.from_neighbours import predicted
from rsfdeblend.methods.fourier_design import fourier_design
from rsfdeblend.methods.gained import model_space
from rsfdeblend.methods.loop import Loop
from rsfdeblend.methods.noise.balanced import Balanced
from rsfdeblend.methods.noise.beside_source import NEAR_SHOTS, beside_source, peaks_at_firing
from rsfdeblend.methods.noise.completing import completes_events
from rsfdeblend.methods.noise.finding import NoiseFinder, despiked
from rsfdeblend.methods.noise.hum import find_hum
from rsfdeblend.methods.noise.other_crew import OtherCrew
from rsfdeblend.methods.noise.spectrogram import NoisePower
from rsfdeblend.methods.noise.spikes import find_spikes
from rsfdeblend.methods.separation import combed_traces
from rsfdeblend.methods.windowed import separate_in_windows
from rsfdeblend.solvers.outliers import Outliers
from rsfdeblend.solvers.thresholds import TIGHT_FRAME, Continuation
from rsfdeblend.solvers.watching import Progress

# Signal must enter the model before it is large enough to be taken for a burst.
_CONTINUATION = replace(TIGHT_FRAME, start=0.9, iterations_per_decade=11.7)
_FEWEST_SHOTS = 16
_ROUNDS = 3
_STANDING_OUT = 2.0  # times the rms that is left: the threshold for a first model of another crew
_SPIKE_REACH = 64  # samples
_SETTLED = 0.02  # of the noise's energy, by which a round changes it
_IN_PHASE, _AROUND = 0.5, 129  # of the noise, that the shots may hold too; over so many samples
_ENVELOPE, _HEARD, _BRIEF = 33, 0.03, 0.25  # samples; of the peak nearby; of a shot
_MOST_OF = 0.5  # the peak of the samples, or else the arrival was not lost
_SAMPLED, _PART, _MARGIN = 385, 128, 16  # shots: for the coherence; predicted at a time


def clean(record: Record, axes: tuple[int, ...], seed: int, progress: Progress | None) -> None:
    """Change the `record` in place. Its shots are coherent along those `axes`."""
    if not record.is_silent:
        record.samples -= spikes_of(record)
        record.samples -= find_noise(Balanced.of(record, axes), axes, seed, progress)


def spikes_of(record: Record) -> Samples:
    """None if it is whitened for signatures, which smears them."""
    if record.acquisition.blending.signatures:
        return np.zeros_like(record.samples)
    each = zip(*np.broadcast_arrays(record.samples, record.weights > 0), strict=True)
    return np.stack([find_spikes(samples, known, record.acquisition) for samples, known in each])


def find_noise(
    heard: Balanced, axes: tuple[int, ...], seed: int, progress: Progress | None
) -> Samples:
    """The part of the samples, as they were before balancing, that is not our shots."""
    loop = Loop(progress=progress and (lambda _, most: progress(0, most)))
    record = heard.record
    noise = _noise_of(record, axes, heard.spared, loop, seed)
    for row, samples in zip(noise, record.samples, strict=True):
        _give_back(row, samples - row)
    along = record.among_shot_axes(axes)
    if along and noise.any() and not record.acquisition.blending.signatures:
        path, trial = to_and_fro(record.acquisition, along)[0], copy(record)
        trial.samples = record.samples - noise
        cleaned, plain = (
            _separated(one, axes, loop, seed, TIGHT_FRAME).reshape(len(noise), -1, record.shape[-1])
            for one in (trial, record)
        )
        for row, without, whole in zip(noise, cleaned, plain, strict=True):
            row *= ~completes_events(without, whole, path, record.acquisition)
        noise *= heard.loudness
        cleaned *= heard.gains / np.float32(record.scale)
        for rows in zip(noise, record.samples * heard.loudness, cleaned, strict=True):
            _spare_nearest(*rows, path, record.acquisition)
        return noise
    return heard.loudness * noise


def _separated(
    record: Record, axes: tuple[int, ...], loop: Loop, seed: int, levels: Continuation
) -> Samples:
    design = fourier_design(record, model_space(record, axes, False), seed=seed)
    return separate_in_windows(record, loop, design, levels).shots


def _spare_nearest(
    noise: Samples, samples: Samples, shots: Samples, path: Indices, acquisition: Acquisition
) -> None:
    """Clears the `noise` where it is brief, and may belong to the `shots` beside the receiver."""
    peaks = abs(shots).max(axis=1)
    if not peaks.any():
        return
    usual, others = float(np.median(peaks[peaks > 0])), np.arange(2 * NEAR_SHOTS + 1) != NEAR_SHOTS

    def are_ours(spans: Indices, heard: Samples) -> Flags:
        """The next shot's wave may pass for noise too, so it is sought in all `heard`."""
        nearby, firing = np.zeros_like(peaks), peaks_at_firing(heard, acquisition)
        nearby[path] = ndimage.maximum_filter1d(peaks[path], len(others))
        firing[path] = ndimage.maximum_filter(firing[path], footprint=others, mode="constant")
        return beside_source(spans, noise, nearby, firing, usual, acquisition)

    envelope = ndimage.maximum_filter1d(abs(noise), _ENVELOPE)
    is_heard = envelope > _HEARD * ndimage.maximum_filter1d(envelope, acquisition.nt)
    spans = np.flatnonzero(np.diff(is_heard, prepend=False, append=False)).reshape(-1, 2)
    spans = spans[spans[:, 1] - spans[:, 0] < _BRIEF * acquisition.nt + 2 * _ENVELOPE]
    for start, stop in spans[are_ours(spans, samples)]:
        if abs(noise[start:stop]).max() > _MOST_OF * abs(samples[start:stop]).max():
            elsewhere = samples.copy()  # a burst that two shots cover must not vouch for itself
            elsewhere[start:stop] -= noise[start:stop]
            noise[start:stop] *= ~are_ours(np.array([[start, stop]]), elsewhere)


def _give_back(noise: Samples, shots: Samples) -> None:
    """Clears the `noise` where it was shaved off the `shots`, and so is in phase with them.

    Neighbours predict the nearest shots poorly where a line ends or turns beside the receiver.
    Under a loud arrival, true noise is often in phase by chance, so the whole record must show it.
    """
    excess = noise * (shots - _IN_PHASE * noise.astype(float))
    if excess.sum() > 0:
        noise *= ndimage.uniform_filter1d(excess, _AROUND) < 0


def _noise_of(
    record: Record, axes: tuple[int, ...], spared: Flags | None, loop: Loop, seed: int
) -> Samples:
    along = record.among_shot_axes(axes)
    combed = combed_traces(record, 1.0).reshape(len(record.samples), -1, record.shape[-1])
    receivers = [
        _Receiver(record, number, along, traces, None if spared is None else spared[number])
        for number, traces in enumerate(combed)
    ]
    del combed
    known, noise = record.weights > 0, np.zeros_like(record.samples)
    support = partial(supported_power, acquisition=record.acquisition)

    def steady_noise(left: Samples, level: float) -> Samples:
        rows = left.reshape(record.samples.shape) * known
        each = (one.noise_in(row, level) for one, row in zip(receivers, rows, strict=True))
        return np.asarray(np.stack(list(each)) * known).ravel()

    expected, trial = np.zeros_like(record.samples), copy(record)
    for rounds_left in range(_ROUNDS)[::-1]:
        trial.samples = record.samples.copy()
        has_steady = any(one.powers for one in receivers)
        outliers = Outliers(
            trial.samples, support, spared, steady_noise if has_steady else None, expected
        )
        shots = _separated(trial, axes, replace(loop, outliers=outliers), seed, _CONTINUATION)
        change, noise = noise, outliers.noise().reshape(noise.shape) * known
        change -= noise
        if not rounds_left or (
            change.ravel() @ change.ravel() < _SETTLED * (noise.ravel() @ noise.ravel())
        ):
            break
        shots = shots.reshape(len(receivers), -1, record.shape[-1])
        for one, traces in zip(receivers, shots, strict=True):
            one.predict(traces)
        expected = record.blended(shots / np.float32(record.scale)) * known
        del shots, change, outliers
        for one, *rows in zip(receivers, record.samples, expected, trial.samples, strict=True):
            one.look_again(*rows)
        if not (has_steady or any(one.powers for one in receivers)):
            break
    return noise


class _Receiver:
    """The `powers` of the noise that one receiver is believed to hold."""

    def __init__(
        self, record: Record, number: int, along: list[int], combed: Samples, spared: Flags | None
    ) -> None:
        acquisition, samples = record.acquisition, record.samples[number]
        self._hum, self._spared = find_hum(samples, acquisition.dt), spared
        self._finder: NoiseFinder | None = None
        self._other: NoisePower | None = None
        self._crew: OtherCrew | None = None
        self._dt = acquisition.dt
        if not (along and samples.any()):
            return
        self._path, self._joined = to_and_fro(acquisition, along)
        self._live = record.live.reshape(len(record.samples), -1)[number, self._path]
        path = self._path[self._live]
        if len(path) >= _FEWEST_SHOTS:
            sample = path[max(len(path) - _SAMPLED, 0) // 2 :][:_SAMPLED]
            self._finder = NoiseFinder(record, number, path, combed[sample])
            self._other = self._finder.first_guess(self._without_hum(samples), spared)

    @property
    def powers(self) -> list[NoisePower | OtherCrew]:
        return [one for one in (self._hum, self._crew, self._other) if one]

    def noise_in(self, left: Samples, level: float) -> Samples:
        noise = self._hum_in(left, level)
        for power in self._crew, self._other:
            if power:
                noise += power.noise_in(left - noise, level)
        return noise

    def predict(self, shots: Samples) -> None:
        """Replace each of the `shots` by what its neighbours say of it."""
        if self._finder is None:
            return
        size = np.float32(abs(shots).max() or 1)
        given, period = shots[self._path] / size, dominant_period(shots, 1.0) or 8.0
        for first in range(0, len(given), _PART):
            begin, stop = max(first - _MARGIN, 0), first + _PART + _MARGIN
            part = np.s_[None, begin:stop]
            made = predicted(given[part], self._live[part], self._joined[part][:, :-1], period)
            made = made[0, first - begin :][:_PART]
            shots[self._path[first : first + _PART]] = size * made

    def look_again(self, samples: Samples, expected: Samples, cleaned: Samples) -> None:
        if self._finder is None:
            return
        left = self._without_hum(samples - expected)
        self._other = self._finder.find(left, expected, cleaned, self._spared)
        noise = self._other.noise_in(left, 0.0) if self._other else np.zeros_like(left)
        bursts = self._without_hum(samples - cleaned)
        self._crew = OtherCrew.find(
            left, np.where(abs(bursts) > abs(noise), bursts, noise), self._dt
        )
        if self._crew:
            left = left - self._crew.noise_in(left, _STANDING_OUT * float(left.std()))
            self._other = self._finder.find(left, expected, cleaned, self._spared)

    def _without_hum(self, samples: Samples) -> Samples:
        return samples - self._hum_in(samples, 0.0) if self._hum else samples

    def _hum_in(self, samples: Samples, level: float) -> Samples:
        """A spike would ring in the narrow lines, and there the record does not hold the shots."""
        if self._hum is None:
            return np.zeros_like(samples)
        return self._hum.noise_in(despiked(samples, _SPIKE_REACH), level)
