"""Learns from a blended record whether a few shots swamp it, and how loud each should be."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.arrays import Flags, Samples
from rsfdeblend.methods.analysis.block_power import BlockPower, Values, block_length, block_power
from rsfdeblend.methods.analysis.cone import Cones, Places
from rsfdeblend.methods.analysis.cone_search import MOST_CONES, find_cones

# The energy of the loudest shot over that of a later one in rank. Land gathers have 30 to 10,000.
# Marine ones have up to 10, and would lose 1 dB by a gain.
_SWAMPING = 20
_RANKS, _SHOTS_PER_RANK = (8, 32), 16  # a carpet has more shots at short offsets than a line
_FEWEST_SHOTS = 8
_FEWEST_SWAMPED = 0.2  # of the receivers

# Gains of the full amplitude would make the model as loud between the arrivals as on them.
_EXPONENT = 0.75
# Where the nearest shot and the next overlap, it is far safer to give the nearest too much.
_FAVOUR, _FAVOURED = 1.5, 0.35  # the second in spacings
_MORE_FLOOR = 3  # the reflections lie outside the cone, and a gain should not bend them
_NODES = 4  # times in a block at which the gain is worked out
_BATCH = 1 << 14  # nodes


@dataclass(frozen=True)
class OffsetGain:
    """For each receiver its `cones`, if any, and the `unplaced` blocks to which they were fitted.

    Those are None where the receiver's place is known. A block has `length` samples. The gain
    `is_confirmed` once a separation has shown that the loudest shots are like their neighbours.
    """

    cones: tuple[Cones | None, ...]
    unplaced: tuple[BlockPower | None, ...]
    length: int
    shot_shape: tuple[int, int]
    is_confirmed: bool = False

    @cached_property
    def table(self) -> Samples:
        """(receiver, shot, time)."""
        table = np.ones((len(self.cones), *self.shot_shape), np.float32)
        for gains, cones in zip(table, self.cones, strict=True):
            if cones:
                _fill(gains, cones, self.length)
        return table

    @property
    def remark(self) -> str:
        decay = np.median([cones.decay for cones in self.cones if cones])
        return (
            "the nearest shots swamp the others, so the model has a gain against offset and time; "
            f"the strongest arrival falls as offset^-{decay:.1f}"
        )


def learn_gain(record: Record, axes: tuple[int, ...]) -> OffsetGain | None:
    """None unless a few shots swamp the gather, and the others grow louder towards them."""
    shots, first_shot_axis = record.acquisition.times.size, len(record.shape) - 1 - record.shot_axes
    # Whitening mixes the samples of the record, so that no weight could make up for a gain.
    if record.acquisition.blending.signatures:
        return None
    # The next receiver's nearest shot predicts this one's. A gain there cost one line 13 dB.
    if any(axis < first_shot_axis and record.shape[axis] > 1 for axis in axes):
        return None
    swamped = swamped_rows(record.samples, shots)
    fewest = _FEWEST_SWAMPED * len(swamped)
    if np.count_nonzero(swamped) < fewest:
        return None
    places, receivers = _places(record, [axis - first_shot_axis for axis in axes])
    length = block_length(record)
    found: list[Cones | None] = [None] * len(swamped)
    unplaced: list[BlockPower | None] = [None] * len(swamped)
    for number in np.flatnonzero(swamped).tolist():
        if _is_still_swamped(record, number) and (blocks := block_power(record, number, length)):
            receiver = None if receivers is None else receivers[number]
            found[number] = find_cones(blocks, places, receiver)
            unplaced[number] = blocks if receiver is None else None
    if sum(cones is not None for cones in found) < fewest:
        return None
    return OffsetGain(tuple(found), tuple(unplaced), length, (shots, record.shape[-1]))


def swamped_rows(samples: Samples, shots: int) -> Flags:
    """Per row of a record. Every gather pays for this, so equal pieces stand for the shots."""
    rows, size = samples.shape
    if shots < _FEWEST_SHOTS:
        return np.zeros(rows, bool)
    rank = min(max(shots // _SHOTS_PER_RANK, _RANKS[0]), _RANKS[1], shots // 2)
    pieces = samples[:, : size - size % shots].reshape(rows, shots, size // shots)
    energies = np.sort(np.einsum("ijk,ijk->ij", pieces, pieces))
    return np.asarray(energies[:, -1] > _SWAMPING * energies[:, -1 - rank])


def _is_still_swamped(record: Record, receiver: int) -> bool:
    """Without its silences, beside which any shot is loud."""
    samples, live = record.samples[receiver], record.live.reshape(len(record.samples), -1)[receiver]
    return bool(swamped_rows(samples[samples != 0][None], int(live.sum())).any())


def _places(record: Record, coherent: list[int]) -> tuple[Places, Values | None]:
    """Of the shots, and any of the receivers. Without a map, a shot's is that on the shot axes."""
    shot_map, receivers = record.acquisition.shot_map, record.acquisition.receivers
    if shot_map is None or not shot_map.spacing > 0:
        return _places_on_axes(record.acquisition.times.shape, coherent), None
    points = (shot_map.points.ravel() - shot_map.places[0]) / shot_map.spacing
    places = Places(np.nan_to_num([points.real, points.imag]), np.isnan(points).astype(np.int64))
    if receivers is None or not np.isfinite(receivers).all():
        return places, None
    points = (receivers.ravel() - shot_map.places[0]) / shot_map.spacing
    return places, np.column_stack([points.real, points.imag])


def _places_on_axes(shape: tuple[int, ...], coherent: list[int]) -> Places:
    """An axis that is not `coherent` holds sources that may be anywhere, or else many lines."""
    cells = np.indices(shape).reshape(len(shape), -1)
    along = [
        axis
        for axis in sorted(range(len(shape)), key=lambda axis: -shape[axis])
        if axis in coherent or shape[axis] >= min(MOST_CONES + 1, max(shape))
    ]
    coordinates = cells[along].astype(float)
    cells[along] = 0
    return Places(coordinates, np.asarray(np.ravel_multi_index(tuple(cells), shape), np.int64))


def _fill(gains: Samples, cones: Cones, length: int) -> None:
    """Interpolate in time, since a power for every sample would take as long as the separation."""
    shots, nt = gains.shape
    step = -(-length // _NODES)
    times, ramp = np.arange(0, nt + step, step) / length, np.arange(step, dtype=np.float32) / step
    favour = 1 + _FAVOUR / (cones.squared_offsets()[:, None] + _FAVOURED**2)
    for batch in np.array_split(np.arange(shots), -(-shots * len(times) // _BATCH)):
        power = favour[batch] * cones.power(batch[:, None], times[None]) + _MORE_FLOOR * cones.floor
        nodes = (power ** (_EXPONENT / 2)).astype(np.float32)
        lines = nodes[:, :-1, None] + np.diff(nodes)[..., None] * ramp
        gains[batch] = lines.reshape(len(batch), -1)[:, :nt]
