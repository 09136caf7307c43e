"""Which transform a program runs, and on how many coordinates."""

from collections.abc import Sequence
from itertools import permutations

from rsfdeblend.apps.radon.options import Family, RadonOptions
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.coordinates import Frame, Positions
from rsfdeblend.inputs.layout import Layout
from rsfdeblend.inputs.plan import Plan
from rsfdeblend.inputs.spacing import counts_traces, numbers_for_distances
from rsfdeblend.rsf import Call
from rsfdeblend.transforms.radon import Kind


def default_kind(family: Family) -> Kind:
    return family.kind or ("aashrt" if family.shifted else "ashrt")


def read_positions(
    options: RadonOptions,
    family: Family,
    kind: Kind,
    call: Call,
    layout: Layout,
    along: Sequence[int],
    frame: Frame | None = None,
) -> Positions:
    """`frame` is that of a model which exists already."""
    if len(along) > 1 and kind != "stolt":
        raise InputError(
            "these curves lie along one axis; name it in along=, or use sfstoltashrt for a carpet"
        )
    if len(along) > 2:
        raise InputError("the hyperbolas lie along one axis or two; name them in along=")
    if frame is None:  # a0= is a place on the map
        on_map = options.a0 is not None and family.yoffset is not None
        frame = Frame(None if kind == "stolt" else 1, False if on_map else None)
    positions = Positions(call, layout, along, options.offset, family.yoffset, frame)
    if not positions.vary and (fault := positions.fault(0)):
        options.contradicted(call, fault)
    if len(along) == 2 and not positions.from_files and options.adj is None:
        for axis, other in permutations(along):
            if counts_traces(layout.axes[axis], layout.axes[other]):
                key = "offset" if axis > other else "yoffset"
                message = numbers_for_distances(layout.axes[axis], layout.numbers[axis], key)
                options.contradicted(call, f"{message}; or leave it out of along=")
    return positions


def require_shot_axes(options: RadonOptions, family: Family, call: Call, plan: Plan) -> None:
    """With firing times, the curves must lie along the shots alone."""
    made = plan.made
    long = [axis for axis in plan.along if made.shape[axis] > 1]
    on_shots = {made.numbers[axis] in made.cube.block_numbers for axis in long}
    is_cross_spread = options.offset and family.yoffset
    if plan.survey and len(on_shots) == 2 and not is_cross_spread:
        options.contradicted(
            call,
            "along= joins shots and receivers, but only a shot carpet holds circular hyperboloids; "
            "leave along= out, or for a cross-spread give offset= and yoffset=",
        )
