"""Examines every gather before its method sees it: repairs what the data show, or refuses it."""

from dataclasses import replace

from rsfdeblend.checks import repairs, timing
from rsfdeblend.checks.coded_coherence import check_correlated_coherence
from rsfdeblend.checks.coded_noise import leave_noise_out, leave_noise_out_after_harmonics
from rsfdeblend.checks.coded_swamping import look_again_without_bursts, set_loud_arrivals_aside
from rsfdeblend.checks.examined import Examined
from rsfdeblend.checks.harmonics import learn_harmonics
from rsfdeblend.checks.listening import listen_longer
from rsfdeblend.checks.noise import leave_spikes_out, set_noise_aside
from rsfdeblend.checks.screening import screened
from rsfdeblend.checks.sources import part_unlike_sources
from rsfdeblend.checks.swamping import set_nearest_shots_aside
from rsfdeblend.checks.sweeping import check_correlation
from rsfdeblend.inputs.gather import Gather
from rsfdeblend.inputs.uncorrelated import as_recording
from rsfdeblend.options import SeparationOptions


def examine(options: SeparationOptions, gather: Gather, room: int) -> Examined:
    """In this order, since each step would be misled by what those before it mend."""
    name = gather.plan.input_name
    plan, data = as_recording(gather.plan, gather.number, gather.data)
    plan = screened(options, plan, gather.number, data, gather.findings, name)
    case = Examined(options, replace(gather, plan=plan, data=data), room)
    if not case.usual_peak:
        return case
    if plan.survey is None:
        steps = [repairs.remove_bias, repairs.balance_receivers, repairs.cut_out_bursts]
    elif plan.acquisition.combed and plan.acquisition.blending.signatures:  # no record is left
        steps = [
            check_correlation,
            timing.check_correlated_overlaps,
            repairs.balance_receivers,
            timing.check_blending,
            timing.check_dither,
            repairs.set_aside_beyond,
            set_loud_arrivals_aside,
        ]
    else:
        steps = [
            check_correlation,
            timing.check_overlaps,
            repairs.ignore_gaps,
            _remove_bias_and_look_again,
            repairs.balance_receivers,
            part_unlike_sources,
            listen_longer,
            set_loud_arrivals_aside,
            leave_spikes_out,
            repairs.ignore_gross_bursts,
            look_again_without_bursts,
            repairs.find_length,
            repairs.ignore_bursts,
            leave_noise_out,
            timing.check_coherence,
            check_correlated_coherence,
            set_noise_aside,
            timing.check_blending,
            timing.check_dither,
            learn_harmonics,
            leave_noise_out_after_harmonics,
            repairs.set_aside_beyond,
            set_nearest_shots_aside,
            repairs.set_lone_shots_aside,
            repairs.kill_unrecorded,
        ]
    for step in steps:
        step(case)
    case.forget()
    return case


def _remove_bias_and_look_again(case: Examined) -> None:
    """With a large bias, combed traces agree at any times."""
    before = case.gather
    repairs.remove_bias(case)
    if case.gather is not before and before.acquisition.unknown is None:
        timing.check_overlaps(case)
