"""A record in which the shot beside the receiver does not stand out, as a burst would."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rsfdeblend.acquisition.gains import balance_of, with_gains
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import reciprocal
from rsfdeblend.acquisition.shot_lines import shot_lines
from rsfdeblend.arrays import Flags, Samples
from rsfdeblend.methods.analysis.offset_gain import OffsetGain
from rsfdeblend.methods.gained import tried_gain
from rsfdeblend.methods.separation import combed_traces

_EARLY = 0.4  # of a shot, within which its nearest receiver has the direct wave
_RISING, _NEAR = 3.0, 3  # times the usual early energy, in a neighbour; shots on each side
_BLOCK, _AROUND = 16, 0.5  # samples; s on each side of the loudest block
_LASTING = 0.03  # of its power; a direct wave leaves under 0.005 there, and noise over 0.05
_WIDE = 2  # a cone's width; ground roll has under 1.5, and a vehicle over 5
_FEWEST_RECEIVERS = 3
_AT_SOURCE = 0.93  # quantile of the expected loudness


@dataclass(frozen=True)
class Balanced:
    """The `record` was divided by its expected `loudness`. The loudest samples are `spared`."""

    record: Record
    loudness: Samples
    gains: Samples  # of the shots, as (receiver, shot, time)
    spared: Flags | None = None
    is_confirmed: bool = False  # as an `OffsetGain`

    @classmethod
    def of(cls, record: Record, axes: tuple[int, ...]) -> Self:
        """The record stays as it is unless its nearest shots swamp the others."""
        gain = tried_gain(record, axes)
        if gain is None or (_may_fit_noise(gain) and _loudest_lasts(record)):
            one = np.ones((1, 1), np.float32)
            return cls(record, one, one[None], _beside_source(record, axes))
        loudness = reciprocal(balance_of(record, gain.table))
        spared = loudness > np.quantile(loudness, _AT_SOURCE)
        return cls(with_gains(record, gain.table), loudness, gain.table, spared, gain.is_confirmed)


def _may_fit_noise(gain: OffsetGain) -> bool:
    widths = [cones.width for cones in gain.cones if cones]
    return not gain.is_confirmed and bool(np.median(widths) > _WIDE)


def _loudest_lasts(record: Record) -> bool:
    """As a vehicle or a swell does, to which a gain against offset can be fitted too.

    Those swell before they peak. The nearest shot may stay loud, but begins at once.
    """
    given, size = record.acquisition, record.samples.shape[1]
    blocks = record.samples[:, : size - size % _BLOCK].reshape(len(record.samples), -1, _BLOCK)
    reach = max(int(min(given.nt / 2, _AROUND / given.dt) / _BLOCK), 1)
    lasts = [
        min(np.median(power[max(top - reach, 0) : top + 1]), np.median(power[top:][: reach + 1]))
        > _LASTING * power[top]
        for power in np.einsum("ijk,ijk->ij", blocks, blocks)
        for top in [int(power.argmax())]
    ]
    return bool(np.mean(lasts) > 0.5)


def _beside_source(record: Record, axes: tuple[int, ...]) -> Flags | None:
    """The direct wave of each receiver's nearest shots, which no neighbour can vouch for.

    Where receivers are joined, no gain is learnt for it. It comes as the shot is fired, the next
    shot has a loud beginning too, and it moves along the shots from one receiver to the next.
    """
    given, along = record.acquisition, record.among_shot_axes(axes)
    if not along or len(record.samples) < _FEWEST_RECEIVERS or given.blending.signatures:
        return None
    path, early = shot_lines(given, along)[0].ravel(), max(round(_EARLY * given.nt), 1)
    traces = combed_traces(record, 1.0).reshape(len(record.samples), -1, given.nt)[..., :early]
    energies = np.einsum("ijk,ijk->ij", traces, traces)[:, path]
    padded = np.pad(energies, ((0, 0), (1, 1)))
    beside = np.maximum(padded[:, :-2], padded[:, 2:])
    shot, first, begin, end = given.placements
    spared = np.zeros(record.samples.shape, bool)
    track = (energies * np.minimum(beside, energies)).argmax(axis=1)
    steps = np.pad(abs(np.diff(track)), 1, "edge")
    if np.median(steps) > _NEAR or np.subtract(*np.quantile(track, [0.75, 0.25])) < 1:
        return None
    on_track = np.minimum(steps[:-1], steps[1:]) <= _NEAR
    for flags, own, next_, nearest, is_on in zip(
        spared, energies, beside, track, on_track, strict=True
    ):
        if is_on and next_[nearest] > _RISING * np.median(own):
            near = np.isin(shot, path[max(nearest - _NEAR, 0) : nearest + _NEAR + 1])
            stops = np.maximum(np.minimum(first + early, end), begin)
            flags[:] = given.coverage(begin[near], stops[near]) > 0
    return spared if spared.any() else None
