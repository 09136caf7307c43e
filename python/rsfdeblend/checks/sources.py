"""A short shot axis may hold neighbouring lines, or sources that have nothing in common."""

import numpy as np

from rsfdeblend.acquisition.dither import SHORTEST_AXIS
from rsfdeblend.arrays import Samples
from rsfdeblend.checks.examined import Examined
from rsfdeblend.methods.analysis.robust import signed_root
from rsfdeblend.methods.separation import combed_traces

# Of the likeness of neighbouring shots. Filtered together, sources that are alike gain up to 8 dB,
# and unlike ones lose 7.
_ALIKE = 0.5
_SIGNIFICANT = 4  # standard deviations


def part_unlike_sources(case: Examined) -> None:
    plan, axes = case.gather.plan, case.shot_axes
    if not case.options.may_part_sources or len(axes) != 2 or case.scattered or case.codes:
        return
    shape = case.gather.acquisition.times.shape
    if not shape[axes[1]] < SHORTEST_AXIS <= shape[axes[0]]:
        return
    combed = combed_traces(case.record, 1.0).reshape(-1, *case.gather.acquisition.shot_shape)
    even = signed_root(combed)
    along, across = (_products(even, 1 + axis) for axis in axes)
    lack = _ALIKE * along.mean() - across.mean()
    if lack > _SIGNIFICANT * across.std() / across.size**0.5:
        axis = len(plan.output.shape) - 1 - len(shape) + axes[1]
        case.part(tuple(one for one in plan.along if one != axis), axes[0])
        case.findings.repaired(
            "sources",
            f"the {shape[axes[1]]} sources on axis {plan.output.numbers[axis]} are unlike each "
            "other, so each is filtered alone",
        )


def _products(traces: Samples, axis: int) -> Samples:
    """Of each trace with the next on that axis."""
    lines = np.moveaxis(traces, axis, 0)
    return np.ravel(np.vecdot(lines[1:], lines[:-1]))
