"""Asks a combed line how its receivers lie against its shots: equal offsets look most alike.

A line is (receiver, shot, samples). A step is some (receivers, shots) from one trace to another.
Interference differs from shot to shot, so it lowers the likeness of all steps alike.
"""

from math import ceil

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.transforms.grid import Grid

Step = tuple[int, int]

EQUAL: Step = 1, 1

_STEPS = [(sign * a, b) for k in range(1, 5) for a, b in {(k, 1), (1, k)} for sign in (1, -1)]
_FEWEST_PAIRS, _MOST_PAIRS = 6, 64  # of shots
_MULTIPLES = 4
_SAME_PLACE = 0.1  # of a step
_CLEAR = 3.0  # standard errors


def step_of(ratio: float) -> Step:
    """The shortest that keeps the offset on a fixed spread, with shots `ratio` receivers apart."""
    return (round(ratio), 1) if abs(ratio) >= 1 else (1 if ratio > 0 else -1, round(1 / abs(ratio)))


def fixed_step(line: Samples) -> Step:
    """That of a fixed spread whose spacings are not known: `EQUAL`, unless another is clear."""
    clear = [step for step in _STEPS if _is_more_alike(line, step, EQUAL)]
    return max(clear, key=lambda step: _likeness(line, step, step[1]).mean(), default=EQUAL)


def can_tell(line: Samples) -> bool:
    """Whether it is long enough to show anything. A few receivers may be unrelated sensors."""
    return bool(min(line.shape[:2]) > _FEWEST_PAIRS)


def moves_with_source(line: Samples, fixed: Step, expected: bool) -> bool | None:
    """Whether a receiver keeps its offset, or the step `fixed` of a fixed spread; None if unclear.

    On a fixed spread, a diffraction too changes least at one receiver. So unless moving is
    `expected`, the receiver must win over as long a way as both ends of `fixed` go together.
    """
    if _is_more_alike(line, fixed, (0, fixed[1]), _MULTIPLES):
        return False
    same = 0, fixed[1] + abs(fixed[0]) * (not expected)
    rivals = fixed, (-fixed[0], fixed[1])
    return all(_is_more_alike(line, same, rival, _MULTIPLES) for rival in rivals) or None


def is_reciprocal(line: Samples, receivers: Grid, shots: Grid, moving: bool) -> bool:
    """False if traces are clearly more like a neighbour of their reciprocal, or unlike all."""
    receiver, shot = np.indices(line.shape[:2]).reshape(2, -1)
    source_x = shots.positions[shot]
    receiver_x = receivers.positions[receiver] + moving * source_x
    places = np.array(
        [
            (source_x - moving * receiver_x - receivers.o) / receivers.d,
            (receiver_x - shots.o) / shots.d,
        ]
    )
    swapped = np.rint(places).astype(np.int64)
    found = (np.abs(places - swapped) < _SAME_PLACE).all(axis=0) & (swapped[1] != shot)
    found &= (swapped[0] > 0) & (swapped[0] < receivers.n - 1)
    found &= (swapped[1] >= 0) & (swapped[1] < shots.n)
    pairs = np.flatnonzero(found)
    if len(pairs) < _MOST_PAIRS:
        return True
    pairs = pairs[:: ceil(len(pairs) / _MOST_PAIRS**2)]
    own, (across, along) = line[receiver[pairs], shot[pairs]], swapped[:, pairs]
    before, at, after = (_correlations(own, line[across + k, along]) for k in (-1, 0, 1))
    heard = (before != 0) & (at != 0) & (after != 0)  # a missing side is what reciprocity fills
    if heard.sum() < _MOST_PAIRS:
        return True
    return _is_positive(at[heard]) and not any(
        _is_positive((other - at)[heard]) for other in (before, after)
    )


def _is_positive(values: NDArray[np.float64]) -> bool:
    return bool(values.mean() > _CLEAR * values.std() / len(values) ** 0.5 + 1e-6)


def _is_more_alike(line: Samples, step: Step, other: Step, multiples: int = 1) -> bool:
    """Over `multiples` of both, events have moved further, and the interference is another."""
    reach, across = max(step[1], other[1]), max(abs(step[0]), abs(other[0]))
    most = min((line.shape[1] - _FEWEST_PAIRS) // reach, (len(line) - 1) // across, multiples)
    gains = [
        _likeness(line, (k * step[0], k * step[1]), k * reach)
        - _likeness(line, (k * other[0], k * other[1]), k * reach)
        for k in range(1, most + 1)
    ]
    return bool(gains) and _is_positive(np.concatenate(gains))


def _likeness(line: Samples, step: Step, reach: int) -> NDArray[np.float64]:
    """The correlation over `step`, from each of some shots but the last `reach`."""
    (across, along), count = step, line.shape[1] - reach
    shots = np.arange(0, count, ceil(count / _MOST_PAIRS))
    here = line[max(-across, 0) : len(line) - max(across, 0), shots]
    there = line[max(across, 0) : len(line) - max(-across, 0), shots + along]
    return _correlations(here.swapaxes(0, 1), there.swapaxes(0, 1))


def _correlations(these: Samples, those: Samples) -> NDArray[np.float64]:
    """One for each index of the first axis."""
    these, those = these.reshape(len(these), -1), those.reshape(len(those), -1)
    mixed, first, second = (
        np.einsum("ij,ij->i", one, other, dtype=np.float64)
        for one, other in ((these, those), (these, these), (those, those))
    )
    return np.asarray(mixed / np.maximum(np.sqrt(first * second), 1e-300))
