"""Finds where the shots of a blended record pass its receiver, and fits a cone to each place."""

from collections.abc import Iterator

import numpy as np

from rsfdeblend.methods.analysis.block_power import BlockPower, Values
from rsfdeblend.methods.analysis.cone import Cones, Places

_BLOCKS_WORTH = 300  # of the record, against the first guesses
_FIRST_FLOOR = 10  # times the quiet level
_EXPLAINED = 0.42  # of the variance of the power's logarithm
_STEEPEST = 3.5  # no wave decays so fast; it is a lone burst

_LATEST = 0.5  # of a trace; a later arrival is not from beside the receiver
_MOST_OWNERS = 3  # of a loud block, that are tried
_NEAR = 3.0  # spacings
_FOUND_DOUBT, _GIVEN_DOUBT = 0.15, 0.02  # spacings, of an apex

MOST_CONES = 4
_UNEXPLAINED = 30  # times the power of the cones so far, at which a block may ask for another
_FAINTEST = 1e-3  # of the largest power
_WORTH = 0.8  # of the cost without it

_LASTING = 1.0  # a cone's width; that of ground roll is about 0.5
_MOST_RIVALS, _RIVALS_REACH = 5, 1.7  # the second in spacings


def find_cones(blocks: BlockPower, places: Places, receiver: Values | None) -> Cones | None:
    """None unless they explain the record. `receiver` is its place, if that is known.

    Several sources may each pass the receiver, and a burst may be louder than them all.
    """
    levels, weights = np.log(blocks.power / blocks.quiet), _weights(blocks)
    cones, cost = Cones.none(places, _FIRST_FLOOR * blocks.quiet), np.inf
    pending = blocks.power > _FAINTEST * blocks.power.max()
    for _ in range(MOST_CONES):
        block = int(np.argmax(blocks.power * pending))
        trials = [one.fitted(blocks, weights) for one in _guesses(cones, blocks, block, receiver)]
        if trials and (best := min(trials, key=lambda trial: trial[1]))[1] < _WORTH * cost:
            cones, cost = best
        pending &= cones.misfit(blocks) > np.log(_UNEXPLAINED)
        pending[max(block - 1, 0) : block + 2] = False
        if not pending.any():
            break
    left, whole = (np.cov(one, aweights=weights) for one in (cones.misfit(blocks), levels))
    is_sound = cones.panels and cones.decay < _STEEPEST and left < (1 - _EXPLAINED) * whole
    return cones if is_sound else None


def rival_cones(cones: Cones, cone: int, blocks: BlockPower) -> list[Cones]:
    """Fits with the apex of that `cone` at each shot around it, if the power cannot tell its own.

    That is so where the nearest shots stay loud for all their length, and so overlap.
    """
    if cone >= len(cones.panels) or cones.width < _LASTING:
        return []
    offsets, weights = cones.offsets(cone), _weights(blocks)
    shots = [shot for shot in np.argsort(offsets)[:_MOST_RIVALS] if offsets[shot] < _RIVALS_REACH]
    moved = (cones.with_apex(cone, cones.places.coordinates[:, s], _GIVEN_DOUBT) for s in shots)
    return [one.fitted(blocks, weights)[0] for one in moved]


def _weights(blocks: BlockPower) -> Values:
    """The few loudest blocks hold nearly all of the energy, so they count more."""
    levels = np.log(blocks.power / blocks.quiet)
    share = levels / levels.max()
    weights = blocks.count * (0.3 * share + share**6)
    return np.asarray(weights * _BLOCKS_WORTH / weights.sum())


def _guesses(
    cones: Cones, blocks: BlockPower, block: int, receiver: Values | None
) -> Iterator[Cones]:
    """With one more cone, for each shot that may have made that loud `block`."""
    coordinates, is_free = cones.places.coordinates, cones.squared_offsets() > _NEAR**2
    cells = [
        cell
        for cell in sorted(blocks.cells(block), key=lambda cell: abs(blocks.time[cell]))
        if blocks.time[cell] < _LATEST * blocks.duration and is_free[blocks.shot[cell]]
    ]
    near = []
    if receiver is not None:
        offsets = np.linalg.norm(coordinates - receiver[:, None], axis=0)
        near = [cell for cell in cells if offsets[blocks.shot[cell]] < offsets.min() + _NEAR]
    for cell in (near or cells)[:_MOST_OWNERS]:
        shot = blocks.shot[cell]
        arrival = shot, blocks.time[cell], blocks.power[block] / blocks.code[cell]
        if near and receiver is not None:
            yield cones.with_arrival(*arrival, receiver, _GIVEN_DOUBT)
        else:
            yield cones.with_arrival(*arrival, coordinates[:, shot], _FOUND_DOUBT)
