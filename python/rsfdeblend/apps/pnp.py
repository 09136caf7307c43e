"""sfdeblend around a denoiser of the caller's. Only Python can give one, so it has no main."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from rsfdeblend.apps.deblend import DeblendOptions, by_fourier, deblend_memory
from rsfdeblend.apps.delivery import delivered
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.filters.denoised import Denoiser, Prior
from rsfdeblend.inputs.gather import Gather
from rsfdeblend.inputs.plan import Plan
from rsfdeblend.rsf import Program, option
from rsfdeblend.runner.job import Result
from rsfdeblend.runner.memory_estimate import Footprint, MemoryEstimate, count_coherent_axes
from rsfdeblend.runner.separating import separating

# Two sets of slices, each twice a table; what was removed; the denoiser's argument and its result.
_TABLES = 8
_UNEXPLAINED = 0.9  # a relative misfit; silence has 1
_UNTOUCHED = 1e-3  # of a gather's peak


@dataclass(frozen=True, kw_only=True)
class PnpOptions(DeblendOptions):
    margins: bool = option(True, "give the denoiser a few free traces beyond each edge")

    def __post_init__(self) -> None:
        super().__post_init__()
        self.refuse(("window",), "is not for pnp, whose denoiser gets whole gathers")
        if self.lapse:
            raise InputError("lapse= is not for pnp; give the other survey as reference=")


def around(denoiser: Denoiser, sfdeblend: Program[Any]) -> Program[Any]:
    run = separating(partial(_deblend, denoiser), estimate=_memory, in_turn=True)
    return replace(sfdeblend, options=PnpOptions, run=delivered(run))


def _deblend(denoiser: Denoiser, options: PnpOptions, gather: Gather) -> Result:
    has_acted = False

    def watched(noisy: Samples, level: float) -> Samples:
        nonlocal has_acted
        if has_acted:
            return denoiser(noisy, level)
        clean = denoiser(noisy.copy(), level)
        has_acted = bool(abs(clean - noisy).max() > _UNTOUCHED * abs(noisy).max())
        return clean

    result = by_fourier(options, gather, Prior(watched, options.margins))
    if not len(misfit := result.misfit):
        return result
    # The last projection honours the record whatever the denoiser did, and would hide both faults.
    is_cut_short = options.niter is not None or options.tolerance >= _UNEXPLAINED
    if misfit[-1] > (1 / _UNEXPLAINED if is_cut_short else _UNEXPLAINED):
        gather.findings.refuse(
            "denoiser",
            f"what the denoiser returns does not explain the record (relative misfit "
            f"{misfit[-1]:.3g}); return the signal, not the noise, in the units that it came in",
        )
    elif not has_acted:
        gather.findings.warn(
            "denoiser",
            "the denoiser removed next to nothing at any level, so the shots are not "
            "separated; level is a standard deviation in the data's units",
        )
    return result


def _memory(options: PnpOptions, plan: Plan) -> MemoryEstimate:
    """What the denoiser itself needs is not known."""
    flattens = count_coherent_axes(plan) == 1 and options.flatten is not False
    return deblend_memory(options, plan, Footprint(tables=_TABLES * (1 + flattens), records=0))
