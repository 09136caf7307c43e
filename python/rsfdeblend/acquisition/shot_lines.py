"""The shots as lines of neighbours, and what those say of each frame of the record."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.arrays import Flags, Indices, Samples
from rsfdeblend.kernels.compiling import brief_kernel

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


def to_and_fro(acquisition: Acquisition, along: Sequence[int]) -> tuple[Indices, Flags]:
    """`shot_lines` as one path, on which each line begins beside the end of the last.

    Otherwise the shots at the edge of a carpet would be judged by those at the opposite edge.
    """
    lines, joined = shot_lines(acquisition, along)
    is_joined = np.zeros(lines.shape, bool)
    is_joined[:, :-1] = joined
    path, shot_map = lines.ravel().copy(), acquisition.shot_map
    if shot_map is None or shot_map.is_ordered:
        path.reshape(lines.shape)[1::2] = lines[1::2, ::-1]
        return path, is_joined.ravel()
    points = shot_map.points.ravel()
    for begin, end in pairwise((np.flatnonzero(~is_joined) + 1).tolist()):
        last = points[path[begin - 1]]
        if abs(points[path[end - 1]] - last) < abs(points[path[begin]] - last):
            path[begin:end] = path[begin:end][::-1].copy()
    return path, is_joined.ravel()


class ShotFrames:
    """Cuts a table of (frame, frequency) at the firing times of the shots on a `path`.

    Frame k has its middle on sample k * `hop` of the record. An arrival comes at about the same
    time after neighbouring shots. Noise does not, since the firing times are dithered. A frame in
    which one `receiver` of the record has a gap says nothing.
    """

    def __init__(self, record: Record, receiver: int, path: Indices, hop: int, frames: int) -> None:
        acquisition, weights = record.acquisition, record.weights[receiver % len(record.weights)]
        is_known = np.ones(frames, bool)
        if (gaps := np.flatnonzero((weights == 0) & (acquisition.weights > 0))).size:
            is_known = np.bincount((gaps + hop // 2) // hop, minlength=frames)[:frames] < _GAP * hop
        places = np.full(acquisition.times.size, -1)
        places[path] = np.arange(len(path))
        self._shape = len(path), acquisition.span // hop + 2
        self._frames = np.empty((len(acquisition.placements[0]), self._shape[1]), np.int64)
        self._rows = places[acquisition.placements[0]]
        _list_frames(np.column_stack(acquisition.placements), hop, is_known, self._frames)

    def combed(self, table: Samples) -> Samples:
        """As (shot, frame, frequency), with infinity for what is not known."""
        cells = np.full((*self._shape, table.shape[1]), np.inf, np.float32)
        _comb(np.ascontiguousarray(table, np.float32), self._rows, self._frames, cells)
        return cells

    def beside(self, power: Samples) -> Samples:
        """The power that all of the next few shots on one side have, give or take a frame."""
        return self._largest(power, of_next_few)

    def usual(self, power: Samples) -> Samples:
        """The power that most shots far around have. Noise seldom lasts so long."""
        return self._largest(power, _of_most)

    def _largest(self, power: Samples, statistic: Callable[[Samples], Samples]) -> Samples:
        """For each frame, over the shots that it holds."""
        largest = np.zeros(power.shape, np.float32)
        _raise_to(statistic(self.combed(power)), self._rows, self._frames, largest)
        return np.where(np.isfinite(largest), largest, power)


@brief_kernel
def _list_frames(pieces: Indices, hop: int, is_known: Flags, frames: Indices) -> None:
    """Those of each of the `pieces`, which are the shots' placements; -1 for none."""
    for piece in range(len(pieces)):
        _, first, begin, end = pieces[piece]
        for lag in range(frames.shape[1]):
            frame = (first + hop // 2) // hop + lag
            is_within = begin - hop // 2 <= frame * hop < end + hop // 2
            is_there = is_within and 0 <= frame < len(is_known) and is_known[frame]
            frames[piece, lag] = frame if is_there else -1


@brief_kernel
def _comb(table: Samples, rows: Indices, frames: Indices, cells: Samples) -> None:
    for piece in range(len(rows)):
        for lag in range(frames.shape[1]):
            if rows[piece] >= 0 and frames[piece, lag] >= 0:
                source, target = table[frames[piece, lag]], cells[rows[piece], lag]
                for k in range(len(source)):
                    target[k] = source[k]


@brief_kernel
def _raise_to(cells: Samples, rows: Indices, frames: Indices, table: Samples) -> None:
    for piece in range(len(rows)):
        for lag in range(frames.shape[1]):
            if rows[piece] >= 0 and frames[piece, lag] >= 0:
                source, target = cells[rows[piece], lag], table[frames[piece, lag]]
                for k in range(len(source)):
                    target[k] = max(target[k], source[k])


def of_next_few(combed: Samples) -> Samples:
    """`ShotFrames.beside`, for a table of (shot, frame, frequency)."""
    rows = combed.reshape(len(combed), -1)
    wide, most = np.zeros((len(rows) + 2 * _IN_A_ROW, rows.shape[1]), np.float32), rows.copy()
    _of_next_few(most, combed.shape[2], wide)
    return most.reshape(combed.shape)


@brief_kernel
def _of_next_few(rows: Samples, frame: int, wide: Samples) -> None:
    """In place. A `frame` has so many values, and `wide` is zero beyond both ends of the line."""
    size = rows.shape[1]
    for shot in range(len(rows)):
        own, widened = rows[shot], wide[shot + _IN_A_ROW]
        for k in range(size):
            widened[k] = own[k]
        for target, source in (widened[frame:], own[: size - frame]), (widened, own[frame:]):
            for k in range(len(source)):
                target[k] = max(target[k], source[k] if source[k] < np.inf else np.float32(0))
    for shot in range(len(rows)):
        for k in range(size):
            before, after = wide[shot, k], wide[shot + _IN_A_ROW + 1, k]
            for step in range(1, _IN_A_ROW):
                before = min(before, wide[shot + step, k])
                after = min(after, wide[shot + _IN_A_ROW + 1 + step, k])
            rows[shot, k] = max(before, after)


def _of_most(combed: Samples) -> Samples:
    count, usual = len(combed), np.empty_like(combed)
    for first in range(0, count, _EVERY):
        around = abs(first + _EVERY // 2 + np.arange(_WIDELY) - _WIDELY // 2)
        around = (count - 1 - abs(count - 1 - around)).clip(0)
        ranked = np.sort(np.moveaxis(combed[around], 0, -1))
        usual[first : first + _EVERY] = ranked[..., int(_USUAL * _WIDELY)]
    return usual
