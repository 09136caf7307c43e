"""What a recording holds besides our shots."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from rsfdeblend import ranges
from rsfdeblend.arrays import Samples, Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.memory import require_memory
from rsfdeblend.ranges import Range
from rsfdeblend.synthetic.blocks import usual_frequency
from rsfdeblend.synthetic.events import Points
from rsfdeblend.synthetic.field.design import Design
from rsfdeblend.synthetic.field.earths import under_nodes
from rsfdeblend.synthetic.summing import add_shots, groups_of_shots

Signal = NDArray[np.float64]

LEVEL = Range(least=0, most=1e9)
_SAMPLE_INTERVAL = Range(least=1e-5, most=0.02)  # s; a longer one would not hold the traffic
_NUMBERS_PER_SAMPLE = 16  # of 4 bytes, at the peak

_SWELL_PEAK = 2.5  # Hz
_GUST = 0.1  # Hz, up to which the swell's strength and the mains' frequency vary
_SLOW_SINES = 8  # that make such a variation
_TRAFFIC_BAND = 16.0, 0.35  # its middle in Hz, and the standard deviation of log frequency
_VEHICLE_INTERVAL, _SPIKE_INTERVAL = 60.0, 20.0  # s, on average
_PASSAGE = 1.0, 3.0  # s from a vehicle's loudest moment until it has fallen to 1/e
_MAINS_WANDER = 0.02  # Hz, RMS
_OVERTONES = {1: 1.0, 3: 0.3, 5: 0.1}  # transformers saturate alike in both half cycles
_OTHER_INTERVAL, _OTHER_DITHER, _OTHER_TRACE = 6.0, 3.0, 4.0  # s
_OTHER_STEP, _OTHER_RADIUS, _OTHER_DISTANCE = 25.0, 900.0, 1500.0  # m; it shoots round a circle
_OTHER_FREQUENCY = 20.0  # Hz


@dataclass(frozen=True, kw_only=True)
class Noises:
    """Each level is the RMS of that noise in a trace, over the RMS of the trace without noise.

    A noise depends on `seed` and on the trace's number, and not on which others are added.

    Attributes:
        swell: Gusts of low frequencies.
        traffic: Vehicles that pass in a few seconds, about one a minute.
        spikes: Single samples, about three a minute.
        hum: At `mains` Hz and its odd multiples.
        bias: A constant.
        interference: Another crew's impulsive shots, at the same times in all traces.
    """

    swell: float = 0.0
    traffic: float = 0.0
    spikes: float = 0.0
    hum: float = 0.0
    bias: float = 0.0
    interference: float = 0.0
    mains: float = 50.0
    seed: int = 1

    def __post_init__(self) -> None:
        LEVEL.require(**{kind: getattr(self, kind) for kind in NOISE_KINDS})
        ranges.FREQUENCY.require(mains=self.mains)
        ranges.SEED.require(seed=self.seed)

    def require_recordable(self, length: int, dt: float) -> None:
        """For traces of `length` samples."""
        if dt not in _SAMPLE_INTERVAL:
            raise InputError(
                f"these noises need a sample interval of {_SAMPLE_INTERVAL.least:g} to "
                f"{_SAMPLE_INTERVAL.most:g} s, not {dt:g}; give it in seconds"
            )
        if self.hum and 2 * self.mains * dt >= 1:
            raise InputError(f"mains={self.mains:g} Hz cannot be sampled every {dt:g} s; lower it")
        require_memory(_NUMBERS_PER_SAMPLE * length, "a trace's noise", "shorten the recording")

    def of_trace(self, trace: Samples, dt: float, number: int = 0) -> Samples:
        """The sum of the noises alone, for the trace of that number in its recording."""
        rms = _rms(trace)
        if not math.isfinite(rms):
            raise InputError(f"trace {number + 1} is not finite, so no level fits it; repair it")
        time, total = dt * np.arange(len(trace), dtype=np.float64), np.zeros(len(trace))
        makers: dict[str, Callable[[Generator], Signal]] = {
            "swell": lambda rng: _swell(time, dt, rng),
            "traffic": lambda rng: _traffic(time, dt, rng),
            "spikes": lambda rng: _spikes(time, rng),
            "hum": lambda rng: _hum(time, dt, self.mains, rng),
            "bias": lambda _: np.ones(len(time)),
            "interference": lambda _: self._other_crew(len(time), dt, number),
        }
        for stream, kind in enumerate(NOISE_KINDS, 1):
            if level := getattr(self, kind):
                noise = makers[kind](np.random.default_rng([stream, number, self.seed]))
                if not noise.any():
                    raise InputError(
                        f"a trace of {len(time) * dt:g} s is too short for {kind}=; give a "
                        "continuous recording"
                    )
                total += level * rms / _rms(noise) * noise
        if rms * math.sqrt(len(trace)) + np.abs(total).max() > ranges.AMPLITUDE.most:
            raise InputError("the noise would be beyond float32; lower its level")
        return total.astype(np.float32)

    def other_times(self, duration: float) -> Seconds:
        """When the other crew fires within `duration` seconds, from the first sample."""
        count = math.ceil(duration / _OTHER_INTERVAL)
        delays = np.random.default_rng([0, 0, self.seed]).uniform(0, _OTHER_DITHER, count)
        times = _OTHER_INTERVAL * np.arange(count) + delays
        return times[times < duration]

    def _other_crew(self, length: int, dt: float, receiver: int) -> Signal:
        times, nt = self.other_times(length * dt), round(_OTHER_TRACE / dt)
        design = Design(nt=nt, dt=dt, nx=2, dx=_OTHER_RADIUS, ny=2, dy=_OTHER_RADIUS)
        earth = under_nodes(design, usual_frequency(_OTHER_FREQUENCY, dt))
        record = np.zeros(length, np.float32)
        for shots in groups_of_shots(len(times), nt) if len(times) else ():
            angle, ones = shots * _OTHER_STEP / _OTHER_RADIUS, np.ones(len(shots))
            x, y = _OTHER_RADIUS * np.sin(angle), _OTHER_DISTANCE + _OTHER_RADIUS * np.cos(angle)
            # The receivers lie along x, and turn back so that all stay within earshot.
            along = _OTHER_RADIUS * math.sin(receiver * _OTHER_STEP / _OTHER_RADIUS)
            node = Points(along * ones, 0 * ones, earth.water_depth * ones)
            traces = earth.record(Points(x, y, design.oz * ones), node, nt, dt)
            add_shots(record, traces, times[shots] / dt)
        return record.astype(np.float64)


NOISE_KINDS = tuple(one.name for one in fields(Noises) if one.default == 0)


def _swell(time: Seconds, dt: float, rng: Generator) -> Signal:
    def spectrum(frequency: Signal) -> Signal:
        return (frequency / _SWELL_PEAK) ** 2 / (1 + (frequency / _SWELL_PEAK) ** 6 / 2)

    return _coloured(len(time), dt, spectrum, rng) * np.exp(0.7 * _slow(time, rng))


def _traffic(time: Seconds, dt: float, rng: Generator) -> Signal:
    def spectrum(frequency: Signal) -> Signal:
        middle, width = _TRAFFIC_BAND
        return np.exp(-0.5 * (np.log(np.maximum(frequency, 1e-3) / middle) / width) ** 2)

    loudness = np.zeros(len(time))
    for nearest in rng.uniform(0, time[-1], math.ceil(len(time) * dt / _VEHICLE_INTERVAL)):
        passage, weight = rng.uniform(*_PASSAGE), rng.lognormal(0, 0.5)
        heard = slice(*np.searchsorted(time, [nearest - 4 * passage, nearest + 4 * passage]))
        loudness[heard] += weight * np.exp(-(((time[heard] - nearest) / passage) ** 2))
    return loudness * _coloured(len(time), dt, spectrum, rng)


def _spikes(time: Seconds, rng: Generator) -> Signal:
    count, noise = int(time[-1] / _SPIKE_INTERVAL) + 1, np.zeros(len(time))
    heights = rng.choice([-1, 1], count) * rng.lognormal(0, 0.7, count)
    noise[rng.choice(len(time), count, replace=False)] = heights
    return noise


def _hum(time: Seconds, dt: float, mains: float, rng: Generator) -> Signal:
    cycles = mains * time + _MAINS_WANDER * dt * np.cumsum(_slow(time, rng))
    noise = np.zeros(len(time))
    for order, height in _OVERTONES.items():
        if 2 * order * mains * dt < 1:
            noise += height * np.sin(2 * np.pi * (order * cycles + rng.random()))
    return noise


def _coloured(
    length: int, dt: float, spectrum: Callable[[Signal], Signal], rng: Generator
) -> Signal:
    """Gaussian noise with that amplitude spectrum."""
    from scipy.fft import next_fast_len  # the manual needs no SciPy

    size = next_fast_len(length, real=True)
    frequencies = np.asarray(np.fft.rfftfreq(size, dt), np.float64)
    shaped = np.fft.rfft(rng.standard_normal(size)) * spectrum(frequencies)
    return np.asarray(np.fft.irfft(shaped, size)[:length])


def _slow(time: Seconds, rng: Generator) -> Signal:
    """A smooth curve with an RMS of about 1."""
    curve = np.zeros(len(time))
    for frequency, phase in rng.random((_SLOW_SINES, 2)):
        curve += np.sin(2 * np.pi * (_GUST * frequency * time + phase))
    return curve * math.sqrt(2 / _SLOW_SINES)


def _rms(trace: Samples | Signal) -> float:
    return math.sqrt(np.mean(np.square(trace, dtype=np.float64)))
