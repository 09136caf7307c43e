"""Reads where sfblendsynth is to fire: places=, or sx= and sy=."""

from typing import Any

import numpy as np

from rsfdeblend.apps.synth.options import SynthOptions
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.coordinates.shot_places import places_in
from rsfdeblend.inputs.tables import read_finite
from rsfdeblend.inputs.time_tables import read_table
from rsfdeblend.logs.listing import ShotRows
from rsfdeblend.options import GatherOptions
from rsfdeblend.rsf import Call, Reader

PLACE_KEYS = "places", "sx", "sy"


def read_places(options: SynthOptions, call: Call) -> dict[str, Any]:
    """The sx= and sy= of `make_survey`, as far as they are given."""
    if options.places is None:
        paths = {key: path for key in ("sx", "sy") if (path := getattr(options, key))}
        return {key: read_finite(call.open(key, one), "coordinates") for key, one in paths.items()}
    if options.sx or options.sy:
        raise InputError("places= and sx= both say where the shots are fired; give only one")
    stream, name = call.open_any("places", options.places), f"places={options.places}"
    if isinstance(stream, Reader):
        raise InputError(f"{name} is RSF or empty; give a text log, or such files as sx= and sy=")
    reading = GatherOptions()
    found, _ = places_in(ShotRows(read_table(stream, name, reading)), reading)
    if found is None:
        raise InputError(f"{name} has no coordinates; give it columns named x and y")
    return {"sx": np.real(found.points), "sy": np.imag(found.points)}
