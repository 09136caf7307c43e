"""Trial separations by the default method, and how well they predict data that they did not see."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.status import BAD, LIVE, MISSING
from rsfdeblend.arrays import Flags, Samples
from rsfdeblend.methods.fourier import Misfit, deblend_fourier
from rsfdeblend.solvers.watching import Progress

_STRETCH = 64  # samples; much shorter ones could be interpolated in time, which says nothing
_WITHHELD = 8  # one stretch in so many


@dataclass(frozen=True)
class Trials:
    """One gather. Its arguments are those of `deblend_fourier`."""

    data: Samples
    acquisition: Acquisition
    mask: NDArray[np.int8] | None
    along: tuple[int, ...]
    seed: int = 0
    threads: int = 1
    progress: Progress | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        receivers = self.data.shape[: -len(self.acquisition.data_shape)]
        return (*receivers, *self.acquisition.shot_shape)

    def record(self) -> Record:
        return Record(self.data, self.acquisition, self.mask, with_noise=True)

    def less(self, shots: Samples) -> Samples:
        """The data without those shots. One that was never fired is not in them."""
        if self.mask is not None:
            shots = shots * (self.mask != MISSING)[..., None]
        return self.data - self.acquisition.data_of(shots).reshape(self.data.shape)

    def separated(self, foretold: Samples | None = None, misfit: Misfit = "l2") -> Samples:
        """Only what the data hold beyond the `foretold` shots is separated."""
        shots = deblend_fourier(
            self.data if foretold is None else self.less(foretold), self.acquisition,
            along=self.along, mask=self.mask, misfit=misfit, seed=self.seed, threads=self.threads,
            progress=self.progress,
        ).shots  # fmt: skip
        return shots if foretold is None else shots + foretold

    def without_noise(self) -> Self:
        """With the data of the shots that misfit=l1 finds."""
        return replace(self, data=self.data - self.less(self.separated(misfit="l1")))

    def error_if_refired(self, shots: Samples) -> Samples:
        """What a separation loses of the `shots`, if they are fired backwards, without codes."""
        given = self.acquisition
        other = Acquisition(given.times.max() - given.times, given.nt, given.dt)
        other = other.located(given.shot_map, given.receivers)
        trials = replace(self, data=other.data_of(shots), acquisition=other, mask=None)
        return trials.separated() - shots

    def withholding(self) -> tuple[Self, Flags]:
        """A copy that lacks some data, and which: samples of the record, else traces."""
        given, random = self.acquisition, np.random.default_rng(self.seed)
        if self._has_no_record:
            fold = max(round(float(given.fold().mean())), 1)
            chosen = _one_in(_WITHHELD * fold, given.times.size, random).reshape(given.times.shape)
            mask = np.broadcast_to(LIVE if self.mask is None else self.mask, self.shape[:-1])
            chosen = chosen & (mask == LIVE)
            return replace(self, mask=np.where(chosen, BAD, mask).astype(np.int8)), chosen
        chosen = _one_in(_WITHHELD, given.record_size // _STRETCH + 1, random)
        chosen = np.repeat(chosen, _STRETCH)[: given.record_size]
        rows = np.broadcast_to(
            chosen, (int(np.prod(self.shape[: -len(given.shot_shape)])), chosen.size)
        )
        return replace(self, acquisition=given.ignoring(rows)), chosen

    def errors(self, shots: Samples, withheld: Flags) -> Samples:
        """What the `shots` leave of the `withheld` data, combed."""
        if self._has_no_record:
            return np.asarray(self.less(shots) * withheld[..., None])
        record = self.record()
        left, _ = record.misfit(shots / np.float32(record.scale or 1))
        return self.acquisition.comb(left * withheld).reshape(shots.shape)

    @property
    def _has_no_record(self) -> bool:
        """Correlation with signatures cannot be undone."""
        return bool(self.acquisition.combed and self.acquisition.blending.signatures)


def usual_gain_db(plain: Samples, helped: Samples) -> float:
    """From the `Trials.errors` without some help and with it: the median of the worse traces.

    A sum would be ruled by a few whose main arrival is withheld. A gap there is far harder to
    fill than a blend is to part.
    """
    before, after = (np.square(one).sum(axis=-1, dtype=np.float64) for one in (plain, helped))
    heard, worse = (before > 0) & (after > 0), np.maximum(before, after)
    if not heard.any():
        return 0.0
    chosen = heard & (worse >= np.median(worse[heard]))
    return float(10 * np.median(np.log10(before[chosen] / after[chosen])))


def _one_in(step: int, count: int, random: np.random.Generator) -> Flags:
    """At a random place in each run of `step`, so that no long gap arises."""
    places = np.arange(0, count, step) + random.integers(step, size=-(-count // step))
    return np.isin(np.arange(count), places)
