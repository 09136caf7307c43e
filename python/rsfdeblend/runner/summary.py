"""Sums up the findings of all gathers at the end of a run, or stops one that has no hope."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby

from rsfdeblend.errors import FailedGathersError, InputError
from rsfdeblend.findings import Finding, Level, failure_among
from rsfdeblend.runner.progress import Progress
from rsfdeblend.runner.tasks import Numbering

_SHARED_BY_ALL = 16  # so many tasks that fail alike, before any succeeds, stop the run
_FEWEST_GATHERS = 3  # that those tasks belong to; the patches of one share its own faults
_RUNS_PER_LINE = 16


class Summary:
    """Takes the findings of every task, in order."""

    def __init__(self, numbering: Numbering) -> None:
        self._numbering = numbering
        self._first: dict[tuple[Level, str], tuple[int, str]] = {}
        self._tasks: dict[tuple[Level, str], list[int]] = defaultdict(list)
        self._failed: list[int] = []
        self._any_succeeded = False

    def add(self, number: int, findings: Sequence[Finding], is_silent: bool) -> None:
        """Raises if the fault is that of the whole run. Call it before the task is written."""
        for finding in findings:
            self._first.setdefault((finding.level, finding.kind), (number, finding.text))
            self._tasks[finding.level, finding.kind].append(number)
        if failure_among(findings):
            self._failed.append(number)
        elif not is_silent:
            self._any_succeeded = True
        if self._failed and not self._any_succeeded:
            first, text = next(one for key, one in self._first.items() if key[0] == "failure")
            is_last = number + 1 == self._numbering.count
            reached = self._numbering.gather_of(number) + 1
            is_widespread = reached >= min(self._numbering.gathers, _FEWEST_GATHERS)
            if is_last or (len(self._failed) >= _SHARED_BY_ALL and is_widespread):
                others = len(self._failed) - 1
                raise InputError(
                    self._numbering.about(first, text)
                    + f" ({others} more fail too, and none has succeeded)" * bool(others)
                )

    def report(self, progress: Progress) -> None:
        """Says what was repaired and what is doubtful."""
        for line in self._lines("repair"):
            progress.tell(line)
        for line in self._lines("warning"):
            progress.warn(line)

    def require_success(self) -> None:
        if self._failed:
            gathers = sorted({self._numbering.gather_of(number) for number in self._failed})
            raise FailedGathersError(list(self._lines("failure")), gathers)

    def _lines(self, level: Level) -> Iterator[str]:
        numbering = self._numbering
        for key, (first, text) in self._first.items():
            if key[0] != level:
                continue
            gathers = sorted({numbering.gather_of(number) for number in self._tasks[key]})
            runs = list(_runs(gathers))
            listed = [runs[k : k + _RUNS_PER_LINE] for k in range(0, len(runs), _RUNS_PER_LINE)]
            if level != "failure":
                more = f"{', '.join(listed[0])}{', ...' * (len(listed) > 1)}"
                yield numbering.about(first, text) + f" (gathers {more})" * (len(gathers) > 1)
            elif len(self._tasks[key]) == 1:
                yield f"{numbering.name(first, in_full=False)} is written as dead traces: {text}"
            else:
                which = (
                    "patches of " * (numbering.per_gather > 1) + "gather" + "s" * (len(gathers) > 1)
                )
                yield (
                    f"{which} {', '.join(listed[0])} are written as dead traces; in "
                    f"{numbering.name(first, in_full=False)}, {text}"
                )
                yield from (f"likewise gathers {', '.join(more)}" for more in listed[1:])


def _runs(gathers: Sequence[int]) -> Iterator[str]:
    """Names runs of gathers from 1, such as 3 or 7-9. Two neighbours are named each."""
    for _, pairs in groupby(enumerate(gathers), lambda pair: pair[1] - pair[0]):
        run = [gather + 1 for _, gather in pairs]
        yield from [f"{run[0]}-{run[-1]}"] if len(run) > 2 else map(str, run)
