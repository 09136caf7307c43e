"""Shot-profile Born modelling and migration (Cheng, 2017, section 5.2)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import ceil, floor, log

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.errors import InputError
from rsfdeblend.kernels.simd import LANES, aligned_zeros
from rsfdeblend.kernels.stockham import fft_plan
from rsfdeblend.kernels.team import ALONE, Team
from rsfdeblend.transforms.fft import TimeFFT, blocks_for, fast_length
from rsfdeblend.transforms.migration_columns import Columns
from rsfdeblend.transforms.migration_model import Migration
from rsfdeblend.transforms.migration_steps import Ends, Layers, correlate, illuminate, scatter
from rsfdeblend.transforms.wavelet import band_end, real_fft_gain, roll_off

Place = tuple[slice, Indices, slice]

_SPARE_TIME = 0.1  # of a trace, added to the period of the FFT
_WRAPPED = 0.05  # what is left of an arrival that is a period late
_WIDEST, _FULL = np.sin(np.radians([90, 50]))  # the ends fade out between these angles
_SPONGE_WAVELENGTHS = 18  # at the top of the band, for both sides together
_SPONGE_LOSS = 12.0  # nepers, for a wave that crosses it at 45 degrees
_SPONGE_VISITS = 12  # of that wave to space, where no lateral change asks for more
_UNIFORM = 1e-5  # a relative change of slowness under this is rounding
_LIGHT_FREQUENCIES = 12
_LONGEST_PLANNED = 1 << 16  # a longer FFT may not fit memory, which is checked later


@dataclass(frozen=True)
class MigrationDomain:
    """The depths, columns and frequencies computed. Each group of 16 shots has its own window."""

    levels: range
    firsts: tuple[int, ...]  # the column of the image where each window begins; may lie outside
    width: int
    size: int  # with the absorbing sides
    period: int  # samples
    frequencies: int  # above zero

    @classmethod
    def of(cls, migration: Migration) -> "MigrationDomain":
        line, x, time, levels = migration.line, migration.x, migration.time, migration.levels()
        if not levels:
            raise InputError(
                "no depth of the image lies under the line and echoes before the traces end; "
                "check the depths, also sz= and gz=, and their unit"
            )
        spans = []
        for shot in range(0, len(line.shots), LANES):
            low, high = ((end - x.o) / x.d for end in line.extent(slice(shot, shot + LANES)))
            reach = migration.aperture / x.d
            low, high = min(low, max(low - reach, 0)), max(high, min(high + reach, x.n - 1))
            spans.append((floor(low + 1e-6), ceil(high - 1e-6) + 1))
        width, last = max(stop - first for first, stop in spans), max(stop for _, stop in spans)
        top = float(migration.depths[levels[0]])
        lead = top - min(line.source_depth, line.receiver_depth)  # crossed without absorption
        wavelength = float(np.median(migration.velocity.values)) / migration.fmax
        size = _cheapest_length(width + max((_SPONGE_WAVELENGTHS * wavelength + 3 * lead) / x.d, 8))
        early = max(time.o / time.d, 0) - min(migration.wavelet.first, 0)
        period = fast_length(
            max((1 + _SPARE_TIME) * time.n + early, len(migration.wavelet.samples))
        )
        frequencies = max(ceil(band_end(migration.fmax, time.d) * period) - 1, 1)
        firsts = tuple(min(first, last - width) for first, _ in spans)
        return cls(levels, firsts, width, size, period, frequencies)

    def columns(self, count: int, wrapped: bool) -> Columns:
        """Of an image that has `count`. Wrapped ones leave a gap as wide as two groups advance."""
        gap = 2 * int(np.abs(np.diff(self.firsts)).max(initial=0))
        stored = min(self.width + gap, count) if wrapped else count
        return Columns(self.firsts, self.width, count, stored)

    def working(self, receivers: int, threads: int) -> int:
        """The float32 numbers that the operator holds, besides its model and its data."""
        tables = (4 * self.frequencies + 6 * receivers) * self.size
        medium = 6 * len(self.levels) * (np.ptp(self.firsts).item() + self.size)
        group = LANES * (4 * len(self.levels) * self.size + 4 * receivers * self.period)
        return int(tables + medium + group * min(threads, len(self.firsts)))


class ShotProfile:
    """From a partial image per shot, (shot, x, depth), to traces, (receiver, shot, time).

        d(receiver, shot, f) = sum over x, z of  G(receiver, x, z, f) m(shot, x, z) S(shot, x, z, f)

    S is the source's wavefield and G the one-way propagator. The adjoint is migration by
    cross-correlation (equation 5.1). The source is half-integrated, so that as in a 3D earth a
    plane reflector returns the wavelet itself: in a uniform medium, a row of ones gives it the
    height cos(angle) / sqrt(seconds of travel). Frequencies are complex, which damps what would
    wrap around in time. A `wrapped` model is stored as `Columns` says.
    """

    def __init__(self, migration: Migration, team: Team = ALONE, wrapped: bool = False) -> None:
        line, x, time = migration.line, migration.x, migration.time
        self.data_shape = len(line.receivers), len(line.shots), time.n
        self._migration, self._team = migration, team
        self._domain = domain = MigrationDomain.of(migration)
        self.columns = domain.columns(x.n, wrapped)
        self.model_shape = len(line.shots), self.columns.stored, len(migration.depths)
        self._damping = -log(_WRAPPED) / (2 * np.pi * domain.period)  # cycles per sample
        self._wavenumbers = np.fft.fftfreq(domain.size, x.d)

        columns = np.arange(min(domain.firsts), max(domain.firsts) + domain.width)
        self._places = x.o + x.d * columns
        depths = migration.depths[domain.levels]
        # The ends are taken to the first level, whose own step is therefore empty.
        self._steps = np.diff(self._times(depths), prepend=self._times(depths[:1])).T
        self._thickness = np.diff(depths, prepend=depths[0])
        self._reference = self._steps.mean(axis=1)
        self._varies = np.ptp(self._steps, axis=1) > _UNIFORM * self._reference
        if migration.extrapolator:
            self._varies[:] = migration.extrapolator == "splitstep"

        frequencies = np.arange(domain.frequencies + 1) / domain.period
        complex_frequencies = frequencies - 1j * self._damping
        emitted, slowness = self._end(line.source_depth, depths[0], complex_frequencies[1:])
        self._emitted = _pairs(emitted / domain.size)
        received, _ = self._end(line.receiver_depth, depths[0], complex_frequencies[1:])
        self._received = _pairs(received / domain.size)
        self._receivers = _pairs(self._phases(line.receivers).T)

        wavelet = migration.wavelet
        lags = wavelet.first + np.arange(len(wavelet.samples))
        damped = np.fft.fft(
            wavelet.samples * np.exp(-2 * np.pi * self._damping * lags), domain.period
        )
        start = time.o / time.d
        response = damped[: len(frequencies)] * roll_off(frequencies, migration.fmax * time.d)
        response *= np.exp(2j * np.pi * frequencies * (start - wavelet.first))
        response *= np.sqrt(time.d / (1j * complex_frequencies)) / (slowness * time.d * x.d)
        self._power = np.abs(response[1:]) ** 2
        response *= real_fft_gain(frequencies, domain.period)
        undamping = np.exp(2 * np.pi * self._damping * (start + np.arange(time.n)))
        self._fft = TimeFFT(time.n, domain.period, response.conj(), undamping)

    @property
    def extrapolator(self) -> str:
        return "splitstep" if self._varies.any() else "gazdag"

    def forward(self, model: Samples) -> Samples:
        data = np.empty(self.data_shape, np.float32)

        def work(group: int, shots: slice) -> None:
            images, (window, place) = self._new_images(), self._window(group, shots)
            images[window] = model[place].T
            spectra = aligned_zeros(self._fft.blocks, LANES, len(data), 2, LANES)
            scatter(self._layers(group), self._ends(group, shots), images, spectra)
            by_shot = np.ascontiguousarray(spectra.swapaxes(1, 4)[:, window[-1]])
            data[:, shots] = self._fft.adjoint(by_shot).swapaxes(0, 1)

        self._each_group(work)
        return data

    def adjoint(self, data: Samples) -> Samples:
        def add(layers: Layers, ends: Ends, images: Samples, shots: slice) -> None:
            by_shot = self._fft.forward(data[:, shots].swapaxes(0, 1))
            spectra = aligned_zeros(self._fft.blocks, LANES, len(data), 2, LANES)
            spectra[..., : by_shot.shape[1]] = by_shot.swapaxes(1, 4)
            correlate(layers, ends, images, spectra)

        return self._imaged(add)

    def illumination(self) -> Samples:
        """Like a model: the energy of each shot's wavefield, from a few of the frequencies."""
        stride = max(len(self._power) // _LIGHT_FREQUENCIES, 1)
        some = slice(stride - 1, None, stride)
        weights = np.asarray(self._power[some] / self._power.max(), np.float32)

        def add(layers: Layers, ends: Ends, images: Samples, _shots: slice) -> None:
            emitted = np.ascontiguousarray(ends.emitted[some])
            few = ends._replace(step=stride * ends.step, damping=0.0, emitted=emitted)
            illuminate(layers, few, images, weights)

        return self._imaged(add)

    def _imaged(self, add: Callable[[Layers, Ends, Samples, slice], None]) -> Samples:
        model = np.zeros(self.model_shape, np.float32)

        def work(group: int, shots: slice) -> None:
            images, (window, place) = self._new_images(), self._window(group, shots)
            add(self._layers(group), self._ends(group, shots), images, shots)
            model[place] = images[window].T

        self._each_group(work)
        return model

    def _each_group(self, work: Callable[[int, slice], None]) -> None:
        def run(first: int, stop: int) -> None:
            for group in range(first, stop):
                work(group, slice(group * LANES, (group + 1) * LANES))

        self._team.share(len(self._domain.firsts), run)

    def _new_images(self) -> Samples:
        return aligned_zeros(len(self._domain.levels), self._domain.width, LANES)

    def _window(self, group: int, shots: slice) -> tuple[tuple[slice, ...], Place]:
        """Where a group's partial images lie in the kernels' array, and transposed in a model."""
        seen, levels = self.columns.seen(group), self._domain.levels
        begin = max(-self._domain.firsts[group], 0)
        lanes = slice(len(range(self.model_shape[0])[shots]))
        place = shots, seen % self.columns.stored, slice(levels.start, levels.stop)
        return (slice(None), slice(begin, begin + len(seen)), lanes), place

    def _times(self, depths: ArrayLike) -> NDArray[np.float64]:
        """(column, depth), in samples."""
        migration = self._migration
        return migration.velocity.vertical_times(self._places, depths) / migration.time.d

    def _phases(self, places: NDArray[np.float64]) -> NDArray[np.complex128]:
        return np.exp(2j * np.pi * np.outer(self._wavenumbers, places))

    def _end(
        self, depth: float, top: float, frequencies: NDArray[np.complexfloating]
    ) -> tuple[NDArray[np.complex128], float]:
        """(frequency, wavenumber) from a point at `depth` to the `top` level; and its slowness."""
        thin = 1e-3 * self._migration.x.d
        own, under, level = self._times([depth, depth + thin, top]).mean(axis=0)
        slowness = (under - own) / thin
        sines = np.abs(self._wavenumbers) / (frequencies.real[:, None] * slowness)
        fading = np.sin(np.pi / 2 * np.clip((_WIDEST - sines) / (_WIDEST - _FULL), 0, 1)) ** 2
        # A sharp end at Nyquist would ring along the whole line.
        fading *= roll_off(np.abs(self._wavenumbers), 0.5 / self._migration.x.d)
        squares = (self._wavenumbers * (top - depth)) ** 2 - (
            frequencies[:, None] * (level - own)
        ) ** 2
        return fading * np.exp(-2 * np.pi * np.sqrt(squares)), slowness

    def _ends(self, group: int, shots: slice) -> Ends:
        line, x = self._migration.line, self._migration.x
        origin = x.o + x.d * self._domain.firsts[group]
        sources = np.resize(line.shots[shots], LANES)
        cells = aligned_zeros(2, self._domain.size, 2, LANES)
        for row, places in zip(cells, (sources, sources * line.moving), strict=True):
            row[...] = _pairs(self._phases(places - origin)).swapaxes(1, 2)
        step = 1 / self._domain.period
        tables = self._emitted, self._received, self._receivers
        return Ends(step, self._damping, cells[0], cells[1], *tables)

    def _layers(self, group: int) -> Layers:
        domain, dx = self._domain, self._migration.x.d
        sponge = domain.size - domain.width
        # The sides follow the window, and are one sponge, since the FFT is periodic.
        columns = np.arange(blocks_for(domain.size) * LANES)
        loss = np.sin(np.pi * np.maximum(columns + 1 - domain.width, 0) / (sponge + 1)) ** 4
        loss *= _SPONGE_LOSS / (dx * loss[: domain.size].sum())
        edges = np.where(columns < domain.width + sponge // 2, domain.width - 1, 0)
        columns = np.where(columns < domain.width, columns, edges)
        steps = self._steps[:, columns + domain.firsts[group] - min(domain.firsts)]
        delays = (steps - self._reference[:, None]) * self._varies[:, None]

        depths = np.cumsum(self._thickness)
        visits = np.floor(depths * _SPONGE_VISITS / (sponge * dx))
        screened = self._varies | (np.diff(visits, prepend=0) > 0)
        crossed = np.zeros(len(depths))
        crossed[screened] = np.diff(depths[screened], prepend=0)
        gains = np.exp(-np.outer(crossed, loss) - 2 * np.pi * self._damping * delays)
        slants = np.outer(self._thickness, np.resize(self._wavenumbers, len(columns))) ** 2
        single = partial(np.ascontiguousarray, dtype=np.float32)
        tables = single(delays), single(gains), single(slants)
        return Layers(single(self._reference), screened, *tables, *fft_plan(domain.size))


def _cheapest_length(least: float) -> int:
    """An FFT costs about its length times its passes, so a longer one can be the quicker."""
    lengths = {fast_length(least * stretch) for stretch in np.linspace(1, 1.25, 12)}
    if least > _LONGEST_PLANNED:
        return min(lengths)
    return min(lengths, key=lambda length: length * (len(fft_plan(length)[0]) + 1))


def _pairs(values: NDArray[np.complexfloating]) -> Samples:
    return np.ascontiguousarray(values, np.complex64)[..., None].view(np.float32)
