"""Takes hum, swell and traffic out of a recording of shots with signatures.

It is not put back, since a signature would smear it over other times. Harmonics that are yet to be
learnt would be fitted to the noise, and pass for noise themselves. So only the loud part is taken
out before they are learnt, and the whole afterwards.
"""

import numpy as np

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.arrays import Samples
from rsfdeblend.checks.examined import Examined
from rsfdeblend.checks.noise import HARMFUL, as_data, has_room, is_noisy, lasting_noise

_NOISE = "noise that is not our shots"
_FRAME, _UNSTEADY = 256, 10.0  # samples; times the usual frame's misfit
_UNFITTED = 1e-3  # of the record's energy; clean records leave under a hundredth of that


def leave_noise_out(case: Examined) -> None:
    survey = case.gather.plan.survey
    if not (survey and case.is_recording and case.gather.acquisition.blending.signatures):
        return
    if case.options.stands_alone:
        return
    _take_out(case, _hum(case), "the hum of the mains")
    # Unless harmonics are to be learnt, misfit=l1 does the rest itself.
    if case.options.removes_noise and not survey.pilot_is_code:
        return
    if not (is_noisy(case) and has_room(case)):
        return
    if survey.pilot_is_code:
        case.loud_noise = _of_data(case, _noise(case, case.whitened_record()) * lasting_noise(case))
        case.change(case.gather.data - case.loud_noise)
    else:
        _take_out(case, _noise(case, case.whitened_record()), _NOISE)


def leave_noise_out_after_harmonics(case: Examined) -> None:
    if case.loud_noise is not None:
        case.change(case.gather.data + case.loud_noise)
        case.loud_noise = None
        _take_out(case, _noise(case, case.whitened_record()), _NOISE)


def reconsider_coded_noise(case: Examined, shots: Samples) -> bool:
    """Weak noise hides under the sweeps, but no `shots` can fit all of it. True for a new run."""
    given, options = case.gather.acquisition_if_timed, case.options
    if not (given and given.blending.signatures and case.is_recording and case.usual_peak):
        return False
    if options.stands_alone or options.removes_noise or case.is_denoised or case.is_swamped:
        return False
    record = case.whitened_record()
    left, recorded = record.misfit(np.ascontiguousarray(shots / np.float32(record.scale)))
    frames = left[:, : left.shape[1] // _FRAME * _FRAME].reshape(len(left), -1, _FRAME)
    if not frames.size:
        return False
    energies = np.einsum("ijk,ijk->ij", frames, frames)
    excess = np.maximum(energies - _UNSTEADY * np.median(energies, axis=1, keepdims=True), 0)
    is_audible = excess.sum() > _UNFITTED * np.einsum("ij,ij", recorded, recorded)
    del left, recorded, frames
    return bool(is_audible and has_room(case) and _take_out(case, _noise(case, record), _NOISE))


def _hum(case: Examined) -> Samples:
    """Before whitening, which would make its lines broad.

    The shots have those frequencies too, so the hum is taken from what a trial leaves.
    """
    from rsfdeblend.methods.noise.hum import find_hum  # only shots with signatures need it

    gather, known = case.gather, case.record.weights > 0
    lines = [find_hum(samples, gather.acquisition.dt) for samples in case.record.samples]
    if not any(lines):
        return np.zeros(0, np.float32)

    def hum_in(rows: Samples) -> Samples:
        each = zip(lines, rows, strict=True)
        return np.array([one.noise_in(row, 0.0) if one else 0 * row for one, row in each]) * known

    case.change(gather.data - _of_data(case, hum_in(case.record.samples)))
    trial = case.separated(gather.acquisition)
    case.change(gather.data)
    record = case.whitened_record()
    return hum_in(record.misfit(trial / np.float32(record.scale))[0])


def _noise(case: Examined, whitened: Record) -> Samples:
    from rsfdeblend.methods.noise.under_sweeps import recorded_noise

    case.is_denoised = True
    noise = recorded_noise(whitened, case.trial_axes, case.options.seed, case.gather.progress)
    return noise / np.float32(case.record.scale or 1)


def _of_data(case: Examined, noise: Samples) -> Samples:
    """For a part of the samples of `case.record`."""
    return as_data(noise, case.record, case.gather.acquisition).reshape(case.gather.data.shape)


def _take_out(case: Examined, noise: Samples, name: str) -> bool:
    if not noise.any():
        return False
    energy, rest = (float(np.square(one).sum()) for one in (noise, case.record.samples - noise))
    if is_harmful := energy > HARMFUL / 2 * rest > 0:
        case.change(case.gather.data - _of_data(case, noise))
        level = f"{10 * np.log10(energy / rest):+.0f} dB"
        case.findings.repaired(name, f"{name}, at {level} to the shots, is left out")
    return is_harmful
