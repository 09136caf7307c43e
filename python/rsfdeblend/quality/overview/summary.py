"""What the page and the tables show."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Points
from rsfdeblend.quality.kept import Curve
from rsfdeblend.quality.layout import LabelledAxis
from rsfdeblend.quality.overview.strips import Strip
from rsfdeblend.quality.tally import Figures
from rsfdeblend.quality.verdict import Verdict

Column = NDArray[np.float64]  # NaN where a value is not known

WORST = 10  # that are named
MEASURES = {  # the best that is known ranks the gathers and the shots
    "db": "SNR against the truth (dB)",
    "estimated_db": "Estimated SNR (dB)",
    "similarity": "Similarity of result and removed",
    "nrms": "NRMS against the base (%)",
}
UNGRADED = "similarity", "nrms"  # these are no dB, and less is better


@dataclass(frozen=True)
class Roster:
    """Gathers, receivers or shots. Every array has an entry for each.

    Attributes:
        numbers: by which people count them, from 1.
        keys: their header keys; or as axis2, axis3, ..., their places on those axes, from 1.
        name: the same in words, for the entry with that index.
        places, captions: x + iy, and what those are.
        is_to_scale: whether x and y have one unit.
    """

    numbers: Indices
    keys: dict[str, NDArray[np.float64] | Indices]
    name: Callable[[int], str]
    places: Points
    captions: tuple[str, str]
    is_to_scale: bool = False
    figures: dict[str, Column] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.numbers)

    def worst(self, measure: str) -> Indices:
        """The indices of those that have this figure, from the worst on."""
        ranks = goodness(measure, self.figures[measure])
        return np.argsort(ranks, kind="stable")[: np.count_nonzero(~np.isnan(ranks))]


@dataclass(frozen=True)
class Amplitudes:
    """Curves against "time", "offset" and "frequency"."""

    source: str  # "truth", "injected" or "reseparated"
    legend: str
    method: str
    curves: dict[str, Curve]


@dataclass(frozen=True)
class Summary:
    """`receivers` are the `gathers` themselves, unless a gather holds several."""

    inputs: dict[str, str]
    overall: Figures
    windows: Sequence[Figures]  # from tmin to tmax
    verdict: Verdict | None
    gathers: Roster
    receivers: Roster
    shots: Roster
    dead: Indices  # the gathers that are all zeros, though their input is not
    amplitudes: list[Amplitudes]
    time: LabelledAxis
    offset_caption: str
    strips: dict[int, tuple[str, Strip]]  # by the index of their gather, with why it is shown

    @cached_property
    def measure(self) -> str:
        return next(name for name in MEASURES if name in self.shots.figures)

    @cached_property
    def maps(self) -> list[str]:
        """The measures to draw. The similarity stands in for gathers that have no estimate."""
        lacking = np.isnan(self.gathers.figures[self.measure])
        lacking[self.dead] = False
        is_sampled = self.measure == "estimated_db" and lacking.any()
        return [self.measure, *["similarity"] * bool(is_sampled)]

    @cached_property
    def worst_gathers(self) -> Indices:
        return _led_by(self.dead, self.gathers.worst(self.measure))

    @cached_property
    def worst_shots(self) -> Indices:
        return _led_by(self.mistimed, self.shots.worst(self.measure))

    @cached_property
    def mistimed(self) -> Indices:
        """The shots that the records hold at other times, those with most witnesses first."""
        counts = self.shots.figures.get("mistimed", np.zeros(0))
        return np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]


def _led_by(first: Indices, ranked: Indices) -> Indices:
    return np.append(first, ranked[~np.isin(ranked, first)])[:WORST]


def goodness(measure: str, values: Column) -> Column:
    return -values if measure in UNGRADED else values
