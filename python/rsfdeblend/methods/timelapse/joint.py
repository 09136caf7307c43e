"""Repeated surveys, separated together: a common part and differences, each sparse by itself.

The loop is that of `deblend_fourier`. Around its filter the surveys are equalised, and rotated into
their mean and their differences. What no neighbouring trace predicts repeats, so it lies in the
mean, which every survey's record constrains. A difference that is a smooth gain on the mean, or a
trace's own gain and static, passes the filter untouched. Shots that lie on no grid need not repeat
exactly: it is their models that are rotated, which share one grid.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from typing import Self

import numpy as np
from scipy import fft

from rsfdeblend.arrays import Samples
from rsfdeblend.filters.grid import TableFilter
from rsfdeblend.kernels.simd import aligned_zeros
from rsfdeblend.methods.fourier_design import fourier_design
from rsfdeblend.methods.gained import balanced_space
from rsfdeblend.methods.loop import Loop
from rsfdeblend.methods.separation import Separation
from rsfdeblend.methods.timelapse.matching import (
    Match,
    Spectra,
    Windows,
    delays,
    match,
)
from rsfdeblend.methods.timelapse.trials import Trials, usual_gain_db
from rsfdeblend.methods.windowed import separate_in_windows
from rsfdeblend.solvers.thresholds import Continuation

_LEVELS = Continuation(start=0.3, iterations_per_decade=15, momentum=0.55, memory=0.7)
_DECADES = 4
_GAIN_PERIODS, _GAIN_TRACES, _MOST_GAIN = 4, 7, 0.5  # the smooth gain, of the mean
_MOST_UNLIKE = 0.25  # of the traces
_LEAST_GAIN = 2.0  # dB on withheld data
_MOST_FILTERING = 4  # a factor at any frequency; the equalising must be undone again
_SURE_GAINS, _SURE_STATICS = 0.03, 0.005  # their scatter, the latter in periods
_CHANCE = 0.1  # the squared correlation of a difference with the mean that is believed by half


@dataclass(frozen=True)
class Settings:
    """Those of `deblend_fourier`; `band` is in cycles per sample."""

    loop: Loop
    window: tuple[int, ...] | None = None
    band: tuple[float, float] = (0.0, 0.5)
    flatten: bool | None = None


def deblend_jointly(
    trials: Trials, settings: Settings, apart: Callable[[], Separation]
) -> Separation:
    """The first shot axis holds the surveys. If they are unlike, the result is that of `apart`."""
    unit = np.float32(trials.record().scale)
    if not unit:
        return apart()
    scaled = replace(trials, data=trials.data / unit)
    frames = _Frames.of(scaled)
    gain_db = _gain_db(scaled, settings, frames) if frames else 0.0
    if not frames or gain_db < _LEAST_GAIN:
        del frames, scaled
        return apart()
    remark = (
        f"the surveys are separated jointly, which predicts withheld data {gain_db:.0f} dB better; "
        "a new arrival that is weaker than the result's error may be lost"
    )
    return replace(_separate(trials, settings, frames), remark=remark)


def _gain_db(trials: Trials, settings: Settings, frames: "_Frames") -> float:
    """On withheld data, for the survey that gains least, lest a noisy one spoil a clean one."""
    rest, withheld = trials.withholding()
    quiet = replace(settings, loop=Loop(progress=trials.progress))

    plain, joint = (
        np.moveaxis(trials.errors(shots, withheld), frames.axis, 0)
        for shots in (rest.separated(), _separate(rest, quiet, frames).shots)
    )
    return min(map(usual_gain_db, plain, joint))


@dataclass(frozen=True)
class _Frames:
    """`responses` take the first survey's traces to those of each later one."""

    shape: tuple[int, ...]  # of the rows that a table begins with
    axis: int  # of the surveys
    windows: Windows  # of one survey
    matches: list[Match]
    responses: list[Spectra]

    @classmethod
    def of(cls, trials: Trials) -> Self | None:
        axis = len(trials.shape) - len(trials.acquisition.shot_shape)
        first, *later = np.moveaxis(trials.separated(), axis, 0)
        windows = Windows.of(first, tuple(k - (k > axis) for k in trials.along))
        matches = [replace(match(first, one, windows), traces=first[..., :0]) for one in later]
        if not later or any(found.unlike.mean() > _MOST_UNLIKE for found in matches):
            return None
        responses = [_response(found, windows.period, first.shape[-1]) for found in matches]
        return cls(trials.shape, axis, windows, matches, responses)

    def on_grid(self, rows: int, nt: int) -> Self:
        """For a model whose rows are no shots, so that only what all traces share applies."""
        panels = self.shape[: self.axis + 1]
        cells, period = rows // prod(panels), self.windows.period
        return replace(
            self,
            shape=(*panels, cells, nt),
            windows=Windows(period, (self.axis,)),
            responses=[_response(_shared(found), period, nt) for found in self.matches],
        )

    def surveys(self, table: Samples) -> Samples:
        """A view, with the surveys first."""
        return np.moveaxis(table[: prod(self.shape[:-1])].reshape(self.shape), self.axis, 0)


def _shared(found: Match) -> Match:
    """As if of one usual trace."""
    like = ~found.unlike
    gains, statics = (np.median(one[like], keepdims=True) for one in (found.gains, found.statics))
    return replace(found, unlike=np.zeros(1, bool), gains=gains, statics=statics)


def _response(found: Match, period: int, nt: int) -> Spectra:
    """Gains and statics that scatter no more than their errors would are left to the loop."""
    like = ~found.unlike
    gain, static = np.median(found.gains[like]), np.median(found.statics[like])
    gains, statics = (
        np.where(like, found.gains / gain, 1),
        np.where(like, found.statics - static, 0),
    )
    gains = np.copysign(abs(gains).clip(1 / _MOST_FILTERING, _MOST_FILTERING), gains)
    if np.median(abs(gains - 1)) < _SURE_GAINS:
        gains = np.where(abs(gains - 1) > 10 * _SURE_GAINS, gains, 1)
    if np.median(abs(statics)) < _SURE_STATICS * period:
        statics = np.where(abs(statics) > 10 * _SURE_STATICS * period, statics, 0)
    frequencies = fft.rfftfreq(nt)
    wavelet = np.interp(frequencies, np.linspace(0, 0.5, len(found.wavelet)), found.wavelet)
    wavelet = abs(wavelet).clip(1 / _MOST_FILTERING, _MOST_FILTERING) * np.exp(
        1j * np.angle(wavelet)
    )
    shifts = delays(
        (static + statics).ravel(), np.float32(2 * np.pi) * frequencies.astype(np.float32)
    )
    response = (gain * gains)[..., None] * wavelet * shifts.reshape(*gains.shape, -1)
    if nt % 2 == 0:  # a real trace has no phase there
        response[..., -1] = abs(response[..., -1])
    response[..., 0] = abs(response[..., 0])
    return np.asarray(response, np.complex64)


def _separate(trials: Trials, settings: Settings, frames: _Frames) -> Separation:
    opened = settings.loop.opened(
        trials.data, trials.acquisition, trials.mask, trials.along, trials.threads
    )
    with opened as (record, loop, axes):
        space = balanced_space(record, axes, may_resample=False)
        design = fourier_design(
            record, space, window=settings.window, band=settings.band,
            statics=space.is_interpolated, flatten=settings.flatten, seed=trials.seed,
        )  # fmt: skip
        if space.is_interpolated:
            frames = frames.on_grid(design.grid.traces, space.shape[-1])
        pace = _LEVELS.for_undersampling(record.undersampling).iterations_per_decade
        loop = replace(loop, niter=loop.niter or round(_DECADES * pace))
        return separate_in_windows(record, loop, design, _LEVELS, partial(_Joint, frames))


@dataclass(frozen=True)
class _Joint:
    """A `TableFilter` that gives the surveys' mean and their differences to `shrink`."""

    frames: _Frames
    shrink: TableFilter

    def peak(self, traces: Samples) -> float:
        table = aligned_zeros(*traces.shape)
        table[...] = traces
        self._filter(self.frames.surveys(table), np.divide)
        return self.shrink.peak(table)

    def __call__(self, traces: Samples, level: float) -> None:
        surveys = self.frames.surveys(traces)
        self._filter(surveys, np.divide)
        # An orthogonal rotation, whose first row is the mean.
        rotation = fft.dct(np.eye(len(surveys), dtype=np.float32), norm="ortho", axis=0)
        surveys[...] = np.tensordot(rotation, surveys, 1)
        changes = [_Change.of(one, surveys[0], self.frames.windows) for one in surveys[1:]]
        for difference, change in zip(surveys[1:], changes, strict=True):
            difference -= change.on(surveys[0])
        self.shrink(traces, level)
        for difference, change in zip(surveys[1:], changes, strict=True):
            difference += change.on(surveys[0])
        surveys[...] = np.tensordot(rotation.T, surveys, 1)
        self._filter(surveys, np.multiply)

    def _filter(self, surveys: Samples, apply: np.ufunc) -> None:
        nt = surveys.shape[-1]
        for survey, response in zip(surveys[1:], self.frames.responses, strict=True):
            survey[...] = fft.irfft(apply(fft.rfft(survey), response), nt)


@dataclass(frozen=True)
class _Change:
    """The part of a difference that is the mean times `gains`, less its slope times `statics`."""

    gains: Samples
    statics: Samples

    @classmethod
    def of(cls, difference: Samples, mean: Samples, windows: Windows) -> Self:
        shape = (*mean.shape[:-1], 1)
        slopes = _slopes(mean)
        own, statics = (_factor(difference, one).reshape(shape) for one in (mean, slopes))
        left = difference - own * mean
        smooth = windows.factor(left, mean, _GAIN_PERIODS, _GAIN_TRACES)
        return cls((own + smooth).clip(-_MOST_GAIN, _MOST_GAIN), statics.clip(-0.5, 0.5))

    def on(self, mean: Samples) -> Samples:
        return self.gains * mean + self.statics * _slopes(mean)


def _factor(difference: Samples, given: Samples) -> Samples:
    """For each trace; it fades to zero where chance could give as much."""
    shared, power, own = (
        np.einsum("...k,...k", *pair).astype(float) + 1e-30
        for pair in ((difference, given), (given, given), (difference, difference))
    )
    likeness = shared**2 / (power * own)
    return np.asarray(shared / power * likeness / (likeness + _CHANCE), np.float32)


def _slopes(traces: Samples) -> Samples:
    return np.asarray(np.gradient(traces, axis=-1)) if traces.shape[-1] > 1 else 0 * traces
