"""The model for a gather that the shots beside the receiver swamp, as on land.

No neighbour predicts such a shot, so a coherency filter would share it among those that overlap it.
The model is therefore the shots divided by their expected loudness, which is smooth in offset and
in time. A loud arrival then goes to the shot that should be loud.
"""

from dataclasses import replace

import numpy as np

from rsfdeblend.acquisition.gains import with_gains
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import DivergenceError
from rsfdeblend.filters.grid import TraceGrid
from rsfdeblend.methods.analysis.apex_likeness import apex_likeness
from rsfdeblend.methods.analysis.cone import Cones
from rsfdeblend.methods.analysis.cone_search import MOST_CONES, rival_cones
from rsfdeblend.methods.analysis.offset_gain import OffsetGain, learn_gain
from rsfdeblend.methods.fourier_design import fourier_design
from rsfdeblend.methods.loop import Loop
from rsfdeblend.methods.model_space import ModelSpace
from rsfdeblend.methods.sharing import share_by_power
from rsfdeblend.methods.windowed import separate_in_windows
from rsfdeblend.solvers.projection import project
from rsfdeblend.solvers.thresholds import TIGHT_FRAME

_TRIAL_ITERATIONS = 10
_ALIKE = 0.5  # correlation; the right apex gives over 0.6, and noise or ground roll under 0.35


def balanced_space(record: Record, axes: tuple[int, ...], may_resample: bool) -> ModelSpace:
    """`model_space`, behind gains if the gather is swamped."""
    gain = tried_gain(record, axes)
    return GainedSpace(record, axes, gain) if gain else model_space(record, axes, may_resample)


def tried_gain(record: Record, axes: tuple[int, ...]) -> OffsetGain | None:
    """`learn_gain`. Where the power leaves an apex in doubt, short separations choose it."""
    if (gain := learn_gain(record, axes)) is None:
        return None
    for cone in range(MOST_CONES):
        choices = [
            [own, *(rival_cones(own, cone, blocks) if own and blocks else [])]
            for own, blocks in zip(gain.cones, gain.unplaced, strict=True)
        ]
        if (count := max(map(len, choices))) > 1:
            trials = [tuple(own[k % len(own)] for own in choices) for k in range(count)]
            scores = np.array([_likeness(record, axes, gain, trial, cone) for trial in trials])
            is_sure = scores.max(axis=0) > _ALIKE
            best = enumerate(scores.argmax(axis=0) * is_sure)
            cones = tuple(trials[k][receiver] for receiver, k in best)
            is_confirmed = gain.is_confirmed if cone else bool(is_sure.mean() > 0.5)
            gain = replace(gain, cones=cones, is_confirmed=is_confirmed)
    return gain


def _likeness(
    record: Record,
    axes: tuple[int, ...],
    gain: OffsetGain,
    trial: tuple[Cones | None, ...],
    cone: int,
) -> list[float]:
    """Per receiver: of the shots around that `cone` of the `gain`, separated by the `trial`."""
    space = GainedSpace(record, axes, replace(gain, cones=trial))
    design = fourier_design(record, space, statics=False)
    try:
        shots = separate_in_windows(record, Loop(_TRIAL_ITERATIONS), design, TIGHT_FRAME).shots
    except DivergenceError:  # which rules out this trial, and not the gather
        return [0.0] * len(trial)
    tables, live = shots.reshape(-1, *gain.shot_shape), record.live.reshape(len(trial), -1)
    return [
        apex_likeness(table, own_live, own, cone, gain.length)
        if own and cone < len(own.panels)
        else 0.0
        for table, own_live, own in zip(tables, live, gain.cones, strict=True)
    ]


def model_space(record: Record, axes: tuple[int, ...], may_resample: bool = True) -> ModelSpace:
    """The one that suits the places of the shots, as far as they are known."""
    shot_map = record.acquisition.shot_map
    if shot_map is None or shot_map.is_regular or record.is_silent:
        return ModelSpace(record, axes)
    from rsfdeblend.methods.scattered import space_for_places  # a regular gather needs no SciPy

    return space_for_places(record, axes, may_resample)


class GainedSpace(ModelSpace):
    """The space that suits the places of the shots, for their traces divided by the `gain`."""

    flattens = False  # the dominant moveout is the ground roll's, and would steepen the reflections

    def __init__(self, record: Record, axes: tuple[int, ...], gain: OffsetGain) -> None:
        self._gains = gain.table
        self._inner = inner = model_space(with_gains(record, gain.table), axes, may_resample=False)
        self.shape, self.axes, self.is_interpolated = inner.shape, inner.axes, inner.is_interpolated
        self.remark = "; ".join(filter(None, (inner.remark, gain.remark)))

    def grid(self, margins: bool = True) -> TraceGrid:
        return self._inner.grid(margins)

    def seen_by_model(self, record: Record, statics: bool) -> Record:
        return self._inner.seen_by_model(with_gains(record, self._gains), statics)

    def traces(self, model: Samples, seen: Record, record: Record) -> Samples:
        gains = self._gains.reshape(-1, record.shape[-1])
        table = self._inner.traces(model, seen, record)[: len(gains)]
        table *= gains
        return table

    def shots(self, model: Samples, seen: Record, record: Record) -> Samples:
        if record.acquisition.codes and not self.is_interpolated:  # which are not shared by power
            project(model, seen)
        shots = self.traces(model, seen, record)
        share_by_power(shots, record)
        return shots
