"""Separation with focal transforms, curvelets, or both (Kontakis, 2023; Kumar et al., 2015)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.traces import Traces
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.kernels.team import Team
from rsfdeblend.methods.analysis.flatness import is_flat, is_rough, suits_short_atoms
from rsfdeblend.methods.analysis.slow_energy import slow_energy
from rsfdeblend.methods.analysis.spectrum import Spectrum
from rsfdeblend.methods.callback import with_callback
from rsfdeblend.methods.dictionaries import (
    CurveletDictionary,
    FocalDictionary,
    WindowsRoom,
    beside_levels,
    require_room,
)
from rsfdeblend.methods.direct_wave import ArealWindows
from rsfdeblend.methods.geometry import transformed_axes
from rsfdeblend.methods.local_atoms import LocalAtoms, curvelet_packets, slow_part, windowed_radon
from rsfdeblend.methods.mixing import Rival, mixed, shares_by_errors, shortfall, weighted_sum
from rsfdeblend.methods.priors import Priors
from rsfdeblend.methods.separation import Separation, as_shots, combed_traces, observe
from rsfdeblend.methods.sparse import Inversion, leftover, withheld_stretches
from rsfdeblend.methods.spread import Spread
from rsfdeblend.solvers.neighbourhoods import local_power
from rsfdeblend.solvers.problem import Part, Problem, Solution
from rsfdeblend.solvers.projection import project
from rsfdeblend.solvers.watching import share_of, unwatched
from rsfdeblend.transforms.focal.transform import Focal
from rsfdeblend.transforms.operators import Scaling

_BALANCES = 0.7, 1.4  # under the first, little is left to curvelets; over the second, almost all
_TWO_SIDED_SPEEDUP = 1.4  # with two sides to focus, signal stands out sooner
_QUIETEST = 0.01  # of the mean power: what silent parts of a shot count for in sharing the residual


@dataclass(frozen=True)
class FocalSeparation(Separation):
    """A `Separation`, and how it came about.

    Attributes:
        subdomains: (subsets..., *Focal.model_shape). The plain operator makes `focal_part` of them,
            before any mute.
        focal_part, curvelet_part: what each dictionary explains, like the shots. The residual that
            is added back belongs to neither.
        balances: the share in the result of the run at each balance.
        slow: the velocity of energy that the levels are too fast for, if there is any.
        slow_is_taken: whether windows have taken it, beside the levels or in the mix.
        shares: of the levels and of each kind of short atoms in the result, if those were tried.
    """

    subdomains: Samples | None = None
    focal_part: Samples | None = None
    curvelet_part: Samples | None = None
    balances: dict[float, float] | None = None
    slow: float | None = None
    slow_is_taken: bool = False
    shares: dict[str, float] | None = None


@dataclass(frozen=True)
class Windows:
    """What short atoms do besides the levels.

    Attributes:
        mix: whether they separate on their own too, to be mixed in as they predict withheld data.
        take_slow: whether they join the levels if those are too fast for some energy.
        needs_levels: whether subdomains are wanted even of a flat gather, whose shots take nothing
            from them.
    """

    mix: bool = False
    take_slow: bool = False
    needs_levels: bool = True

    def mixes(self, inversion: Inversion, priors: Priors) -> bool:
        """Only if withheld data can judge, and the result is to honour the record."""
        is_fixed = inversion.niter or inversion.is_basis_pursuit or inversion.penalty == "l2"
        is_judged = not is_fixed and inversion.misfit != "l1"
        return self.mix and is_judged and priors.addback and priors.weights is None


@with_callback
def deblend_focal(
    data: ArrayLike,
    focal: Focal,
    spread: Spread,
    acquisition: Acquisition | None = None,
    *,
    mask: ArrayLike | None = None,
    priors: Priors | None = None,
    inversion: Inversion | None = None,
    windows: Windows | None = None,
    threads: int = 1,
) -> FocalSeparation:
    """Explain the data by sparse focal subdomains. `focal_choice.choose_focal` picks the levels.

    Args:
        data: combed traces, or a recording if `acquisition` says so; time last.
        focal: the transform.
        spread: where the traces of the result are.
        acquisition: the firing times. Without them, the data are unblended traces.
        mask: per shot or trace, 1 live, 0 missing (it is interpolated), -1 bad.
        priors: weights, a mute, and whether the residual is added back.
        inversion: the misfit, by default "l2", and the solver. The penalty "l2" implies "spgl1".
        windows: by default the levels work alone.
        threads: within this gather. The result does not depend on them.
    """
    with Team(threads) as team:
        observed = observe(data, acquisition, mask, team)
        return _Separator(observed, spread, priors, inversion, windows, team).separate(focal)


@with_callback
def deblend_hybrid(
    data: ArrayLike,
    focal: Focal | None,
    spread: Spread | None,
    acquisition: Acquisition | None = None,
    *,
    along: Sequence[int] | None = None,
    balance: float | None = None,
    top: float | None = None,
    mask: ArrayLike | None = None,
    priors: Priors | None = None,
    inversion: Inversion | None = None,
    windows: Windows | None = None,
    threads: int = 1,
) -> FocalSeparation:
    """`deblend_focal` with curvelets beside the subdomains, or alone if `focal` is None.

    Args:
        along: the one or two trace axes of the curvelets; by default those of `spread`, or all.
        balance: the strength of a curvelet against that of a focal atom, the thesis' lambda. By
            default two are tried, and mixed as they predict a withheld part of the data; basis
            pursuit takes 1.
        top: where the curvelets' band ends, in cycles per sample; by default as the spectrum does.
    """
    if balance is not None and not 1e-6 <= balance <= 1e6:
        raise InputError(f"balance={balance:g} must be from 1e-6 to 1e6")
    with Team(threads) as team:
        observed = observe(data, acquisition, mask, team)
        axes = transformed_axes(along or (spread.axes if spread else None), len(observed.shape))
        return _Separator(observed, spread, priors, inversion, windows, team).separate(
            focal, axes, balance, top
        )


class _Separator:
    def __init__(
        self,
        observed: Record | Traces,
        spread: Spread | None,
        priors: Priors | None,
        inversion: Inversion | None,
        windows: Windows | None,
        team: Team,
    ) -> None:
        inversion = inversion or Inversion()
        if inversion.penalty == "l2":
            if inversion.misfit == "l1":
                raise InputError("penalty=l2 has an l2 misfit; leave misfit=l1 out")
            inversion = replace(inversion, solver=inversion.solver or "spgl1")
        if inversion.solver == "irls":
            raise InputError("focal and curvelet models are found by shrink or spgl1, not by irls")
        # How much of the residual a robust misfit adds back is known only at its end.
        finish = (lambda shots: shots) if inversion.misfit == "l1" else self._finished
        progress = as_shots(inversion.progress, observed, finish)
        self._inversion = replace(inversion, misfit=inversion.misfit or "l2", progress=progress)
        self._spread, self._windows = spread, windows or Windows()
        self._observed, self._priors, self._team = observed, priors or Priors(), team
        self._weighted = self._priors.weighted(observed)
        self._spectrum = Spectrum.of(combed_traces(observed))
        self._speedup = _TWO_SIDED_SPEEDUP if spread and spread.side == "both" else 1.0
        self._mute = self._priors.mute(observed.shape, self._spectrum.period)

    def separate(
        self,
        focal: Focal | None,
        axes: Sequence[int] | None = None,
        balance: float | None = None,
        top: float | None = None,
    ) -> FocalSeparation:
        shape, spectrum = self._observed.shape, self._spectrum
        pursuit = self._inversion.is_basis_pursuit
        spread, subdomains, curvelets = self._spread, None, None
        if focal:
            if spread is None or shape != (*spread.shape, focal.time.n):
                raise InputError("the transform and the spread were made for other traces")
            subdomains = FocalDictionary(focal, spread, spectrum, self._team, self._priors.coloured)
        if axes is not None:
            curvelets = CurveletDictionary(shape, axes, min(top or spectrum.top, 0.5), self._team)
        has_windows = subdomains and (self._windows.mix or self._windows.take_slow)
        room = WindowsRoom(spread, shape[-1]) if spread and has_windows else None
        require_room([one for one in (subdomains, curvelets, room) if one], pursuit)
        if self._observed.is_silent or not self._weighted.weights.any():
            return self._unexplained(subdomains)

        if subdomains and balance is None and self._may_mix:
            result, solution = self._mixed(subdomains, curvelets)
        else:
            result, solution = self._explained(subdomains, curvelets, balance)
        shots = self._finished(solution.models[0], solution.noise_level)
        for array in shots, result.subdomains, result.focal_part, result.curvelet_part:
            if array is not None:
                array *= np.float32(self._observed.scale)
        return replace(result, shots=shots, misfit=solution.misfit)

    def _finished(self, shots: Samples, noise_level: float = 0.0) -> Samples:
        """Adds back, in place, what the prediction `shots` leaves, if the priors ask for that."""
        if self._priors.addback:
            problem = Problem([Part(Scaling(self._observed.shape, 1.0))], self._observed)
            left = leftover(problem, shots, noise_level, self._spectrum.period, self._team)
            self._add_back(shots, left, problem)
            if self._mute is None and not noise_level:
                project(shots, self._observed)
        return shots

    def _explained(
        self,
        subdomains: FocalDictionary | None,
        curvelets: CurveletDictionary | None,
        balance: float | None,
        slopes: Part | None = None,
    ) -> tuple[FocalSeparation, Solution]:
        """What the dictionaries predict, in units of the scale. It is the solution's one model."""
        parts, solution, balances = self._solve(subdomains, curvelets, balance, slopes)
        found = [part.operator.forward(m) for part, m in zip(parts, solution.models, strict=True)]
        shots, slow = np.sum(found, axis=0), None
        model = subdomains.with_wavelet(solution.models[0]) if subdomains else None
        solution, period = solution._replace(models=[shots]), self._spectrum.period
        if subdomains and self._spread and len(parts) == 1:
            problem, focal = Problem(parts, self._observed), subdomains.focal
            left = leftover(problem, shots, solution.noise_level, period, self._team)
            combed = problem.combed(left * self._weighted.weights)
            limits = focal.time.d, period, min(focal.velocities)
            slow = slow_energy(combed, shots + combed, self._spread, *limits)
            if slow and self._windows.take_slow:
                slopes = slow_part(self._spread, focal.time.n, self._spectrum, self._team)
            if slopes:
                result, solution = self._explained(subdomains, None, None, slopes)
                return replace(result, slow=slow, slow_is_taken=True), solution
        each = found[0] if subdomains else None, found[-1] if curvelets else None
        return FocalSeparation(shots, solution.misfit, model, *each, balances, slow), solution

    @property
    def _may_mix(self) -> bool:
        is_timed = isinstance(self._observed, Record)
        return is_timed and self._windows.mixes(self._inversion, self._priors)

    def _rivals(self, spread: Spread, curvelets: CurveletDictionary | None) -> list[LocalAtoms]:
        seed = self._inversion.seed
        windows = windowed_radon(spread, self._spectrum, seed, self._team)
        rivals = [windows and windows.with_statics(len(spread.axes))]
        if curvelets:
            rivals.append(curvelet_packets(curvelets.axes, curvelets.top, seed, self._team))
        return [rival for rival in rivals if rival]

    def _mixed(
        self, subdomains: FocalDictionary, curvelets: CurveletDictionary | None
    ) -> tuple[FocalSeparation, Solution]:
        """As `_explained`, with short atoms mixed into the solution."""
        record, spread, inversion = self._observed, self._spread, self._inversion
        assert isinstance(record, Record)
        assert spread is not None
        windows = self._rivals(spread, curvelets)
        rivals: list[Rival] = [*windows]
        areal = ArealWindows.of(record, spread, inversion.seed)
        if not (rivals or areal):
            return self._explained(subdomains, curvelets, None)
        self._inversion = replace(inversion, progress=share_of(inversion.progress, 0, 2))
        combed, missing = combed_traces(record), ~record.live.reshape(spread.shape)
        period, report = self._spectrum.period, share_of(inversion.progress, 1, 2)
        withheld = withheld_stretches(record, round(2 * period), inversion.seed)
        if rivals and not missing.any() and suits_short_atoms(combed, spread, record.undersampling):
            alone = rivals if curvelets else [rival.for_flat_gather() for rival in windows]
            solution, shares = mixed(None, alone, record, withheld, self._mute, report)
            if is_rough(solution.models[0], spread):
                result = FocalSeparation(np.zeros(0, np.float32), np.zeros(0))
                if self._windows.needs_levels:
                    aside = unwatched(self._inversion.progress)
                    self._inversion = replace(inversion, progress=aside)
                    result, _ = self._explained(subdomains, curvelets, None)
                return replace(result, shares=shares), solution
        result, levels = self._explained(subdomains, curvelets, None)
        focal, is_open = subdomains.focal, shortfall(levels, record, withheld)
        if areal and is_open and (result.slow or areal.finds_direct_wave(record, focal, period)):
            rivals.append(areal)
            result = replace(result, slow_is_taken=bool(result.slow))
        solution, shares = mixed(levels, rivals, record, withheld, self._mute, report)
        if is_flat(combed, spread):  # long atoms bridge a gap, which withheld data cannot show
            shots = solution.models[0]
            shots[missing] = (shots[missing] + levels.models[0][missing]) / 2
        return replace(result, shares=shares), solution

    def _unexplained(self, subdomains: FocalDictionary | None) -> FocalSeparation:
        """With nothing to fit, the whole record is the residual."""
        shots, zeros = np.zeros((2, *self._observed.shape), np.float32)
        for _ in range(8 * self._priors.addback):  # each gains about 6 dB where the fold changes
            project(shots, self._observed)
        shots *= np.float32(self._observed.scale)
        model = np.zeros(subdomains.model_shape, np.float32) if subdomains else None
        return FocalSeparation(shots, np.zeros(0), model, zeros, zeros)

    def _solve(
        self,
        subdomains: FocalDictionary | None,
        curvelets: CurveletDictionary | None,
        balance: float | None,
        slopes: Part | None,
    ) -> tuple[list[Part], Solution, dict[float, float] | None]:
        inversion, pursuit = self._inversion, self._inversion.is_basis_pursuit
        parts = []
        if subdomains:
            normalised = pursuit and bool(curvelets or slopes)  # shrinkage always judges atoms so
            parts.append(subdomains.part(self._priors, self._mute, normalised, inversion.seed))
        if slopes:
            parts.append(beside_levels(slopes, self._mute, pursuit, inversion.seed))
        if curvelets is None:
            return parts, self._solution(parts, inversion), None
        if subdomains is None:
            parts = [curvelets.part(1.0, self._mute, pursuit, inversion.seed)]
            if pursuit or inversion.misfit == "l1" or self._priors.weights is not None:
                return parts, self._solution(parts, inversion), None
            return parts, curvelets.alone(self._weighted, self._mute, inversion), None

        tried = (balance or 1.0,) if balance or pursuit else _BALANCES
        solutions = []
        for number, value in enumerate(tried):
            both = [*parts, curvelets.part(value, self._mute, pursuit, inversion.seed)]
            report = share_of(inversion.progress, number, len(tried))
            solutions.append(self._solution(both, replace(inversion, progress=report)))
        shares = shares_by_errors([one.missed for one in solutions])
        each = zip(*(solution.models for solution in solutions), strict=True)
        models = [weighted_sum(shares, arrays) for arrays in each]
        leading = solutions[int(np.argmax(shares))]
        if errors := [one.missed for one in solutions if one.missed is not None]:
            leading = leading._replace(missed=weighted_sum(shares, errors))
        return both, leading._replace(models=models), dict(zip(tried, shares, strict=True))

    def _solution(self, parts: Sequence[Part], inversion: Inversion) -> Solution:
        problem = Problem(parts, self._weighted)
        return inversion.solve(
            problem, self._weighted, self._spectrum.period, self._team, self._speedup
        )

    def _add_back(self, shots: Samples, left: Samples, problem: Problem) -> None:
        """Equation 4.2.3, but shared by the shots' amplitudes: a loud one is missed most."""
        power = local_power(shots, round(2 * self._spectrum.period), self._team)
        least = np.float32(_QUIETEST * power.mean() or 1)
        claims = np.sqrt(power / least + 1)
        observed = self._observed
        timed = observed.acquisition if isinstance(observed, Record) else None
        # Signatures smear a residual over loud and quiet times.
        if self._priors.share == "even" or (timed and timed.blending.signatures):
            claims[...] = 1
        if self._mute is not None:
            claims *= self._mute
        if timed and timed.codes:
            means = timed.mean_over_shots(claims.reshape(len(left), -1))
            left *= observed.weights / np.maximum(means, 1)
        else:
            left /= np.maximum(problem.blended(claims), 1)
        shots += claims * problem.combed(left)
