"""With pilot= and no code=, takes the vibrators' harmonics out of the recording."""

import numpy as np

from rsfdeblend.arrays import Indices
from rsfdeblend.checks.examined import Examined
from rsfdeblend.errors import DivergenceError

_RUN = 16  # neighbouring shots, which stand in for a vibrator that no axis tells


def learn_harmonics(case: Examined) -> None:
    """The method then has the pilots as its codes. With the forces it would converge more slowly,
    and amplify the noise at frequencies that only the harmonics hold.
    """
    gather, survey = case.gather, case.gather.plan.survey
    if not (survey and survey.pilot_is_code and case.is_recording and case.shot_axes):
        return
    from rsfdeblend.methods.harmonics import find_harmonics  # loads SciPy

    given, aside = gather.acquisition, case.loud
    if aside is not None:
        aside = np.pad(aside, [*[(0, 0)] * (aside.ndim - 1), (0, given.nt - aside.shape[-1])])
    case.forget()
    try:
        found = find_harmonics(
            gather.data, given, along=case.trial_axes, groupings=_groupings(case), mask=gather.mask,
            aside=aside, seed=case.options.seed, threads=gather.threads,
            progress=gather.trial_progress,
        )  # fmt: skip
    except DivergenceError:  # of the learning run alone; the separation may be sound
        case.findings.warn(
            "harmonics", "no harmonics could be learnt, so any stay; give logged forces as code="
        )
        return
    if found is None:
        return
    case.change(gather.data - found.ghosts)
    shares = ", ".join(f"{100 * strength:.0f}" for strength in found.strengths)
    case.findings.repaired(
        "harmonics",
        f"harmonics 2 to {len(found.strengths) + 1} have about {shares} % of the pilot's "
        "amplitude; they are learnt for each shot, and left out",
    )


def _groupings(case: Examined) -> list[Indices]:
    """Guesses at each shot's vibrator: its source, its place on a shot axis, or its run."""
    shape, shot_map = case.gather.acquisition.times.shape, case.gather.plan.shot_map
    guesses = list(np.indices(shape).reshape(len(shape), -1)) if len(shape) > 1 else []
    if shot_map is not None and shot_map.source is not None:
        guesses.append(shot_map.source.ravel())
    runs, lines = np.zeros(case.shots, np.int64), case.shot_lines
    line, place = np.indices(lines.shape)
    runs[lines] = line * lines.shape[1] + place // _RUN
    return [*guesses, runs]
