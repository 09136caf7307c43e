"""reference=: what an earlier survey foretells is taken out before the method, and put back."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np

from rsfdeblend.acquisition.sweeps import without_klauder_wavelets
from rsfdeblend.arrays import Samples
from rsfdeblend.checks.examined import Examined
from rsfdeblend.errors import DivergenceError
from rsfdeblend.inputs.gather import Gather
from rsfdeblend.methods.timelapse.matching import Windows
from rsfdeblend.methods.timelapse.reference import Foretold, foretell
from rsfdeblend.methods.timelapse.trials import Trials

_UNLIKE = (
    "reference= does not predict the data better than their own neighbours do, and is not used; "
    "check its geometry, order and noise"
)
_DIVERGES = "the difference from reference= diverges; it is not used"

Whole = Callable[[Samples], Samples]  # makes shots of what a method finds
Found = TypeVar("Found")


def with_reference(
    case: Examined, reference: Samples, run: Callable[[Gather, Whole], Found]
) -> Found:
    """Only the method, which `run` applies, sees a difference. The checks judge shots."""
    gather, cause = case.gather, _UNLIKE
    if not case.usual_peak:
        return run(gather, np.asarray)
    if helped := _less_reference(case, reference):
        del reference
        left, foretold, description = helped
        try:
            found = run(replace(gather, data=left), lambda shots: shots + foretold)
        except DivergenceError:
            cause = _DIVERGES
        else:
            case.findings.repaired("reference", description)
            return found
    case.findings.warn("reference", cause)
    return run(gather, np.asarray)


def _less_reference(case: Examined, reference: Samples) -> tuple[Samples, Samples, str] | None:
    """What is left of the data, the shots that were taken out, and how. None if it is no help."""
    gather = case.gather
    given = gather.acquisition
    trials = Trials(
        gather.data, given, gather.mask, case.trial_axes, case.options.seed, gather.threads,
        gather.trial_progress,
    )  # fmt: skip
    unit = np.float32(trials.record().scale or 1)  # squares must fit float32
    trials, told = replace(trials, data=gather.data / unit), None
    if reference.any():
        if case.options.removes_noise:  # noise would hide how well the reference fits
            trials = trials.without_noise()
        reference = _as_modelled(case, reference).reshape(trials.shape)
        with suppress(DivergenceError):  # on a difference that is only noise
            told = foretell(reference, trials, Windows.of(reference, gather.along, case.path))
    if told is None:
        return None
    foretold = told.shots * unit
    return replace(trials, data=gather.data).less(foretold), foretold, _description(told, given.dt)


def _as_modelled(case: Examined, reference: Samples) -> Samples:
    """As long as the method's shots, uncorrelated, and with a peak of one."""
    survey, more = case.gather.plan.survey, case.gather.acquisition.nt - reference.shape[-1]
    reference = reference / abs(reference).max()
    if more:
        reference = np.pad(reference, [(0, 0)] * (reference.ndim - 1) + [(0, more)])
    if survey and survey.pilot:
        reference = without_klauder_wavelets(reference, survey.pilot, survey.times.shape)
        reference /= abs(reference).max() or 1
    return reference


def _description(told: Foretold, dt: float) -> str:
    like = ~told.found.unlike
    statics, gains = 1000 * dt * told.found.statics[like], told.found.gains[like]
    return (
        f"reference= is used with a weight of {told.weight:.2f}, for {like.sum()} of {like.size} "
        f"traces{', reversed' * bool(np.median(gains) < 0)}, shifted by {statics.mean():.1f} ms "
        f"with statics of {statics.std():.1f} ms; it predicts withheld data {told.gain_db:.0f} dB "
        "better"
    )
