"""Which transform a program runs, and on how many coordinates."""

from collections.abc import Sequence

from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Call
from rsfdeblend.runner.layout import Layout
from rsfdeblend.runner.positions import Positions
from rsfdeblend.runner.radon.options import Family, RadonOptions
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
) -> Positions:
    if len(along) > 1 and kind != "stolt":
        raise InputError(
            "these curves lie along one axis; name it in along=, or use sfstoltashrt for a carpet"
        )
    if len(along) > 2:
        raise InputError("the hyperbolas lie along one axis or two; name them in along=")
    return Positions(call, layout, along, options.offset, family.yoffset)
