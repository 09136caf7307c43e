"""What a picture shows and where, whether matplotlib or Vplot draws it."""

import re
import textwrap
from collections.abc import Iterable, Mapping
from math import ceil, floor, log10
from string import ascii_lowercase
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsfdeblend import ranges
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError

GAIN = ranges.Range(least=1e-9, most=1e9)  # 180 dB is beyond float32

_CLIP_PERCENTILE = 99  # as sfgrey's pclip
_MOST_COLUMNS = 4  # more leave letters under 7 points on a journal's page
_MOST_LINES = 5  # of a title
_LONGEST_TEXT = 100  # characters
_LEGACY_BYTES = re.compile(r"[\udc80-\udcff]+")  # what a header holds that is not UTF-8
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f]")
# An axis that can take ticks: the size of its ends, and its length beside them.
_DRAWN_ENDS, _LEAST_LENGTH = ranges.Range(least=1e-100, most=1e100), 1e-12


class LabelledAxis(Protocol):
    """An axis of an RSF header or of a synthetic survey."""

    @property
    def o(self) -> float: ...
    @property
    def d(self) -> float: ...
    @property
    def label(self) -> str: ...
    @property
    def unit(self) -> str: ...


class Scale(NamedTuple):
    """A `LabelledAxis` that belongs to no file."""

    o: float
    d: float
    label: str
    unit: str = ""


class Planes(NamedTuple):
    """Planes (across, down) by their titles. They share the `clip`, by default the first's."""

    planes: Mapping[str, Samples]
    down: LabelledAxis
    across: LabelledAxis
    clip: float | None = None

    def checked_clip(self) -> float:
        planes = self.planes.values()
        if not planes or any(plane.ndim != 2 or not plane.size for plane in planes):
            raise InputError(
                "each panel must be one gather, (trace, time); take a slice of the data"
            )
        clip = default_clip(next(iter(planes))) if self.clip is None else self.clip
        ranges.CLIP.require(clip=clip)
        return float(clip)


class Curves(NamedTuple):
    """Curves, x and y, by their legends, and the captions of the axes."""

    curves: Mapping[str, tuple[ArrayLike, ArrayLike]]
    across: str
    up: str

    def points(self) -> dict[str, NDArray[np.float64]]:
        """Rows of x and y. Points that are not finite, such as an exact result's SNR, are left."""
        found = {}
        for legend, (x, y) in self.curves.items():
            if np.ndim(x) != 1 or np.shape(x) != np.shape(y):
                raise InputError(f"the curve {legend!r} must be one trace, with an x for each y")
            both = np.array([x, y], np.float64)
            found[legend] = both[:, np.isfinite(both).all(axis=0)]
        if not found:
            raise InputError("there is no curve to draw")
        return found


def default_clip(gather: Samples) -> float:
    magnitude = np.abs(gather[np.isfinite(gather)])
    if not magnitude.any():
        return 1.0
    clip = float(np.percentile(magnitude, _CLIP_PERCENTILE) or magnitude.max())
    return float(np.clip(clip, ranges.CLIP.least, ranges.CLIP.most))


def error_gain(errors: Iterable[Samples], clip: float) -> float:
    """The largest of 1, 2, 5, 10, 20, ... at which the median error stays within the `clip`."""
    levels = [log10(default_clip(error)) for error in errors if error.any()]
    room = log10(clip) - float(np.median(levels)) + 1e-4 if levels else 0.0  # float32's rounding
    decade = floor(room := min(max(room, 0), 9))
    return float(10**decade * max(step for step in (1, 2, 5) if log10(step) <= room - decade))


def gained(title: str, gain: float) -> str:
    return title if gain == 1 else f"{title} \N{MULTIPLICATION SIGN} {gain:g}"


def amplified(error: Samples, gain: float) -> Samples:
    largest = np.finfo(np.float32).max
    return np.asarray((gain * error.astype(np.float64)).clip(-largest, largest), np.float32)


def grid_of_panels(count: int) -> tuple[int, int]:
    """Rows and columns."""
    rows = ceil(count / _MOST_COLUMNS)
    return rows, ceil(count / rows)


def panel_letter(number: int) -> str:
    """a, b, ..., z, aa, ab, ..., from 0."""
    rounds, rest = divmod(number, len(ascii_lowercase))
    return (panel_letter(rounds - 1) if rounds else "") + ascii_lowercase[rest]


def one_line(text: str) -> str:
    """Bytes that are not UTF-8 are read as Windows-1252, which holds the letters of Latin-1."""
    text = _LEGACY_BYTES.sub(
        lambda run: run[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"), text
    )
    text = _CONTROLS.sub(" ", text)
    return text if len(text) <= _LONGEST_TEXT else f"{text[: _LONGEST_TEXT - 3]}..."


def title_lines(title: str, width: int) -> list[str]:
    """Its own lines, broken at `width` characters. The last two, with gain and SNR, stay."""
    lines = [
        part
        for line in map(one_line, title.split("\n"))
        for part in (textwrap.wrap(line, width) if len(line) > width else [line])
    ]
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES - 3 : -2] = [f"{lines[_MOST_LINES - 3][: width - 3]}..."]
    return lines


def caption(label: str, unit: str) -> str:
    return f"{one_line(label)} ({one_line(unit)})".lstrip() if unit else one_line(label)


def span(
    axis: LabelledAxis, count: int, precision: float = _LEAST_LENGTH
) -> tuple[float, float, str]:
    """The ends of the axis, with each sample in the middle of its pixel, and its caption.

    Where the coordinates are too large to draw, or do not tell the ends apart, samples are counted.
    """
    o, d = float(axis.o), float(axis.d)
    first, last = o - d / 2, o + (count - 0.5) * d
    size = max(abs(first), abs(last))
    if size in _DRAWN_ENDS and abs(last - first) > precision * size:
        return first, last, caption(axis.label, axis.unit)
    return 0.5, count + 0.5, caption(axis.label, "sample number")
