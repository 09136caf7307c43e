"""The way from shots with signatures to one receiver's data, as the inversions see it: whitened.

The operator is F T B, where F is `Whitening` and T fades out what was not recorded. The record is
F T B u, for a least-squares solution u of the data. That serves a recording b and combed traces
B' b alike, since both give B' B u = B' b. It also drops the noise that no shots could have made,
such as that outside a sweep's band, which F would amplify.

If combed samples are lost, the rest no longer tell b. Then the record is F B K y, for the traces y
and a rough but linear inverse K of B' B on what is left of them. The operator is F B K B' B, so
that the roughness costs no accuracy.
"""

from itertools import islice

import numpy as np

from rsfdeblend.acquisition.krylov import (
    conjugate_gradients,
    largest_eigenvalue,
    regularised_solution,
)
from rsfdeblend.acquisition.recording import ROUGH_TAPS, Acquisition
from rsfdeblend.acquisition.shifting import TAPS
from rsfdeblend.acquisition.whitening import Whitening
from rsfdeblend.arrays import Flags, Samples

_FADE = 24  # samples; a sharp cut would make frequencies that F amplifies
_AGREEMENT_STEPS = 12
# K is Richardson's iteration with these steps, the roots of a Chebyshev polynomial. They are shares
# of the largest eigenvalue.
_ROOTS = 0.88, 0.32


class Channel:
    """For the `fired` shots (flat), and the `known` samples of the record.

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
        """For a joined recording or combed traces, which are zero where they do not count."""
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
        """B."""
        record = np.zeros(self._acquisition.record_size, np.float32)
        shots = shots if self._fired is None else shots * self._fired
        self._signatures.blend(shots, self._acquisition.operators(taps)[0], record)
        return record

    def comb(self, record: Samples, taps: int) -> Samples:
        """B'."""
        shots = self._signatures.comb(record, self._acquisition.operators(taps)[1])
        return shots if self._fired is None else shots * self._fired

    def _normal(self, shots: Samples, taps: int) -> Samples:
        return self.comb(self.blend(shots, taps), taps)

    def _whitened(self, shots: Samples, taps: int) -> Samples:
        return self._whiten(self.blend(shots, taps) * self._fade) * self._gains

    def _decoded(self, combed: Samples) -> Samples:
        return self._signatures.deconvolve(combed * self.counted) * self.counted

    def _roughly_solved(self, combed: Samples, taps: int) -> Samples:
        """K, which is symmetric."""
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
