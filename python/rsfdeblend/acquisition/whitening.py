"""Blending with signatures as the inversions see it: whitened, so that its Gram matrix is near one.

With delays alone, B B' is the fold: one number for each time. A signature makes it depend on the
frequency too, since a sweep emits each at its own time, and a repeated shot has notches. So F
divides the record's short-time spectrum by the root of the fold at that time and frequency.

The operator is F T B, where F is `Whitening` and T fades out what was not recorded. The record is
F T B u, for a least-squares solution u of the data. That serves a recording b and combed traces
B' b alike, since both give B' B u = B' b. It also drops the noise that no shots could have made,
such as that outside a sweep's band, which F would amplify.

If combed samples are lost, the rest no longer tell b. Then the record is F B K y, for the traces y
and a rough but linear inverse K of B' B on what is left of them. The operator is F B K B' B, so
that the roughness costs no accuracy.
"""

from collections.abc import Callable
from functools import partial
from itertools import islice

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from rsfdeblend.acquisition.krylov import (
    conjugate_gradients,
    largest_eigenvalue,
    regularised_solution,
)
from rsfdeblend.acquisition.recording import ROUGH_TAPS, Acquisition
from rsfdeblend.acquisition.shifting import TAPS, taps_for
from rsfdeblend.acquisition.status import BAD, LIVE, MISSING
from rsfdeblend.arrays import Flags, Samples
from rsfdeblend.kernels.team import Team
from rsfdeblend.transforms.tapers import sine_taper

_WATER_LEVEL = 1e-2  # of the usual fold; under it, a frequency counts as not emitted
_LAGS_PER_WINDOW = 16
_WINDOWS = 64, 512  # samples: the least and the most; between them, about half a shot

_FADE = 24  # samples; a sharp cut would make frequencies that F amplifies
_AGREEMENT_STEPS = 12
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
        usual = np.sum(fold**2) / (fold.sum() or 1) or 1
        self._gains = np.asarray((fold + _WATER_LEVEL * usual) ** -0.5, np.float32)

    def __call__(self, record: Samples) -> Samples:
        hop = self._hop
        halves = np.zeros((len(self._gains) + 1, hop), np.float32)
        flat = halves.reshape(-1)
        flat[hop : hop + self._size] = record
        spectra = fft.rfft(sliding_window_view(flat, 2 * hop)[::hop] * self._taper)
        spectra *= self._gains
        windows = fft.irfft(spectra, overwrite_x=True)
        windows *= self._taper
        halves[:-1] = windows[:, :hop]
        halves[1:-1] += windows[:-1, hop:]
        return flat[hop : hop + self._size]

    def _fold(self, acquisition: Acquisition, fired: NDArray[np.bool_]) -> NDArray[np.float64]:
        """(window, frequency): the mean power of the record, if the shots were white noise.

        A shot adds its signature's spectrogram, summed over the lags of its `nt` samples.
        Window k has its middle on sample k * hop.
        """
        codes, hop = acquisition.codes, self._hop
        assert codes is not None
        step = 2 * hop // _LAGS_PER_WINDOW
        fold = np.zeros((-(-self._size // hop) + 1, hop + 1))
        shots, firsts, begins, ends = acquisition.placements
        pieces = np.flatnonzero(fired[shots])
        held, sums = -1, np.zeros(0)
        for piece in pieces[np.argsort(codes.which[shots[pieces]], kind="stable")].tolist():
            shot = shots[piece]
            if codes.which[shot] != held:
                held = codes.which[shot]
                windows = sliding_window_view(np.pad(codes.signatures[held], 2 * hop), 2 * hop)
                power = np.abs(fft.rfft(windows[::step] * self._taper)) ** 2 * (step / hop)
                sums = np.cumsum(np.pad(power, ((1, 0), (0, 0))), axis=0)
            reached = np.arange(begins[piece] // hop, -(-ends[piece] // hop) + 1)
            lags = reached * hop + hop - firsts[piece] - np.array([[0], [acquisition.nt]])
            late, early = np.clip(lags // step + 1, 0, len(sums) - 1)
            fold[reached] += codes.gains[shot] ** 2 * (sums[late] - sums[early])
        return fold


class WhitenedBlending:
    """The operator of one receiver, for its `fired` shots (flat) and `known` samples of the record.

    `usable` marks samples of the combed traces (flat); it is None for a recording. The operator is
    scaled so that its normal operator, with `weights`, has a largest eigenvalue of one.
    """

    def __init__(
        self, acquisition: Acquisition, fired: Flags, known: Flags, usable: Flags | None
    ) -> None:
        assert acquisition.blending.signatures is not None
        self._acquisition, self._signatures = acquisition, acquisition.blending.signatures
        self._fired = None if fired.all() else np.repeat(fired, acquisition.nt)
        self.known, self._combed = known, usable is not None
        self.counted = known if usable is None else usable  # the samples of the data that count
        self._whiten, self._fade = Whitening(acquisition, fired), _fade(acquisition, fired, known)
        self._steps: list[float] = []
        if usable is not None and not usable.reshape(len(fired), -1)[fired].all():
            largest = largest_eigenvalue(
                lambda record: self.blend(self._decoded(self.comb(record, TAPS)), TAPS), len(known)
            )
            self._steps = [1 / (root * largest) for root in _ROOTS]
        # As under plain delays, so that the record has the loudness that the thresholds expect.
        fold = max(fired.sum() * acquisition.nt / max(int(np.count_nonzero(known)), 1), 1.0)
        self.weights = np.asarray(known / fold, np.float32)
        self._gains = known.astype(np.float32)
        largest = largest_eigenvalue(
            lambda record: self.forward(self.adjoint(record, ROUGH_TAPS), ROUGH_TAPS), len(known)
        )
        self._gains *= np.float32((fold / largest) ** 0.5)

    def record_of(self, data: Samples) -> Samples:
        """Whiten a joined recording or combed traces, which are zero where they do not count."""
        if self._steps:
            return self._whitened(self._roughly_solved(data, TAPS), TAPS)
        solution = regularised_solution(
            lambda shots: self.comb(self.blend(shots, TAPS) * self.known, TAPS),
            data if self._combed else self.comb(data, TAPS),
        )
        return self._whitened(solution, TAPS)

    def forward(self, shots: Samples, taps: int) -> Samples:
        if self._steps:
            shots = self._roughly_solved(self._normal(shots, taps), taps)
        return self._whitened(shots, taps)

    def adjoint(self, record: Samples, taps: int) -> Samples:
        shots = self.comb(self._whiten(record * self._gains) * self._fade, taps)
        return self._normal(self._roughly_solved(shots, taps), taps) if self._steps else shots

    def data_of(self, shots: Samples) -> Samples:
        """What counts of the joined recording, or of the combed traces, of these shots."""
        return (self._normal if self._combed else self.blend)(shots, TAPS) * self.counted

    def unexplained(self, combed: Samples) -> Samples:
        """What no record explains of `combed` traces, by least squares."""

        def traces(whitened: Samples) -> Samples:
            return self.comb(self._whiten(whitened), TAPS) * self.counted

        def gradient(left: Samples) -> Samples:
            return self._whiten(self.blend(left, TAPS))

        solutions = conjugate_gradients(lambda one: gradient(traces(one)), gradient(combed))
        *_, solution = islice(solutions, _AGREEMENT_STEPS)
        return combed - traces(solution)

    def blend(self, shots: Samples, taps: int) -> Samples:
        """Apply B."""
        record = np.zeros(self._acquisition.record_size, np.float32)
        shots = shots if self._fired is None else shots * self._fired
        self._signatures.blend(shots, self._acquisition.operators(taps)[0], record)
        return record

    def comb(self, record: Samples, taps: int) -> Samples:
        """Apply B'."""
        shots = self._signatures.comb(record, self._acquisition.operators(taps)[1])
        return shots if self._fired is None else shots * self._fired

    def _normal(self, shots: Samples, taps: int) -> Samples:
        return self.comb(self.blend(shots, taps), taps)

    def _whitened(self, shots: Samples, taps: int) -> Samples:
        return self._whiten(self.blend(shots, taps) * self._fade) * self._gains

    def _decoded(self, combed: Samples) -> Samples:
        return self._signatures.deconvolve(combed * self.counted) * self.counted

    def _roughly_solved(self, combed: Samples, taps: int) -> Samples:
        """Apply K, which is symmetric."""
        first, *others = map(np.float32, self._steps)
        shots = first * self._decoded(combed)
        for step in others:
            shots += step * self._decoded(combed - self._normal(shots, taps))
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

    def record(self) -> Samples:
        """Return the whitened record of the data."""
        return self._by_receiver(WhitenedBlending.record_of, self.data)

    def add_forward(self, shots: Samples, record: Samples, error: float) -> None:
        record += self._forward(shots, error)

    def add_adjoint(self, record: Samples, shots: Samples, error: float) -> None:
        shots += self._by_receiver(partial(WhitenedBlending.adjoint, taps=taps_for(error)), record)

    def residual(self, shots: Samples, record: Samples, out: Samples, error: float) -> None:
        np.subtract(record, self._forward(shots, error), out)

    def misfit(self, shots: Samples, record: Samples, weights: Samples) -> tuple[Samples, Samples]:
        return self.data - self._by_receiver(WhitenedBlending.data_of, shots), self.data

    def unexplained(self) -> tuple[Samples, Samples]:
        """Return what no record explains of the combed traces, and those traces."""
        return self._by_receiver(WhitenedBlending.unexplained, self.data), self.data

    def _forward(self, shots: Samples, error: float) -> Samples:
        return self._by_receiver(partial(WhitenedBlending.forward, taps=taps_for(error)), shots)

    def _by_receiver(
        self, method: Callable[[WhitenedBlending, Samples], Samples], rows: Samples
    ) -> Samples:
        """Apply a method of each receiver's blending to its row."""

        def work(first: int, stop: int) -> list[Samples]:
            return [method(self._each[row], rows[row]) for row in range(first, stop)]

        return np.stack([row for share in self._team.share(len(rows), work) for row in share])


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
