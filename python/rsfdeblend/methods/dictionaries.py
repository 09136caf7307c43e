"""Focal transforms and curvelets as parts of a sparse inversion (Kontakis, 2023, 5.3)."""

from collections.abc import Sequence
from dataclasses import replace
from math import prod
from typing import TYPE_CHECKING

import numpy as np

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.traces import Traces
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.kernels.simd import LANES
from rsfdeblend.kernels.team import ALONE, Team
from rsfdeblend.memory import require_memory
from rsfdeblend.methods.analysis.spectrum import Spectrum
from rsfdeblend.methods.local_atoms import windows_size
from rsfdeblend.methods.priors import Priors
from rsfdeblend.methods.separation import first_estimate
from rsfdeblend.methods.sparse import MODEL_COPIES, Inversion
from rsfdeblend.methods.spread import Spread
from rsfdeblend.solvers.neighbourhoods import noise_power
from rsfdeblend.solvers.problem import Part, Solution
from rsfdeblend.solvers.projection import filter_and_project
from rsfdeblend.solvers.thresholds import TIGHT_FRAME
from rsfdeblend.transforms.focal.transform import Focal, FocalOperator
from rsfdeblend.transforms.grid import Grid
from rsfdeblend.transforms.operators import Chain, Lines, Operator, Scaling
from rsfdeblend.transforms.wavelet import Convolution, Wavelet

if TYPE_CHECKING:
    from rsfdeblend.filters.curvelet import CurveletFilter

_PURSUIT_COPIES = 14  # of the model, that SPGL1 and its projection hold
_COLOUR = 0.4  # the atoms have the data's amplitude spectrum to this power
_NEIGHBOURS, _WAVELET_SHARE = 4, 0.7  # trace steps and periods over which a coefficient is judged


class FocalDictionary:
    """The plain `operator` for all subsets, or with a `spectrum`, one whose atoms have a wavelet.

    Its subdomains are then shorter by the wavelet's length, which `with_wavelet` restores. Atoms
    that are not `coloured` stay plain.
    """

    advice = "give fewer levels, reduce hmax=, tau=, na= or fmax=, raise da=, or cut the gathers"

    def __init__(
        self,
        focal: Focal,
        spread: Spread,
        spectrum: Spectrum | None = None,
        team: Team = ALONE,
        coloured: bool = True,
    ) -> None:
        is_double, is_area = focal.offsets is not None, len(focal.points) > 1
        if is_double != (spread.side == "both") or (is_area != spread.area and not is_double):
            raise InputError("the transform was made for another side, or another kind of spread")
        if is_area and focal.dimensions == 2:
            raise InputError("focal points that cover an area need 3D operators; leave dim= out")
        self.focal, self._spread, self._spectrum, self._team = focal, spread, spectrum, team
        self.description = f"a model of {' x '.join(map(str, focal.model_shape[::-1]))} samples"
        require_memory(len(spread.places) * prod(focal.model_shape), self.description, self.advice)
        self._wavelet: Wavelet | None = spectrum.wavelet(_COLOUR) if spectrum and coloured else None
        if self._wavelet and focal.tau.n <= 3 * self._wavelet.reach:
            self._wavelet = None
        self._tails, tau = self._wavelet.reach if self._wavelet else 0, focal.tau
        self._inner = replace(
            focal, tau=Grid(tau.n - 2 * self._tails, tau.o + self._tails * tau.d, tau.d)
        )
        distinct = {places.tobytes(): places for places in spread.places}
        made = {
            key: FocalOperator(self._inner, one, team, self._wavelet)
            for key, one in distinct.items()
        }
        each = [made[places.tobytes()] for places in spread.places]
        self.operator = Lines(each, (*spread.shape, focal.time.n), spread.axes)
        self.model_shape = (*self.operator.model_shape[:-1], tau.n)
        self.plain_size = sum(one.work_size for one in made.values()) + prod(self.model_shape)

    def size(self, pursuit: bool) -> int:
        copies = _PURSUIT_COPIES if pursuit else MODEL_COPIES
        return copies * prod(self.model_shape) + self.plain_size

    def part(self, priors: Priors, mute: Samples | None, normalised: bool, seed: int) -> Part:
        assert self._spectrum is not None
        operator, rows = _muted(self.operator, mute), _NEIGHBOURS * self.focal.stride
        penalty = priors.penalty(self._inner, self._spread)
        if normalised:
            probe = np.random.default_rng(seed).standard_normal(operator.data_shape, np.float32)
            energies = noise_power(operator.adjoint(probe), 4 * rows)
            norms = np.sqrt(energies).repeat(LANES, -1)[..., : self._inner.tau.n]
            penalty = np.asarray(penalty * norms, np.float32)
        return Part(operator, round(_WAVELET_SHARE * self._spectrum.period), rows, penalty)

    def with_wavelet(self, model: Samples) -> Samples:
        """The subdomains for the plain operator."""
        if self._wavelet is None:
            return model
        padded = np.pad(model, [(0, 0)] * (model.ndim - 1) + [(self._tails, self._tails)])
        return Convolution(padded.shape, self._wavelet, self._team).forward(padded)


class CurveletDictionary:
    """Curvelets over time and the trace `axes`, up to `top` cycles per sample.

    Shrinkage keeps their part as traces, and filters those. Basis pursuit needs the coefficients.
    """

    advice = "name fewer axes in along=, or cut the gathers"

    def __init__(
        self, shape: tuple[int, ...], axes: Sequence[int], top: float, team: Team = ALONE
    ) -> None:
        from rsfdeblend.transforms.curvelet import Curvelets  # the focal program needs no SciPy

        if not 1 <= len(axes) <= 2:
            raise InputError("curvelets lie along one axis or two; name them in along=")
        self._shape, self.axes, self.top, self._team = shape, axes, top, team
        self.operator = Curvelets(shape, axes, team, top=top)
        self.description = f"the curvelets of {' x '.join(map(str, shape[::-1]))} samples"
        self.plain_size = self.operator.working_size + self.operator.model_size

    def size(self, pursuit: bool) -> int:
        if pursuit:
            return self.plain_size + _PURSUIT_COPIES * self.operator.model_size
        return self._filter(0).working_size + MODEL_COPIES * prod(self._shape)

    def part(self, balance: float, mute: Samples | None, pursuit: bool, seed: int) -> Part:
        if pursuit:
            # A pair of coefficients has the energy of two real atoms.
            norms = self.operator.norms / np.float32(2**0.5 * balance)
            return Part(_muted(self.operator, mute), penalty=norms, paired=True)
        traces = Scaling(self._shape, 1.0 if mute is None else mute)
        return Part(traces, penalty=1 / balance, shrinker=self._filter(seed))

    def alone(
        self, observed: Record | Traces, mute: Samples | None, inversion: Inversion
    ) -> Solution:
        """A tight frame suits the projection loop, which needs half of the iterations."""
        shrink, model = self._filter(inversion.seed), first_estimate(observed)

        def keep_coherent(traces: Samples, level: float) -> None:
            shrink(traces, level)
            if mute is not None:
                traces *= mute

        continuation = TIGHT_FRAME.for_undersampling(observed.undersampling)
        rule = continuation.rule(shrink.peak(model), inversion.niter)
        model, misfit = filter_and_project(
            model, observed, keep_coherent, rule,
            momentum=continuation.momentum, memory=continuation.memory, progress=inversion.progress,
        )  # fmt: skip
        return Solution([model], misfit)

    def _filter(self, seed: int) -> "CurveletFilter":
        from rsfdeblend.filters.curvelet import CurveletFilter

        return CurveletFilter(self._shape, self.axes, seed=seed, team=self._team, top=self.top)


class WindowsRoom:
    """What linear Radon in windows of traces holds, beside the levels or after them."""

    advice = "cut the gathers"

    def __init__(self, spread: Spread, nt: int) -> None:
        self._size = windows_size(spread, nt)
        self.description = (
            f"the windows of {' x '.join(map(str, (nt, *spread.shape[::-1])))} samples"
        )

    def size(self, pursuit: bool) -> int:
        return self._size * _PURSUIT_COPIES // MODEL_COPIES if pursuit else self._size


def beside_levels(slopes: Part, mute: Samples | None, pursuit: bool, seed: int) -> Part:
    """For basis pursuit the atoms count by their norm, as those of the levels then do."""
    part = replace(slopes, operator=_muted(slopes.operator, mute))
    if not pursuit:
        return part
    probe = np.random.default_rng(seed).standard_normal(part.operator.data_shape, np.float32)
    return replace(part, penalty=float(slopes.operator.adjoint(probe).std()) or 1.0)


def require_room(
    dictionaries: Sequence[FocalDictionary | CurveletDictionary | WindowsRoom], pursuit: bool
) -> int:
    """The float32 numbers that a separation holds besides some copies of the data, if they fit."""
    largest = max(dictionaries, key=lambda one: one.size(pursuit))
    size = sum(dictionary.size(pursuit) for dictionary in dictionaries)
    require_memory(size, largest.description, largest.advice)
    return size


def _muted(operator: Operator, mute: Samples | None) -> Operator:
    return operator if mute is None else Chain(Scaling(mute.shape, mute), operator)
