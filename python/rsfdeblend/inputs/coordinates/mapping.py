"""The map of shots that fill the axes of their data, from a log or from sx= and sy=."""

from typing import TYPE_CHECKING

import numpy as np

from rsfdeblend.acquisition.jitter import EXACT, jitter_in_steps
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import sizes
from rsfdeblend.inputs.coordinates.shot_places import (
    ShotPlaces,
    last_digit,
    logged_places,
    require_places,
)
from rsfdeblend.inputs.survey import Survey
from rsfdeblend.inputs.tables import read_finite
from rsfdeblend.options import GatherOptions
from rsfdeblend.rsf import Call

if TYPE_CHECKING:
    from rsfdeblend.acquisition.shot_map import ShotMap

_IN_ORDER = 0.98  # the mean sign of the steps in x, if that runs along a single line


def map_of_shots(
    options: GatherOptions, call: Call, survey: Survey, axes: tuple[int, ...]
) -> "ShotMap | None":
    """None if their places are unknown, or of no use. `axes` are the coherent shot axes."""
    places = _places(options, call, survey) if axes else None
    if places is None:
        return None
    points = places.points.reshape(survey.times.shape)
    is_regular = jitter_in_steps(points, axes, places.rounding) <= EXACT
    if is_regular and not getattr(options, "regular", None):
        return None
    from rsfdeblend.acquisition.shot_map import ShotMap  # regular shots need no SciPy
    from rsfdeblend.acquisition.tracks import are_apart, shot_lines

    found = ShotMap(points, axes, rounding=places.rounding, has_surveys=options.is_time_lapse)
    if found.is_ordered or points.ndim > 1:
        return found
    lines = shot_lines(points, survey.times, towing=False)
    if lines is None or not (lines.any() and are_apart(points, lines)):
        return found
    options.chose(call, f"the shots lie on {lines.max() + 1} lines, which are taken one by one")
    return ShotMap(points, axes, lines, rounding=places.rounding)


def _places(options: GatherOptions, call: Call, survey: Survey) -> ShotPlaces | None:
    x, y = options.shot_place_files
    numbers = np.arange(survey.times.size) + 1
    if x:
        options.refuse(("places",), "and sx= both say where the shots were fired")
        columns, rounding = np.zeros((2, len(numbers))), 0.0
        for column, key, path in zip(columns, ("sx", "sy"), (x, y), strict=True):
            if path is None:
                continue
            if (reader := call.open(key, path)).size != len(numbers):
                raise InputError(
                    f"{reader.name} holds {sizes(reader.axes)} values; give one per shot "
                    f"({sizes(survey.shots.block)})"
                )
            column[:] = read_finite(reader, "coordinates").ravel()
            rounding = max(rounding, float(np.spacing(reader.dtype.type(abs(column).max()))))
        given = ShotPlaces(columns[0] + 1j * columns[1], max(rounding, last_digit(columns)))
        require_places(given.points, numbers, "shot", "sx= and sy=", "correct their places")
        return given
    if survey.log is None or options.has_positions:
        return None
    remedy = "or give xcolumn=none if the shots lie in order on a regular grid"
    try:
        logged = logged_places(survey.log, options)
    except InputError as error:
        raise InputError(f"{error}, {remedy}") from None
    if logged:
        require_places(logged.points, numbers, "shot", survey.log.name, f"correct them, {remedy}")
        steps = np.diff(logged.points.real.reshape(survey.times.shape))
        if steps.size and not np.ptp(logged.points.imag) and abs(np.sign(steps).mean()) < _IN_ORDER:
            options.chose(call, f"{survey.log.name} has no y, and its x alone is not used")
            return None
    return logged
