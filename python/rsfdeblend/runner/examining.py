"""Examines every gather before its method sees it: repairs what the data show, or refuses it."""

from dataclasses import dataclass, replace
from functools import partial

from rsfdeblend.arrays import Samples
from rsfdeblend.runner.contract import SeparationOptions
from rsfdeblend.runner.job import Gather
from rsfdeblend.runner.screening import screened
from rsfdeblend.runner.timing_checks import timing_doubts


@dataclass(frozen=True)
class Examined:
    gather: Gather

    def restored(self, shots: Samples) -> Samples:
        return shots


def examine(options: SeparationOptions, gather: Gather) -> Examined:
    repaired = partial(gather.findings.repaired, "dead")
    plan = screened(options, gather.plan, gather.number, gather.data, repaired)
    for doubt in timing_doubts(gather.data, gather.number, plan) if plan.survey else ():
        gather.findings.warn(doubt[:20], doubt)
    return Examined(replace(gather, plan=plan))
