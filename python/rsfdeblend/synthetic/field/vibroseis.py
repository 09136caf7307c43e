"""A vibroseis crew on a crooked line: its forces, its uncorrelated records, and their truth."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Metres, Samples, Seconds
from rsfdeblend.logs.scales import GPS_EPOCH, leap_seconds
from rsfdeblend.memory import require_memory
from rsfdeblend.synthetic.blocks import BLOCK_SAMPLES, gathered, noisy_blocks
from rsfdeblend.synthetic.events import Points
from rsfdeblend.synthetic.field.design import Design
from rsfdeblend.synthetic.field.fleets import Crew, sweep_times
from rsfdeblend.synthetic.field.frame import Frame
from rsfdeblend.synthetic.field.land import along_road, winding_road
from rsfdeblend.synthetic.field.shots import Shots
from rsfdeblend.synthetic.field.survey import START, FieldSurvey
from rsfdeblend.synthetic.field.sweeps import Harmonics, Sweep
from rsfdeblend.synthetic.field.waves import Wavefield
from rsfdeblend.synthetic.summing import add_shots, groups_of_shots, transform_size

_SETBACK = 60.0  # m from the vibrators' track to the receivers
_PLATE_TO_PLATE = 12.0  # m between the vibrators of a fleet, which drive bumper to bumper
_LOGGED_DECIMALS = 1  # of a metre, in VAPS
_QUIET = 1.0  # s that are recorded before the crew begins, and after it has ended
_CHUNK = 10.0  # s that a recorder stores as one trace
_LONGEST_CHUNK = 30000  # samples; some readers take the two bytes of SEG-Y's ns as signed


@dataclass(frozen=True, kw_only=True)
class VibroseisSurvey(FieldSurvey):
    """Its traces are the earth's response to a spike. `shots.gun` numbers the fleets.

    A fleet acts as one source at its centre, with the mean of its vibrators' forces. `noise` is in
    the records only.
    """

    crew: Crew
    sweep: Sweep
    harmonics: Harmonics

    @classmethod
    def laid_out(
        cls, design: Design, crew: Crew, wavefield: Wavefield, noise: float, seed: int
    ) -> Self:
        sweep = Sweep(crew.flo, crew.fhi, crew.sweep, crew.taper, design.dt)
        for_places, for_times, for_forces = np.random.default_rng(seed).spawn(3)
        fleet, times = sweep_times(crew, design, for_times)
        pegs, spread = along_road(winding_road(design, for_places), design, _SETBACK, for_places)
        # At the precision of the log, so that it and the trace headers give the same places.
        frame = Frame(design.azimuth)
        x, y, z = frame.from_map(Points._make(map(_as_logged, frame.to_map(pegs))))
        line = np.arange(len(x)) // design.nx
        shots = Shots(x, y, z, _QUIET + times, fleet + 1, line).in_firing_order()
        plates = shots.x[:, None] + _ahead_of_centre(crew)
        harmonics = Harmonics.drawn(crew.distortion, shots.gun - 1, plates, for_forces)
        return cls(
            design,
            shots,
            spread,
            wavefield,
            noise,
            seed,
            crew=crew,
            sweep=sweep,
            harmonics=harmonics,
        )

    @property
    def times(self) -> Seconds:
        """In GPS seconds since 1980, which the vibrators log."""
        return self.utc - START + self.record_start

    @property
    def pilot(self) -> Samples:
        return self.sweep.pilot

    @property
    def vibrators(self) -> Points:
        """Where each stood on the map, (shot, vibrator)."""
        ahead, heading = _ahead_of_centre(self.crew), math.radians(self.design.azimuth)
        steps = ahead * math.sin(heading), ahead * math.cos(heading), 0 * ahead
        pairs = zip(self.sources, steps, strict=True)
        return Points._make(centre[:, None] + _as_logged(step) for centre, step in pairs)

    @property
    def record_start(self) -> float:
        """The time of the records' first sample, on the clock of `times`."""
        return float(START + leap_seconds(START) - GPS_EPOCH)

    @property
    def chunk_length(self) -> int:
        """The samples that the recorder stores as one trace."""
        return min(round(_CHUNK / self.design.dt), _LONGEST_CHUNK)

    @property
    def record_length(self) -> int:
        """In samples, which make whole chunks."""
        needed = float(self.shots.time[-1] + _QUIET) / self.design.dt + self._span
        return self.chunk_length * math.ceil(needed / self.chunk_length)

    def blocks(self, samples: int = BLOCK_SAMPLES) -> Iterator[Samples]:
        return FieldSurvey.blocks(replace(self, noise=0.0), samples)

    def forces(self) -> Samples:
        """What each shot put into the ground, (shot, time)."""
        return gathered(self.force_blocks(), (len(self.times), self.sweep.count))

    def force_blocks(self) -> Iterator[Samples]:
        strengths = self.harmonics.of_fleets
        return (self.sweep.distorted(strengths[shots]) for shots in self._groups)

    def correlated(self) -> Samples:
        """The truth: each shot alone, swept without harmonics, and correlated with the pilot."""
        return gathered(self.correlated_blocks(), self.shape)

    def correlated_blocks(self) -> Iterator[Samples]:
        size = transform_size(self._span)
        power = np.abs(np.fft.rfft(self.pilot, size)) ** 2
        for block in self.blocks(BLOCK_SAMPLES * self.design.nt // size):
            correlated = np.fft.irfft(np.fft.rfft(block, size) * power, size)
            yield np.asarray(correlated[:, : self.design.nt], np.float32)

    def records(self) -> Samples:
        """The continuous, uncorrelated recording: (receiver, time), or (time,) for one."""
        return gathered(self.record_blocks(), (*self.shape[:-2], self.record_length))

    def record_blocks(self) -> Iterator[Samples]:
        """One receiver at a time, as (1, time)."""
        require_memory(4 * self.record_length, "a receiver's record", "lower nx=, ny= or sweep=")
        shape = self.spread.count, self.record_length
        return noisy_blocks(lambda one, _: self._recorded(one), shape, self.noise, self.seed, 1)

    def _recorded(self, receiver: int) -> Samples:
        record = np.zeros(self.record_length, np.float32)
        positions = (self.times - self.record_start) / self.design.dt
        for shots, forces in zip(self._groups, self.force_blocks(), strict=True):
            responses = self._record(*self.locate(receiver * len(positions) + shots))
            add_shots(record, responses, positions[shots], forces)
        return record[None]

    @property
    def _span(self) -> int:
        """The samples of a shot before correlation."""
        return self.design.nt + self.sweep.count

    @property
    def _groups(self) -> list[Indices]:
        return groups_of_shots(len(self.times), self._span)


def _ahead_of_centre(crew: Crew) -> Metres:
    return _PLATE_TO_PLATE * (np.arange(crew.vibrators, dtype=float) - (crew.vibrators - 1) / 2)


def _as_logged(metres: NDArray[np.float64]) -> Metres:
    return np.round(metres, _LOGGED_DECIMALS)
