"""The sums from which every figure of quality follows, for one gather or for many."""

from dataclasses import dataclass, fields, replace
from itertools import pairwise
from math import inf, sqrt
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.quality.measures import decibels, energy, lapse_energies, nrms_of
from rsfdeblend.quality.spectra import band_energies

Figures = dict[str, float | None]  # None where a figure is 0/0
Pair = tuple[float, float] | NDArray[np.float64]  # a numerator and a denominator


@dataclass(frozen=True, kw_only=True)
class Tally:
    """What could not be measured is None. Tallies of the same kind add up."""

    overall: Pair | None = None  # energies of the truth and of the result's error
    window: Pair | None = None  # the same within a time window
    bands: NDArray[np.float64] | None = None  # the same, with a column for each band
    before: Pair | None = None  # the same for the combed input
    misfit: Pair | None = None  # energies of the re-blending residual and of the record
    similarity: Pair | None = None  # Similarity.sums
    removed: Pair | None = None  # energies of what was removed and of the combed input
    windows: NDArray[np.float64] | None = None  # as `overall`, with a column for each time window
    # Against another survey: `lapse_energies`, with a column for each time window in the last.
    lapse: NDArray[np.float64] | None = None
    lapse_window: NDArray[np.float64] | None = None
    lapse_windows: NDArray[np.float64] | None = None
    # Without the truth. These are zeros for a gather outside the sample.
    estimated: Pair | None = None  # as `overall`
    cautious: Pair | None = None  # with the error that no trial can rule out
    estimated_window: Pair | None = None
    estimated_windows: NDArray[np.float64] | None = None
    attainable: Pair | None = None  # as `estimated`, for what sfdeblend makes of the data

    def __add__(self, other: Self) -> Self:
        return type(self)(
            **{
                field.name: np.add(own, getattr(other, field.name))
                for field in fields(self)
                if (own := getattr(self, field.name)) is not None
            }
        )

    def figures(self) -> Figures:
        rules = {
            "db": (self.overall, decibels),
            "window_db": (self.window, decibels),
            "input_db": (self.before, decibels),
            "misfit": (self.misfit, _amplitude_ratio),
            "similarity": (self.similarity, _ratio),
            "removed": (self.removed, _ratio),
            "cautious_db": (self.cautious, decibels_if_any),
            "window_estimated_db": (self.estimated_window, decibels_if_any),
            "estimated_db": (self.estimated, decibels_if_any),
        }
        lapses = {"nrms": self.lapse, "window_nrms": self.lapse_window}
        return {name: nrms_of(*one.tolist()) for name, one in lapses.items() if one is not None} | {
            name: rule(float(pair[0]), float(pair[1]))
            for name, (pair, rule) in rules.items()
            if pair is not None
        }

    def band_figures(self, edges: tuple[float, ...]) -> list[Figures]:
        """For each band its edges, its dB, and its share of the truth's energy."""
        if self.bands is None or self.overall is None:
            return []
        whole = float(self.overall[0])
        return [
            {
                "fmin": low,
                "fmax": high,
                "db": decibels(signal, error),
                "share": _ratio(signal, whole),
            }
            for (low, high), (signal, error) in zip(
                pairwise(edges), self.bands.T.tolist(), strict=True
            )
        ]

    def window_figures(self) -> list[Figures]:
        """The dB and the NRMS of each time window."""
        tables = {"db": self.windows, "estimated_db": self.estimated_windows}
        columns = {
            name: [decibels_if_any(*pair) for pair in table.T.tolist()]
            for name, table in tables.items()
            if table is not None
        }
        if self.lapse_windows is not None:
            columns = {"nrms": [nrms_of(*one) for one in self.lapse_windows.T.tolist()]} | columns
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def equal_windows(samples: int, count: int) -> list[slice]:
    edges = np.unique(np.linspace(0, samples, min(count, samples) + 1).round().astype(int))
    return [slice(first, stop) for first, stop in pairwise(edges.tolist())]


def window_errors(truth: Samples, shots: Samples, windows: list[slice]) -> NDArray[np.float64]:
    return np.transpose([error_energies(truth[..., one], shots[..., one]) for one in windows])


def decibels_if_any(signal: float, error: float) -> float | None:
    return decibels(signal, error) if signal or error else None


def tally_errors(
    truth: Samples, shots: Samples, dt: float, edges: tuple[float, ...], window: slice | None
) -> Tally:
    """The errors of `shots`: overall, between the `edges` (Hz), and in a `window` of samples."""
    bands = np.array([band_energies(part, dt, edges) for part in (truth, truth - shots)])
    within = None if window is None else error_energies(truth[..., window], shots[..., window])
    return Tally(overall=error_energies(truth, shots), window=within, bands=bands)


def with_lapse(
    tally: Tally, base: Samples, shots: Samples, window: slice | None, windows: int
) -> Tally:
    """The `shots` against a `base` survey: overall, in a `window`, and in equal `windows`."""

    def within(span: slice) -> NDArray[np.float64]:
        return np.array(lapse_energies(base[..., span], shots[..., span]))

    parts = np.transpose([within(part) for part in equal_windows(shots.shape[-1], windows)])
    chosen = None if window is None else within(window)
    return replace(tally, lapse=parts.sum(axis=1), lapse_window=chosen, lapse_windows=parts)


def error_energies(truth: Samples, estimate: Samples) -> Pair:
    return energy(truth), energy(truth, minus=estimate)


def _ratio(part: float, whole: float) -> float | None:
    if whole == 0:
        return inf if part else None
    return part / whole


def _amplitude_ratio(part: float, whole: float) -> float | None:
    return _ratio(sqrt(part), sqrt(whole))
