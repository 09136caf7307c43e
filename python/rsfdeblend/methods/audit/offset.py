"""A constant offset between a log and its recordings.

The data show when the shots arrive, and not when they were fired. So they bound the offset, and
only a difference that clocks are known to have, such as leap seconds, makes it exact.
`direct_wave` finds it from the moveout, where the places are known.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rsfdeblend.methods.audit.alignment import PLAIN, ZONE, Alignment

AT_START = "the recording begins with the first shot"
BY_DIRECT_WAVE = "as the direct wave shows, whose peak now has its travel time"
AS_GIVEN = "as offset= says"
_STRAY = 0.1  # of the best score, before the shots' times or beyond their known length
_ABSENT = 0.15  # of the best score, within the shots as logged
_LATEST = 0.75  # of a shot's length, by which its first arrival has come
_CLOSE = 2  # windows
_TAI = 37  # s ahead of UTC


@dataclass(frozen=True)
class Offset:
    """The shots were fired `seconds` later than logged. The data allow `least` to `most`.

    `cause` is empty unless it makes the offset exact. Else it `is_close` if the arrivals last as
    long as the shots, and so pin it down to a few periods.
    """

    seconds: float
    least: float
    most: float
    cause: str = ""
    is_close: bool = False

    @property
    def is_presumed(self) -> bool:
        """Whether it is a usual difference of clocks, which the data merely allow."""
        return self.cause not in ("", AT_START, BY_DIRECT_WAVE, AS_GIVEN)


@dataclass(frozen=True)
class Hints:
    """What is known besides the samples.

    Attributes:
        leaps: GPS time less UTC, s.
        has_known_length: whether the shots are known to end with their duration.
        start: the offset, if the recording is known to begin with the first shot.
    """

    leaps: int = 18
    has_known_length: bool = False
    start: float | None = None


def side_of(found: Alignment, hints: Hints) -> int:
    """-1 if arrivals precede the logged times, 1 if they come too late for those, else 0."""
    (_, best), duration = found.best, found.duration
    given = found.score(0)
    if not found.is_clear or given > (1 - _STRAY) * best:
        return 0
    if given < _ABSENT * best:
        return 1 if found.best[0] > 0 else -1
    least = max(_STRAY * best, 0.6 * PLAIN)
    if found.score(-duration, -found.width) > least:
        return -1
    # Real shots go on after nt.
    is_late = hints.has_known_length and found.score(duration + found.width) > least
    return int(is_late)


def common_offset(found: Sequence[Alignment], hints: Hints) -> Offset | None:
    """Of most receivers. Only those near the shots can show a small one, so a third will do."""
    clear = [one for one in found if one.is_clear]
    if clear and hints.start and (fitted := offset_of(clear, hints)).cause == AT_START:
        return fitted
    sides = np.array([side_of(one, hints) for one in clear])
    early, late = np.count_nonzero(sides < 0), np.count_nonzero(sides > 0)
    if not clear or not (2 * max(early, late) > len(clear) or early >= max(len(clear) / 3, 2)):
        return None
    off = [one for one, side in zip(clear, sides, strict=True) if side == np.sign(late - early)]
    if not off:
        return None
    usual = np.sort([one.extent[0] for one in off])[len(off) // 2]
    alike = [one for one in clear if abs(one.extent[0] - usual) < one.duration]
    return offset_of(alike, hints) if 2 * len(alike) > len(clear) else None


def offset_of(found: Sequence[Alignment], hints: Hints) -> Offset:
    """For receivers that share one."""
    onsets, ends = np.transpose([one.extent for one in found])
    width, duration = max(one.width for one in found), found[0].duration
    most = float(onsets.min()) + width
    least = min(most - width - _LATEST * duration, float(ends.max()) - duration - width)
    zone = ZONE * round((least + most) / 2 / ZONE)
    known = {zone: "a time zone"} if zone else {}
    for leaps in hints.leaps, -hints.leaps, _TAI, -_TAI:
        known[zone + leaps] = "a time zone and " * bool(zone) + "leap seconds"
    exact: list[tuple[float, str]] = list(known.items())
    if hints.start is not None:
        exact.insert(0, (hints.start, AT_START))
    for seconds, cause in exact:
        if least <= seconds <= most:
            return Offset(float(seconds), least, most, cause)
    # The latest choice keeps the most of each shot. Arrivals that fill the shots leave no other.
    latest, spare = most - 1.5 * width, duration - (ends.max() - onsets.min())
    is_close = bool(abs(spare) <= _CLOSE * width)
    seconds = latest - np.clip(spare / 2, 0, width) + width / 2 * (spare < width)
    is_whole = is_close and abs(seconds - round(seconds)) < width and round(seconds)
    return Offset(float(round(seconds, 0 if is_whole else 3)), least, most, is_close=is_close)


def stepped_row(found: Alignment, seconds: float) -> int | None:
    """A row among shots that line up at quite another offset than the rest."""
    given = found.between(seconds - found.duration, seconds + 2 * found.duration)
    own = np.array([found.sums(scores).max() for scores in found.of_runs])
    elsewhere = (own > 2.5 * PLAIN) & (given < _ABSENT * own)
    if not elsewhere.any() or given.max() < PLAIN:
        return None
    return int(found.rows[elsewhere.argmax(), found.rows.shape[1] // 2])
