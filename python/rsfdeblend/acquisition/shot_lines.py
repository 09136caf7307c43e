"""The shots as lines of neighbours, and what those say of each frame of the record."""

from collections.abc import Callable, Sequence

import numpy as np

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.arrays import Flags, Indices, Samples

_JUMP = 2.5  # usual steps between shots; a longer one ends a line
_GAP = 0.1  # of a frame
_IN_A_ROW = 3  # shots on one side that must all have an arrival
_WIDELY, _EVERY, _USUAL = 25, 4, 0.25  # shots, how often their quantile is taken, and which


def shot_lines(acquisition: Acquisition, along: Sequence[int]) -> tuple[Indices, Flags]:
    """The flat numbers of the shots as (line, shot), and whether each is beside the next.

    The lines follow the longest of the shot axes `along`. Scattered shots make one, with jumps.
    """
    shape = acquisition.times.shape
    if shot_map := acquisition.scattered:
        path = np.asarray(shot_map.path)
        steps = abs(np.diff(shot_map.points.ravel()[path]))
        return path[None], (steps <= _JUMP * np.nanmedian(steps) if steps.size else steps > 0)[None]
    axis = max(along, key=shape.__getitem__)
    numbers = np.arange(acquisition.times.size).reshape(shape)
    lines = np.moveaxis(numbers, axis, -1).reshape(-1, shape[axis])
    return lines, np.ones((len(lines), shape[axis] - 1), bool)


class ShotFrames:
    """Cuts a table of (frame, frequency) at the firing times of the shots on a `path`.

    Frame k has its middle on sample k * `hop` of the record. An arrival comes at about the same
    time after neighbouring shots. Noise does not, since the firing times are dithered. A frame in
    which one `receiver` of the record has a gap says nothing.
    """

    def __init__(self, record: Record, receiver: int, path: Indices, hop: int, frames: int) -> None:
        acquisition, weights = record.acquisition, record.weights[receiver % len(record.weights)]
        gaps = np.flatnonzero((weights == 0) & (acquisition.weights > 0))
        is_known = np.bincount((gaps + hop // 2) // hop, minlength=frames) < _GAP * hop
        places = np.full(acquisition.times.size, -1)
        places[path] = np.arange(len(path))
        shot, first, begin, end = (one[:, None] for one in acquisition.placements)
        self._shape = len(path), acquisition.span // hop + 2
        frame = (first + hop // 2) // hop + np.arange(self._shape[1])
        is_within = (frame * hop >= begin - hop // 2) & (frame * hop < end + hop // 2)
        piece, lag = np.nonzero(is_within & (frame < frames) & (places[shot] >= 0))
        piece, lag = (one[is_known[frame[piece, lag]]] for one in (piece, lag))
        order = np.argsort(frame[piece, lag], kind="stable")
        self._frames = frame[piece, lag][order]
        self._cells = (places[shot[piece, 0]] * self._shape[1] + lag)[order]
        # A layer holds each frame at most once.
        depth = np.arange(len(order)) - np.searchsorted(self._frames, self._frames)
        self._layers = [np.flatnonzero(depth == k) for k in range(depth.max(initial=-1) + 1)]

    def combed(self, table: Samples) -> Samples:
        """As (shot, frame, frequency), with infinity for what is not known."""
        cells = np.full((self._shape[0] * self._shape[1], table.shape[1]), np.inf, table.dtype)
        cells[self._cells] = table[self._frames]
        return cells.reshape(*self._shape, -1)

    def beside(self, power: Samples) -> Samples:
        """The power that all of the next few shots on one side have, give or take a frame."""
        return self._largest(power, of_next_few)

    def usual(self, power: Samples) -> Samples:
        """The power that most shots far around have. Noise seldom lasts so long."""
        return self._largest(power, _of_most)

    def _largest(self, power: Samples, statistic: Callable[[Samples], Samples]) -> Samples:
        """For each frame, over the shots that it holds."""
        cells = statistic(self.combed(power)).reshape(-1, power.shape[1])
        largest = np.zeros_like(power)
        for layer in self._layers:
            frames = self._frames[layer]
            largest[frames] = np.maximum(largest[frames], cells[self._cells[layer]])
        return np.where(np.isfinite(largest), largest, power)


def of_next_few(combed: Samples) -> Samples:
    """`ShotFrames.beside`, in place on a table of (shot, frame, frequency)."""
    wide = np.zeros((len(combed) + 2 * _IN_A_ROW, *combed.shape[1:]), combed.dtype)
    inner = wide[_IN_A_ROW:-_IN_A_ROW]
    inner[...] = combed
    combed[np.isinf(combed)] = 0
    np.maximum(inner[:, 1:], combed[:, :-1], out=inner[:, 1:])
    np.maximum(inner[:, :-1], combed[:, 1:], out=inner[:, :-1])
    least = wide[: 1 - _IN_A_ROW].copy()
    for k in range(1, _IN_A_ROW):
        np.minimum(least, wide[k : k + len(least)], out=least)
    return np.maximum(least[: len(combed)], least[_IN_A_ROW + 1 :], out=combed)


def _of_most(combed: Samples) -> Samples:
    count, usual = len(combed), np.empty_like(combed)
    for first in range(0, count, _EVERY):
        around = abs(first + _EVERY // 2 + np.arange(_WIDELY) - _WIDELY // 2)
        around = (count - 1 - abs(count - 1 - around)).clip(0)
        ranked = np.sort(np.moveaxis(combed[around], 0, -1))
        usual[first : first + _EVERY] = ranked[..., int(_USUAL * _WIDELY)]
    return usual
