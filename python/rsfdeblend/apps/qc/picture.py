"""Draws plot= of sfdeblendqc: one line of traces from one gather."""

import io
from math import prod
from pathlib import Path

import numpy as np

from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.plan import Plan
from rsfdeblend.quality.assessment import Assessment
from rsfdeblend.quality.measures import quality_db
from rsfdeblend.quality.panels import default_clip, new_figure
from rsfdeblend.quality.sheet import draw_sheet

_FORMATS = ("png", "pdf", "svg")


class Picture:
    """`gather` and `line` count from 1; by default they are the middle ones.

    A line runs along the first coherent axis that has several traces.
    """

    def __init__(
        self, path: Path, plan: Plan, gather: int | None, line: int | None, clip: float | None
    ) -> None:
        self.gather, self._count = _chosen("gather", gather, plan.output.count), plan.output.count
        plan = plan.narrowed(self.gather - 1)
        self.path, self._layout, self._clip = path, plan.output, clip
        self._format = path.suffix[1:].lower()
        if self._format not in _FORMATS:
            raise InputError(f"plot={path} must end in .png, .pdf or .svg")
        shape = plan.output.shape
        self._axis = next((axis for axis in plan.along if shape[axis] > 1), plan.along[0])
        self._others = [axis for axis in range(len(shape) - 1) if axis != self._axis]
        self._others.sort(key=plan.output.to_file_order.index)
        self._lines = prod(shape[axis] for axis in self._others)
        self._line = _chosen("line", line, self._lines)
        self._drawn = io.BytesIO()
        new_figure(1, 1)  # without matplotlib, fails before the work

    def draw(self, shots: Samples, truth: Samples | None, assessment: Assessment) -> None:
        result = self._cut(shots)
        true = None if truth is None else self._cut(truth)

        def scored(name: str, gather: Samples) -> dict[str, Samples]:
            return {name if true is None else f"{name}, {quality_db(true, gather):.1f} dB": gather}

        panels = scored("Result", result)
        if assessment.combed is not None:
            combed = self._cut(assessment.combed)
            panels = scored("Input", combed) | panels | {"Removed": combed - result}
        elif true is not None:
            panels = {"True": true} | panels
        if true is not None:
            panels["Error"] = true - result
        title = f"Gather {self.gather} of {self._count}"
        if self._lines > 1:
            title += f", line {self._line} of {self._lines}"
        similarity = assessment.similarity
        draw_sheet(
            panels,
            self._layout.axes[-1],
            self._layout.axes[self._axis],
            self._clip or default_clip(result if result.any() else next(iter(panels.values()))),
            similarity=self._cut(similarity.local) if similarity else None,
            title=title,
        ).savefig(self._drawn, format=self._format)

    @property
    def content(self) -> bytes:
        return self._drawn.getvalue()

    def _cut(self, gather: Samples) -> Samples:
        lines = gather.transpose(*self._others, self._axis, -1)
        return np.asarray(lines[np.unravel_index(self._line - 1, lines.shape[:-2])])


def _chosen(key: str, number: int | None, count: int) -> int:
    if number is not None and number > count:
        raise InputError(f"{key}={number} is beyond the last; choose from 1 to {count}")
    return number or count // 2 + 1
