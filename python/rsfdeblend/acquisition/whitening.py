"""Blending with signatures as the inversions see it: whitened, so that its Gram matrix is near one.

With delays alone, B B' is the fold: one number for each time. A signature makes it depend on the
frequency too, since a sweep emits each at its own time, and a repeated shot has notches. So F
divides the record's short-time spectrum by the root of the fold at that time and frequency.

The operator is F T B, where F is `Whitening` and T fades out what was not recorded. The record of a
recording b is F T b, for a method that can set noise aside (`unfitted_noise`). Otherwise it is
F T B u, for a least-squares solution u of the data. That serves combed traces B' b too, since both
give B' B u = B' b. It drops the noise that no shots could have made, but also some of the signal
that only a weak part of a signature carries, such as a harmonic.

If combed samples are lost, the rest no longer tell b. Then the record is F B K y, for the traces y
and a rough but linear inverse K of B' B on what is left of them. The operator is F B K B' B, so
that the roughness costs no accuracy.
"""

from collections.abc import Callable, Iterator
from itertools import islice, pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rsfdeblend.acquisition.coded_blending import CodedBlending
from rsfdeblend.acquisition.convolving import Weighings
from rsfdeblend.acquisition.fading import Fade
from rsfdeblend.acquisition.krylov import (
    conjugate_gradients,
    inner,
    largest_eigenvalue,
    regularised_solution,
)
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.shifting import TAPS
from rsfdeblend.acquisition.status import BAD, LIVE, MISSING
from rsfdeblend.arrays import Flags, Indices, Samples
from rsfdeblend.kernels.cells import CELL
from rsfdeblend.kernels.team import Team
from rsfdeblend.transforms.fft import TimeFFT
from rsfdeblend.transforms.tapers import sine_taper

_WATER_LEVEL = 0.04  # of the usual fold; under it, a frequency counts as not emitted
_SILENT = 1e-4  # of the usual fold; under it, the record can hold only noise
_FAINT = 0.3  # of the usual fold, at a frequency's best time
_PROBES = 96  # windows from which a median is taken
_FILLED = 0.05  # of a frequency's largest fold
_LAGS_PER_WINDOW = 4
_SIGNATURES_AT_ONCE = 1 << 16  # samples
# The largest eigenvalue limits every step, and comes from where one shot ends as another begins.
# So a shot counts as longer at both ends.
_MARGIN = 0.125  # of a window; more hides the gaps in which traffic shows
_WINDOWS = 64, 256  # samples: the least and the most; between them, about half a shot

_FADE = 24  # samples; a sharp cut would make frequencies that F amplifies
_AGREEMENT_STEPS, _TRIAL_STEPS = 12, 3
# K is Richardson's iteration with these steps, the roots of a Chebyshev polynomial. They are shares
# of the largest eigenvalue.
_ROOTS = 0.88, 0.32


class Whitening:
    """The whitening filter F for the `fired` shots (flat). It is symmetric."""

    def __init__(self, acquisition: Acquisition, fired: NDArray[np.bool_]) -> None:
        window = int(np.clip(2 ** round(np.log2(acquisition.nt / 2)), *_WINDOWS))
        self._size, self._hop = acquisition.record_size, window // 2
        self._taper = sine_taper(window).astype(np.float32)
        fold = self._fold(acquisition, fired)
        # A window that a shot only enters would otherwise amplify that part of the shot.
        beside = np.pad(fold, ((1, 1), (0, 0)))
        fold = np.maximum(fold, np.maximum(beside[:-2], beside[2:]))
        usual = float(np.sum(fold**2) / (fold.sum() or 1)) or 1.0
        fold /= usual
        gains = np.sqrt(fold / (fold + _SILENT) / (fold + _WATER_LEVEL) / usual)
        first = (np.arange(len(gains)) - 1) * self._hop
        places = np.column_stack([first, *np.clip([first, first + window], 0, self._size)])
        self._windows = Weighings(places, gains, self._taper)
        self.faint = fold.max(axis=0) < _FAINT
        probed = np.unique(np.linspace(0, len(fold) - 1, _PROBES).astype(int))
        self._probes = first[probed, None] + np.arange(window)
        self._filled = (fold[probed] >= _FILLED * fold[probed].max(axis=0)).T

    def __call__(self, record: Samples, factor: float = 1.0) -> Samples:
        whitened = np.zeros(self._size, np.float32)
        self._windows.add(record, whitened, factor)
        return whitened

    def amplitudes(self, record: Samples) -> Samples:
        """At each frequency, the median over the times at which the shots fill it.

        White noise with an rms of one gives about one.
        """
        windows = record.take(self._probes, mode="clip") * self._taper
        spectra = np.fft.rfft(windows, 4 * self._hop)[:, 1::2]
        ranked = np.sort(np.where(self._filled, np.abs(spectra).T, np.inf))
        middle = ranked[np.arange(len(ranked)), (self._filled.sum(axis=1) - 1) // 2]
        return np.asarray(middle / (self._hop * np.log(2)) ** 0.5, np.float32)

    def filtered(self, record: Samples, gains: Samples) -> Samples:
        """With a gain for each frequency of `amplitudes`, the same at all times."""
        filtered = np.zeros(self._size, np.float32)
        self._windows.add_alike(record, filtered, gains)
        return filtered

    def _fold(self, acquisition: Acquisition, fired: NDArray[np.bool_]) -> Samples:
        """(window, frequency): the mean power of the record, if the shots were white noise.

        A shot adds its signature's spectrogram, summed over the lags of its `nt` samples.
        Window k has its middle on sample k * hop. The frequencies are those of `Weighings`.
        """
        codes, hop = acquisition.codes, self._hop
        assert codes is not None
        step = 2 * hop // _LAGS_PER_WINDOW
        fold = np.zeros((-(-self._size // hop) + 1, hop))
        shots, firsts, begins, ends = acquisition.placements
        pieces = np.flatnonzero(fired[shots])
        held, sums, margin = -1, np.zeros(0, np.float32), round(_MARGIN * 2 * hop)
        ends_of_shot = np.array([[-margin], [acquisition.nt + margin]])
        pieces = pieces[np.argsort(codes.which[shots[pieces]], kind="stable")]
        signatures = np.unique(codes.which[shots[pieces]])
        spectrograms = self._spectrograms(codes.signatures, signatures, step)
        for piece in pieces.tolist():
            shot = shots[piece]
            if codes.which[shot] != held:
                held, sums = codes.which[shot], next(spectrograms)
            begin = max((begins[piece] - margin) // hop, 0)
            end = min(-(-(ends[piece] + margin) // hop) + 1, len(fold))
            lags = np.arange(begin + 1, end + 1) * hop - firsts[piece] - ends_of_shot
            late, early = sums.take(lags // step + 1, axis=0, mode="clip")
            fold[begin:end] += float(codes.gains[shot]) ** 2 * (late - early)
        return fold.astype(np.float32)

    def _spectrograms(
        self, signatures: NDArray[np.float64], which: Indices, step: int
    ) -> Iterator[Samples]:
        """(window, frequency) for each: the power, summed over the windows before that one."""
        window, hop, length = len(self._taper), self._hop, signatures.shape[1]
        spectra = TimeFFT(window, window, np.full(hop + 1, (step / window) ** 0.5), self._taper)
        # Two windows share a transform, and its rounding. So that equal signatures have equal
        # spectrograms, each fills whole groups.
        windows = (length + window) // step + 1
        grouped = -(-windows // CELL) * CELL
        count = _SIGNATURES_AT_ONCE // length + 1
        for some in (which[first : first + count] for first in range(0, len(which), count)):
            padded = np.zeros((len(some), (grouped - 1) * step + window), np.float32)
            padded[:, window : window + length] = signatures[some]
            cells = spectra.forward(sliding_window_view(padded, window, axis=1)[:, ::step])
            cells = np.square(cells[:, :, :windows])
            power = np.swapaxes(cells[..., 0, :] + cells[..., 1, :], 0, 2)
            power = power.reshape(windows, len(some), -1)
            sums = np.zeros((windows + 1, len(some), hop), np.float32)
            np.add(power[..., :hop], power[..., 1 : hop + 1], sums[1:])
            for before, row in pairwise(sums):
                row += before
            yield from sums.swapaxes(0, 1)


class WhitenedBlending:
    """The operator of one receiver, for its `fired` shots (flat) and `known` samples of the record.

    `usable` marks samples of the combed traces (flat); it is None for a recording. The operator is
    scaled so that its normal operator, with `weights`, has a largest eigenvalue of one.
    """

    def __init__(
        self, acquisition: Acquisition, fired: Flags, known: Flags, usable: Flags | None
    ) -> None:
        assert acquisition.blending.signatures is not None
        self._signatures = acquisition.blending.signatures
        self._blending = CodedBlending(acquisition)
        self._fired = None if fired.all() else np.repeat(fired, acquisition.nt)
        self.known, self._combed = known, usable is not None
        self.counted = known if usable is None else usable  # the samples of the data that count
        self.whiten = Whitening(acquisition, fired)
        self._fade, self._mask = Fade(_fade(acquisition, fired, known)), Fade(known)
        self._steps: list[float] = []
        if usable is not None and not usable.reshape(len(fired), -1)[fired].all():
            largest = largest_eigenvalue(
                lambda record: self.blend(self._decoded(self.comb(record))), len(known)
            )
            self._steps = [1 / (root * largest) for root in _ROOTS]
        # As under plain delays, so that the record has the loudness that the thresholds expect.
        fold = max(fired.sum() * acquisition.nt / max(int(np.count_nonzero(known)), 1), 1.0)
        self.weights = np.asarray(known / fold, np.float32)
        self._scale = 1.0
        largest = largest_eigenvalue(lambda record: self.forward(self.adjoint(record)), len(known))
        self._scale = float(fold / largest) ** 0.5

    def record_of(self, data: Samples, with_noise: bool) -> Samples:
        """Whiten a joined recording or combed traces, which are zero where they do not count."""
        if with_noise and not self._combed:
            return self._mask.apply(self.whiten(self._fade.applied(data), self._scale))
        if self._steps:
            return self._whitened(self._roughly_solved(data))
        solution = regularised_solution(
            lambda shots: self.comb(self.blend(shots) * self.known),
            data if self._combed else self.comb(data),
        )
        return self._whitened(solution)

    def forward(self, shots: Samples) -> Samples:
        if self._steps:
            shots = self._roughly_solved(self._normal(shots))
        return self._whitened(shots)

    def adjoint(self, record: Samples) -> Samples:
        shots = self.comb(self._weighed(record))
        return self._normal(self._roughly_solved(shots)) if self._steps else shots

    def add_adjoint(self, record: Samples, shots: Samples) -> None:
        if self._steps or self._fired is not None:
            shots += self.adjoint(record)
        else:
            self._blending.add_combed(self._weighed(record), shots)

    def unfitted(self, record: Samples) -> Samples:
        """What a few conjugate gradients leave of a whitened `record`."""
        direction, last = np.zeros(1, np.float32), np.inf
        for _ in range(_TRIAL_STEPS):
            gradient = self.adjoint(record)
            size = inner(gradient, gradient)
            direction = gradient + np.float32(size / last) * direction
            change = self.forward(direction)
            if not (size and (curvature := inner(change, change))):
                break
            record, last = record - np.float32(size / curvature) * change, size
        return record

    def data_of(self, shots: Samples) -> Samples:
        """What counts of the joined recording, or of the combed traces, of these shots."""
        return (self._normal if self._combed else self.blend)(shots) * self.counted

    def unexplained(self, combed: Samples) -> Samples:
        """What no record explains of `combed` traces, by least squares."""

        def traces(whitened: Samples) -> Samples:
            return self.comb(self.whiten(whitened)) * self.counted

        def gradient(left: Samples) -> Samples:
            return self.whiten(self.blend(left))

        solutions = conjugate_gradients(lambda one: gradient(traces(one)), gradient(combed))
        *_, solution = islice(solutions, _AGREEMENT_STEPS)
        return combed - traces(solution)

    def blend(self, shots: Samples) -> Samples:
        """Apply B."""
        return self._blending.blend(shots if self._fired is None else shots * self._fired)

    def comb(self, record: Samples) -> Samples:
        """Apply B'."""
        shots = self._blending.comb(record)
        return shots if self._fired is None else shots * self._fired

    def _normal(self, shots: Samples) -> Samples:
        return self.comb(self.blend(shots))

    def _whitened(self, shots: Samples) -> Samples:
        return self._mask.apply(self.whiten(self._fade.apply(self.blend(shots)), self._scale))

    def _weighed(self, record: Samples) -> Samples:
        """The adjoint of what `_whitened` does to the blended shots."""
        return self._fade.apply(self.whiten(self._mask.applied(record), self._scale))

    def _decoded(self, combed: Samples) -> Samples:
        return self._signatures.deconvolve(combed * self.counted) * self.counted

    def _roughly_solved(self, combed: Samples) -> Samples:
        """Apply K, which is symmetric."""
        first, *others = map(np.float32, self._steps)
        shots = first * self._decoded(combed)
        for step in others:
            shots += step * self._decoded(combed - self._normal(shots))
        return np.asarray(shots)


def _fade(acquisition: Acquisition, fired: Flags, known: Flags) -> Samples:
    """Zero on unknown samples, and rising smoothly beside those that cut a shot short."""
    shots, *places = acquisition.placements
    first, begin, end = (place[fired[shots]] for place in places)
    blind = ~known & (acquisition.coverage(begin, end) > 0)
    blind[begin[begin > first]] = blind[end[end < first + acquisition.span] - 1] = True
    at = np.arange(len(known))
    before = np.maximum.accumulate(np.where(blind, at, -_FADE))
    after = np.minimum.accumulate(np.where(blind, at, len(at) + _FADE)[::-1])[::-1]
    distance = np.minimum(np.minimum(at - before, after - at), _FADE)
    return np.asarray(known * np.sin(np.pi / 2 * distance / _FADE) ** 2, np.float32)


class WhitenedOperator:
    """The `RecordOperator` of a gather with signatures: a `WhitenedBlending` for each receiver.

    `status` is (receiver, shot), and `data` are a joined recording or combed traces. `known` marks
    the samples of a recording that count, in a row per receiver or one for all; it is None for
    combed traces. Receivers with the same masks share their blending.
    """

    def __init__(
        self,
        acquisition: Acquisition,
        status: NDArray[np.int8],
        data: Samples,
        known: Flags | None,
        team: Team,
    ) -> None:
        self.data, self._team = data, team
        self._each: list[WhitenedBlending] = []
        made: dict[bytes, WhitenedBlending] = dict(acquisition.last_whitened)
        for receiver, own in enumerate(status):
            fired, usable = own != MISSING, None
            if known is not None:
                heard = known[receiver % len(known)]
            else:
                heard, usable = acquisition.power(fired) > 0, _usable(acquisition, own)
                if acquisition.unrecorded is not None:
                    gaps = acquisition.unrecorded.reshape(-1, usable.size)
                    usable &= ~gaps[receiver % len(gaps)]
            flags = (fired, heard) if usable is None else (fired, heard, usable)
            key = np.packbits(np.concatenate(flags)).tobytes()
            if key not in made:
                made[key] = WhitenedBlending(acquisition, fired, heard, usable)
            self._each.append(made[key])
        # Only the latest, or masks per trace would fill the memory.
        acquisition.last_whitened[:] = [(key, made[key])]

    @property
    def weights(self) -> Samples:
        alike = all(blending is self._each[0] for blending in self._each)
        return np.stack([blending.weights for blending in self._each[: 1 if alike else None]])

    @property
    def counted(self) -> Flags:
        """The samples of the data that count."""
        return np.stack([blending.counted for blending in self._each])

    def record(self, with_noise: bool) -> Samples:
        """Return the whitened record of the data; `with_noise` that no shots could have made."""
        return self._by_receiver(lambda one, row: one.record_of(row, with_noise), self.data)

    @property
    def faint(self) -> Flags:
        return np.stack([blending.whiten.faint for blending in self._each])

    def amplitudes(self, record: Samples) -> Samples:
        return self._by_receiver(lambda one, row: one.whiten.amplitudes(row), record)

    def filtered(self, record: Samples, gains: Samples) -> Samples:
        rows = zip(self._each, record, gains, strict=True)
        return _stacked([one.whiten.filtered(row, own) for one, row, own in rows])

    def unfitted(self, record: Samples) -> Samples:
        return self._by_receiver(WhitenedBlending.unfitted, record)

    def add_forward(self, shots: Samples, record: Samples, error: float) -> None:
        record += self._forward(shots)

    def add_adjoint(self, record: Samples, shots: Samples, error: float) -> None:
        def work(first: int, stop: int) -> None:
            for row in range(first, stop):
                self._each[row].add_adjoint(record[row], shots[row])

        self._team.share(len(record), work)

    def residual(self, shots: Samples, record: Samples, out: Samples, error: float) -> None:
        np.subtract(record, self._forward(shots), out)

    def misfit(self, shots: Samples, record: Samples, weights: Samples) -> tuple[Samples, Samples]:
        return self.data - self._by_receiver(WhitenedBlending.data_of, shots), self.data

    def unexplained(self) -> tuple[Samples, Samples]:
        """Return what no record explains of the combed traces, and those traces."""
        return self._by_receiver(WhitenedBlending.unexplained, self.data), self.data

    def _forward(self, shots: Samples) -> Samples:
        return self._by_receiver(WhitenedBlending.forward, shots)

    def _by_receiver(
        self, method: Callable[[WhitenedBlending, Samples], Samples], rows: Samples
    ) -> Samples:
        """Apply a method of each receiver's blending to its row."""

        def work(first: int, stop: int) -> list[Samples]:
            return [method(self._each[row], rows[row]) for row in range(first, stop)]

        return _stacked([row for share in self._team.share(len(rows), work) for row in share])


def _stacked(rows: list[Samples]) -> Samples:
    return np.stack(rows) if len(rows) > 1 else rows[0][None]


def _usable(acquisition: Acquisition, status: NDArray[np.int8]) -> Flags:
    """The samples of live combed traces into which no bad span of the record was correlated."""
    usable = np.repeat(status == LIVE, acquisition.nt).reshape(len(status), -1)
    if (status == BAD).any():
        spoilt = acquisition.fold(status == BAD, TAPS * acquisition.off_grid) > 0
        count = np.append(0, np.cumsum(spoilt))
        shot, first, _, _ = acquisition.placements
        begin = first[:, None] + np.arange(acquisition.nt)
        end = begin + acquisition.span - acquisition.nt + 1
        usable[shot] &= count.take(begin, mode="clip") == count.take(end, mode="clip")
    return usable.ravel()
