"""What a processor should look into before signing a survey off, and what to do about it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rsfdeblend.arrays import Indices
from rsfdeblend.quality.overview.summary import UNGRADED, Column, Roster, Summary
from rsfdeblend.quality.verdict import listed

_POOR_DB = 15.0
_GATHER_DROP, _SHOT_DROP = 6.0, 10.0  # dB, below the median gather and the nearest shots
_GOOD_DB = 25.0  # what reaches this is no finding, however much better the others are
_AROUND = 8  # shots
_MOST_MISFIT, _MOST_SIMILARITY = 0.1, 0.5
# The weak events end at 0.6 to 0.8 in good separations of marine field gathers.
_LEAST_KEPT = {"truth": 0.7, "reseparated": 0.7, "injected": 0.5}


class Finding(NamedTuple):
    kind: str
    text: str
    remedy: str


def findings_of(summary: Summary) -> list[Finding]:
    return [*_of_survey(summary), *_of_gathers(summary), *_of_shots(summary), *_of_kept(summary)]


def _of_survey(summary: Summary) -> Iterator[Finding]:
    overall, verdict = summary.overall, summary.verdict
    if verdict and verdict.grade != "good":
        remedy = "Look at that gather, and at the messages of its separation."
        yield Finding("verdict", f"Verdict: {verdict.grade}. {verdict.text}", remedy)
    quality = overall.get("db")
    if quality is not None and quality < _POOR_DB:
        yield Finding(
            "survey",
            f"The whole survey has only {quality:.1f} dB.",
            "Check the times with sfshotcheck. Then try effort=best, or more axes in along=.",
        )
    if (similarity := overall.get("similarity") or 0) > _MOST_SIMILARITY:
        yield Finding(
            "similarity",
            f"What was removed resembles the result (similarity {similarity:.2f}).",
            "Look for events in the removed panel, and separate with more iterations.",
        )
    if (misfit := overall.get("misfit") or 0) > _MOST_MISFIT:
        yield Finding(
            "misfit",
            f"Blended again, the result misses {misfit:.0%} of the recording's amplitude.",
            "That is right only if noise was left out. Else check times=, and fmin= and fmax=.",
        )


def _of_gathers(summary: Summary) -> Iterator[Finding]:
    gathers = summary.gathers
    if summary.dead.size:
        yield Finding(
            "dead",
            f"Dead in the result but not in the input: {_listed('gather', gathers, summary.dead)}.",
            "The separation's messages say why it refused them.",
        )
    if summary.measure in UNGRADED:
        return
    ranked = gathers.worst(summary.measure)
    ranked = ranked[~np.isin(ranked, summary.dead)]
    values = gathers.figures[summary.measure][ranked]
    limit = min(values[len(values) // 2] - _GATHER_DROP, _GOOD_DB) if ranked.size else 0
    if (low := ranked[values < limit]).size:
        yield Finding(
            "gathers",
            f"Over {_GATHER_DROP:g} dB below the median: {_listed('gather', gathers, low)}.",
            "Mend bad shots first. Then look for noise (misfit=l1) or a wrong clock (sfshotcheck).",
        )


def _of_shots(summary: Summary) -> Iterator[Finding]:
    if summary.measure in UNGRADED:
        return
    shots, values = summary.shots, summary.shots.figures[summary.measure]
    if summary.mistimed.size:
        yield Finding(
            "mistimed",
            f"Recorded at another time than logged: {_listed('shot', shots, summary.mistimed)}.",
            "Mend the log with sfshotcheck, and separate again.",
        )
    ranked = shots.worst(summary.measure)
    ranked = ranked[~np.isin(ranked, summary.mistimed)]
    limits = np.minimum(_of_neighbours(shots, values, ranked) - _SHOT_DROP, _GOOD_DB)
    if (low := ranked[values[ranked] < limits]).size:
        yield Finding(
            "shots",
            f"Over {_SHOT_DROP:g} dB below their neighbours: {_listed('shot', shots, low)}.",
            "Run sfshotcheck, for a wrong time or a misfire. Else a far louder shot covers them.",
        )


def _of_neighbours(shots: Roster, values: Column, known: Indices) -> Column:
    """For each of the `known` shots, the median of those around it."""
    from scipy.spatial import KDTree

    if len(known) <= _AROUND:
        return np.full(len(known), -np.inf)
    places = shots.places[known]
    if not np.isfinite(places).all() or (places == places[0]).all():
        places = shots.numbers[known].astype(complex)
    pairs = np.column_stack([places.real, places.imag])
    near = KDTree(pairs).query(pairs, _AROUND + 1)[1]
    return np.asarray(np.sort(values[known][near], axis=1)[:, _AROUND // 2])


def _of_kept(summary: Summary) -> Iterator[Finding]:
    remedies = {
        "injected": "Weak arrivals there will be too weak. More axes in along= keep more of them.",
        "truth": "Unless that is only noise, allow more iterations, frequencies or axes.",
        "reseparated": "Check the mutes, the band and the iterations of this separation.",
    }
    for found in summary.amplitudes:
        lows = []
        for against, unit in ("time", summary.time.unit or "s"), ("frequency", "Hz"):
            places, kept = found.curves[against]
            if kept.size and kept.min() < _LEAST_KEPT[found.source]:
                lows.append(f"{kept.min():.2f} at {places[kept.argmin()]:.3g} {unit}")
        if lows:
            text = f"{found.legend}: the amplitude kept falls to {', and to '.join(lows)}."
            yield Finding(f"kept_{found.source}", text, remedies[found.source])


def _listed(noun: str, roster: Roster, which: Indices) -> str:
    return listed(noun, roster.numbers[which].tolist())
