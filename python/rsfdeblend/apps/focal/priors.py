"""Reads the weights and the mute."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.apps.focal.options import FocalOptions
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import Layout, sizes
from rsfdeblend.inputs.coordinates.sources_receivers import SourcesAndReceivers
from rsfdeblend.inputs.gather import Gather
from rsfdeblend.inputs.tables import read_finite, read_table
from rsfdeblend.methods.priors import Priors
from rsfdeblend.rsf import Axis, Call


def read_priors(
    options: FocalOptions, call: Call, layout: Layout
) -> Callable[[Gather, SourcesAndReceivers], Priors]:
    """Those of each gather, whose traces lie as the coordinates say."""
    time = layout.cube.time
    weight = read_table(call, "weight", options.weight, layout.cube) if options.weight else None
    mute = read_table(call, "mute", options.mute, layout.cube) if options.mute else None
    by_time = _time_weights(options, call, time)
    for key, values in ("weight", weight.values if weight else None), ("tweight", by_time):
        if values is not None and (values.min() < 0 or not values.any()):
            raise InputError(f"{key}= is negative somewhere, or zero everywhere; give weights")
    if options.mute:
        options.refuse(("tmute", "vmute"), "and mute= both give first breaks")
    earliest = mute.values.min() if mute else options.tmute
    if earliest is not None and earliest >= time.o + time.n * time.d:
        key = "mute" if mute else "tmute"
        raise InputError(f"all first breaks are after the last sample; give {key}= in seconds")

    def of_gather(given: Gather, coordinates: SourcesAndReceivers) -> Priors:
        weights, breaks, gather = by_time, None, given.number
        if weight:
            own = weight.of_gather(layout, gather)[..., None] / weight.values.max()
            weights = own if by_time is None else own * by_time
        if mute:
            breaks = mute.of_gather(layout, gather)
        elif options.vmute or options.tmute is not None:
            breaks = (options.tmute or 0) + coordinates.offsets(gather) / (options.vmute or np.inf)
        if breaks is not None:
            breaks = np.clip((breaks - time.o) / time.d, -1e9, 1e9)
            if breaks.min() >= time.n:
                given.findings.refuse(
                    "mute",
                    "the mute leaves nothing; check the offsets, and the unit of "
                    f"{'mute=' if mute else 'tmute= and vmute='}",
                )
        return Priors(
            tfocus=options.tfocus, hfocus=options.hfocus, weights=weights, first_breaks=breaks,
            growth=options.growth or "hyperbolic", coloured=options.spectrum is not False,
            addback=options.addback is not False, share=options.share or "amplitude",
        )  # fmt: skip

    return of_gather


def _time_weights(options: FocalOptions, call: Call, time: Axis) -> NDArray[np.float64] | None:
    if options.tweight is None:
        return None
    reader = call.open("tweight", options.tweight)
    if reader.size != time.n:
        raise InputError(
            f"{reader.name} holds {sizes(reader.axes)} values; give one trace of {time.n}"
        )
    values = read_finite(reader, "weights").ravel()
    return np.asarray(values / (np.abs(values).max() or 1))
