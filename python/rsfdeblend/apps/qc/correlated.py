"""How sfdeblendqc sees vibroseis: the correlated shots are blended by signatures of their own."""

from dataclasses import dataclass, replace

import numpy as np

from rsfdeblend.acquisition.codes import ShotCodes
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.sweeps import Sweeps, codes_of_correlated
from rsfdeblend.arrays import Samples
from rsfdeblend.inputs.plan import Plan
from rsfdeblend.quality.reblending import correlated_traces

_REACH = 1.0  # s, of the inverse of a Klauder wavelet on each side


@dataclass(frozen=True)
class SweepTable:
    """The `sweeps` of shots, and the `codes` that stand for them once those are correlated."""

    sweeps: Sweeps
    codes: ShotCodes
    shape: tuple[int, ...]

    def behind(self, acquisition: Acquisition) -> Sweeps:
        """Those of an `acquisition` that may have handed the codes on to other shots."""
        assert acquisition.codes is not None
        own = acquisition.codes
        firsts = np.zeros(len(self.codes.signatures), np.int64)
        firsts[self.codes.which[self.codes.fired]] = np.flatnonzero(self.codes.fired)
        like = firsts[own.which].reshape(self.shape)
        found, usual = self.sweeps.of_shots(self.shape, like), self.codes.gains[like]
        gains = own.level * own.gains.reshape(self.shape) / np.where(usual == 0, np.inf, usual)
        return replace(found, amplitudes=np.asarray(found.amplitudes) * gains / self.codes.level)


def for_correlated_shots(plan: Plan, data: Samples) -> tuple[Plan, Samples, SweepTable]:
    """The plan of one gather for such shots; its plain correlated traces; and its sweeps."""
    given, survey = plan.acquisition, plan.survey
    assert survey is not None
    sweeps = survey.codes
    assert isinstance(sweeps, Sweeps)
    shape = given.times.shape
    codes = codes_of_correlated(sweeps, shape, round(_REACH / given.dt), given.dt)
    return (
        replace(plan, own_acquisition=given.like(given.times, given.nt, codes)),
        correlated_traces(data, given, sweeps, given.nt),
        SweepTable(sweeps, ShotCodes.of(codes, shape), shape),
    )
