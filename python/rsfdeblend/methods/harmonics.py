"""Finds what the vibrators' harmonics add to an uncorrelated record, from the pilots alone.

A short run of the default method has an operator that learns as the threshold falls. Harmonics are
not coherent from shot to shot, so they stay in the residual of the filtered shots. Given those,
they are linear in the coefficients of `harmonics_basis`: least squares find them shot by shot, and
`harmonics_prior` lets the shots help each other. Whole separations in turn do worse, since shots
that have once absorbed a ghost hide it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from rsfdeblend.acquisition.codes import Codes
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.status import coded_status
from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.errors import DivergenceError
from rsfdeblend.kernels.team import Team
from rsfdeblend.methods.fourier import shrink_windows
from rsfdeblend.methods.harmonics_basis import KNOTS, ORDERS
from rsfdeblend.methods.harmonics_blending import LearningBlending
from rsfdeblend.methods.harmonics_forces import Forces
from rsfdeblend.methods.loop import Loop
from rsfdeblend.solvers.projection import project
from rsfdeblend.solvers.watching import Progress

_ITERATIONS, _FIRST_UPDATE = 30, 3  # from which on every other one updates the forces
# Harmonics are taken as real if shots agree on them: then `Crew.agreement` is 5 to 100, and else
# under 0.3. Or if they show in an early update, before the shots have adapted to false ones,
# whose `Evidence.energy` is then under 4.
_AGREEING, _EARLY, _EVIDENT = 2, 3, 20
# Without dither the run's own errors are alike from shot to shot, and pass those tests. Their
# ghosts have up to a hundredth of the energy, so faint ones must also explain more of the record.
_FAINT, _PROJECTIONS = 0.02, 4
_INEXACT = 6e-4  # of a record; the projections leave up to so much of one without harmonics


@dataclass(frozen=True)
class Harmonics:
    """`ghosts` are their part of the data. `strengths` are their usual amplitudes over the
    pilot's, for the second and each higher order.
    """

    ghosts: Samples
    strengths: NDArray[np.float64]


class _WholeRecord(Record):
    def with_noise_term(self) -> tuple[Self, None]:
        """Nothing is set aside, for the harmonics would pass for noise until they are learnt."""
        return self, None


def find_harmonics(
    data: Samples,
    acquisition: Acquisition,
    *,
    along: tuple[int, ...],
    groupings: list[Indices],
    mask: ArrayLike | None = None,
    aside: Samples | None = None,
    seed: int = 0,
    threads: int = 1,
    progress: Progress | None = None,
) -> Harmonics | None:
    """None if the pilots are no sweeps, or no harmonics show.

    Args:
        data: a recording.
        acquisition: with the pilots as its codes.
        along: the coherent axes, as for `deblend_fourier`; so are `mask` and the last three.
        groupings: guesses at the vibrator of each shot, flat.
        aside: shots that were taken out of the data already, without their harmonics.
    """
    pilots = acquisition.codes
    assert pilots is not None
    forces = Forces(pilots, fft.next_fast_len(acquisition.span, real=True))
    if not forces.has_sweeps:
        return None
    coded_shots = acquisition.like(acquisition.blending.onsets, acquisition.span, None)
    with Team(threads) as team:
        whole = data if aside is None else data + acquisition.data_of(aside)
        joined = _WholeRecord(whole, coded_shots, mask, team)
        if joined.is_silent:
            return None
        unit = joined.scale / pilots.level
        within = None if aside is None else aside / np.float32(unit)
        operator = LearningBlending(joined, acquisition, forces, groupings, within)
        record = joined.through(operator, (*joined.shape[:-1], acquisition.nt), operator.weights)
        record.acquisition, record.samples, record.scale = acquisition, operator.record(), unit
        record.status = coded_status(mask, record.shape[:-1], acquisition)

        def pace(done: int, most: int) -> None:
            operator.is_due = _FIRST_UPDATE <= done < most and done % 2 == 1
            if progress is not None:
                progress(done, most)

        loop, axes = Loop(_ITERATIONS, progress=pace), tuple(sorted(along))
        found = shrink_windows(record, loop, axes, effort="fast", statics=True, seed=seed)
    # Forces that run away take the whitened record with them, so the misfit rises only to one.
    if len(found.misfit) and not found.misfit.max() <= found.misfit[0]:
        raise DivergenceError("the forces that were learnt ran away")
    shots = found.shots
    early = max(operator.energies[:_EARLY], default=0)
    if not (operator.crew.agreement > _AGREEING or early > _EVIDENT):
        return None
    shots *= record.fired.reshape(*record.shape[:-1], 1)
    ghosts = _ghosts(shots if aside is None else shots + aside, acquisition, forces)
    if np.square(ghosts / unit).sum() < _FAINT * np.square(whole / unit).sum():
        before, after = (_unexplained(one, acquisition, mask) for one in (data, data - ghosts))
        if before <= np.hypot(after, _INEXACT):
            return None
    return Harmonics(ghosts, _strengths(forces))


def _unexplained(data: Samples, acquisition: Acquisition, mask: ArrayLike | None) -> float:
    """The share that no shots with these pilots can make, coherent or not."""
    record = Record(data, acquisition, mask)
    shots = np.zeros(record.shape, np.float32)
    for _ in range(_PROJECTIONS):
        project(shots, record)
    left, counted = record.misfit(shots)
    return float(np.linalg.norm(left) / np.linalg.norm(counted))


def _ghosts(shots: Samples, acquisition: Acquisition, forces: Forces) -> Samples:
    pilots, times = forces.pilots, acquisition.times
    amplitudes = (pilots.level * pilots.gains).reshape(times.shape)
    codes = Codes(amplitudes, forces.harmonics().reshape(*times.shape, -1), pilots.onset)
    return acquisition.like(times, acquisition.nt, codes).data_of(shots)


def _strengths(forces: Forces) -> NDArray[np.float64]:
    sizes = abs(forces.coefficients[forces.pilots.fired]).reshape(-1, len(ORDERS), KNOTS)
    return np.asarray(np.median(sizes, axis=(0, 2)))
