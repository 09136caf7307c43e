"""Puts the estimated quality of a survey into words, and holds its gathers to a limit."""

from collections.abc import Sequence
from dataclasses import dataclass
from threading import Lock
from typing import Literal, NamedTuple

import numpy as np

from rsfdeblend.arrays import Indices
from rsfdeblend.errors import FailedGathersError
from rsfdeblend.quality.assessment import Assessment
from rsfdeblend.quality.caution import Caution
from rsfdeblend.quality.log_audit import LogAudit
from rsfdeblend.quality.outliers import Signs, standing_out
from rsfdeblend.quality.tally import Figures, Tally, decibels_if_any

Grade = Literal["good", "fair", "doubtful", "poor"]

_GRADES: tuple[Grade, ...] = "good", "fair", "doubtful", "poor"
_SHORTFALL = 4.5  # dB; the truth itself reads 3 under the reference
_CLEAN = 20.0  # dB; an error of a tenth in amplitude is not poor, whatever was possible
_USELESS = 6.0  # dB; an error of half the amplitude
_NOTHING = 1.0  # dB; zeros have 0
_WEAK = 10.0  # dB; a wrong clock or length of the shots ends below this, with no other sign
_FIRM = 4.0  # dB, by which a figure may be too high and still be given
_NAMED = 5


@dataclass(frozen=True)
class Verdict:
    """The `grade` is that of the worst of the `sampled` gathers, unless others stand out."""

    grade: Grade
    text: str
    sampled: int


class _Heard(NamedTuple):
    """The worst sorts last."""

    rank: int
    badness: float
    gather: int
    text: str


class Jury:
    """Hears the gathers in any order, from any thread."""

    def __init__(self, least: float | None = None, against_log: str = "") -> None:
        self._least, self._against_log = least, against_log
        self._heard: list[_Heard] = []
        self._under: list[tuple[float, int]] = []
        self._signs: list[Signs] = []
        self._caution = Caution(0.0, "")
        self._lock = Lock()
        self._has_figure = False

    def hear(self, gather: int, found: Assessment, shot_numbers: Indices | None = None) -> None:
        """`gather` counts from 1."""
        figures, errors = found.tally.figures(), found.tally.overall
        # Silence is exact, but says nothing of a separation.
        quality = figures.get("cautious_db") if errors is None else decibels_if_any(*errors)
        if quality is not None:
            self._has_figure = True
            if self._least is not None and quality < self._least:
                self._under.append((quality, gather))
        if figures.get("misfit") is not None:
            self._signs.append(Signs.of(gather, figures))
        if found.estimate and (estimated := figures["estimated_db"]) is not None:
            grade, reason = graded(found, shot_numbers)
            caution = max(found.estimate.cautions)
            text = f"{_figure(figures, caution)}: {reason}"
            self._heard.append(_Heard(_GRADES.index(grade), -estimated, gather, text))
            with self._lock:
                self._caution = max(self._caution, caution)

    def verdict(self, total: Tally, count: int) -> Verdict | None:
        """For `count` gathers with that `total`, if any had an estimate."""
        if not self._heard:
            return None
        rank, _, gather, worst = max(self._heard)
        grade = _GRADES[rank]
        if count == 1:
            return self._with_log(Verdict(grade, f"{_sentence(worst)}.", 1))
        alike = sum(one.rank == rank for one in self._heard)
        text = _sentence(_figure(total.figures(), self._caution))
        text += f", from {len(self._heard)} of {count} gathers; {grade} in {alike} of those"
        text += f". The worst, gather {gather}, has {worst}."
        if odd := standing_out(self._signs, {one.gather for one in self._heard}):
            grade = max(grade, "doubtful", key=_GRADES.index)
            text = (
                "Outside the sample, the misfit or similarity is far worse in "
                f"{listed('gather', odd)}; give sample=all. {text}"
            )
        return self._with_log(Verdict(grade, text, len(self._heard)))

    def _with_log(self, verdict: Verdict) -> Verdict:
        """A wrong log spoils the gathers near its shots, which the sample may lack."""
        if not self._against_log:
            return verdict
        grade = max(verdict.grade, "doubtful", key=_GRADES.index)
        text = f"{self._against_log}Mend it by sfshotcheck, and separate again. {verdict.text}"
        return Verdict(grade, text, verdict.sampled)

    def require_least(self) -> None:
        """The run's outputs are kept, since they show what went wrong."""
        if self._least is not None and not self._has_figure:
            raise FailedGathersError([f"least={self._least:g} is not met: the data are silent"], [])
        if under := sorted(self._under):
            named = [f"{gather} ({quality:.1f} dB)" for quality, gather in under]
            line = f"least={self._least:g} is not met by {listed('gather', named)}"
            raise FailedGathersError([line], [gather - 1 for _, gather in under])


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:]


def listed(noun: str, names: Sequence[object]) -> str:
    """As in "gathers 3, 4, 7, 8, 9 and 2 more"."""
    more = f" and {len(names) - _NAMED} more" * (len(names) > _NAMED)
    return f"{noun}{'s' * (len(names) > 1)} {', '.join(map(str, names[:_NAMED]))}{more}"


def _shots(flat: Indices, shot_numbers: Indices | None) -> str:
    named = flat + 1 if shot_numbers is None else shot_numbers[flat]
    shown = ", ".join(map(str, named[:_NAMED])) + ", ..." * (len(named) > _NAMED)
    return f"shot{'s' * (len(named) > 1)} {shown}"


def of_log(audit: LogAudit | None, shot_numbers: Indices | None) -> str:
    """What the `audit` holds against the log, in a sentence; empty if nothing."""
    if audit is None:
        return ""
    kinds = {
        "{} came earlier or later": audit.shifts != 0,
        "{} never fired": audit.unfired,
        "an unlogged shot follows {}": audit.before_unlogged,
    }
    faults = [
        text.format(_shots(np.flatnonzero(flags), shot_numbers))
        for text, flags in kinds.items()
        if flags.any()
    ]
    if audit.jitter:
        faults.append(f"all times are unsteady by {1000 * audit.jitter:.2g} ms, or have statics")
    return f"The log does not fit the records: {'; '.join(faults)}. " if faults else ""


def _figure(figures: Figures, caution: Caution) -> str:
    estimated, cautious = figures["estimated_db"], figures["cautious_db"]
    assert estimated is not None
    assert cautious is not None
    if not estimated > cautious + _FIRM:
        return f"about {estimated:z.0f} dB"
    floor = f" (count on {cautious:.0f} dB)" if cautious >= _NOTHING else ""
    return f"no firm figure, as {caution.reason}{floor}"


def graded(found: Assessment, shot_numbers: Indices | None = None) -> tuple[Grade, str]:
    """The grade of a gather that has an estimate, and the reason. Shots count from 1."""
    tally, estimate = found.tally, found.estimate
    assert estimate is not None
    assert tally.attainable is not None
    own, possible = tally.figures()["estimated_db"], decibels_if_any(*tally.attainable)
    assert own is not None
    if possible is None:
        return "poor", "the blended data are silent, but the result is not"
    if len(estimate.mistimed):
        reason = (
            f"the time of {_shots(estimate.mistimed, shot_numbers)} looks wrong; run sfshotcheck"
        )
        return "poor" if own < min(_CLEAN, possible - _SHORTFALL) else "doubtful", reason
    if own < possible - _SHORTFALL:
        reason = f"the data allow about {possible:.0f} dB; try sfdeblend with its defaults"
        return "fair" if own >= _CLEAN else "poor", reason
    if estimate.doubts:
        return "poor" if own < _USELESS else "doubtful", next(iter(estimate.doubts.values()))
    if own < _WEAK:
        reason = "sfdeblend can tell these shots apart no better; check times= and along="
        return "poor" if own < _USELESS else "doubtful", reason
    cautious = tally.figures()["cautious_db"]
    assert cautious is not None
    if cautious < _NOTHING:
        return "doubtful", "the result may be no better than the input; draw it, and check times="
    reason = "the result is about as good as these data and times allow"
    if estimate.jitter:  # one gather cannot tell jitter from statics, which most land data have
        reason += (
            f", but the shots are {1000 * estimate.jitter:.2g} ms or more out of line; "
            "unless those are statics, the result is far worse, so run sfshotcheck"
        )
    return "good", reason
