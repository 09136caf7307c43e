"""Reads where the shots were fired from a log, and refuses places that cannot be true."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Flags, Indices, Points
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.segy.headers import Places, TraceHeaders, are_on_earth, middle_of, on_a_plane
from rsfdeblend.inputs.times import Clock
from rsfdeblend.logs.listing import ShotRows
from rsfdeblend.logs.shot_columns import METRES_PER_DEGREE, coordinate_columns, metres_per_unit
from rsfdeblend.options import LogOptions

_FARTHEST = 20  # times as far from the middle of the shots as nine in ten are
_ISOLATED, _FEW = 3, 0.002  # the same for the gap before a few shots, and their share of all
_OFF_THE_MAP = 1e6, 100  # a gap between two lots of shots: in their unit, and times all the rest
_CROWD, _CROWDED_SHARE = 8, 0.25  # times as many shots as a usual place has, and of all shots
_LOT, _SAME_SPACING = 8, 5  # far shots that may be sound, if they are spaced within that factor
_MOST_NAMED = 4


@dataclass(frozen=True)
class ShotPlaces:
    points: Points
    rounding: float  # the last digit of the coordinates


def logged_places(log: Clock, options: LogOptions) -> ShotPlaces | None:
    """Flat, if the log has coordinates. Degrees become metres from the middle of the shots."""
    rows = log.located or log.rows
    return places_in(rows, options)[0] if rows else None


def places_beside(log: ShotRows, headers: TraceHeaders, options: LogOptions) -> ShotPlaces | None:
    """On the plane of the receivers in those `headers`."""
    places, are_angles = places_in(log, options, headers.origin)
    receivers = headers.coordinates("gx", "gy")
    if places and receivers.any():
        middle = complex(*middle_of(receivers[:, receivers.any(axis=0)]).ravel())
        if are_angles != headers.has_angles or abs(places.points - middle).min() > _OFF_THE_MAP[0]:
            raise InputError(
                f"the coordinates in {log.table.name} are not on the map of gx and gy in "
                f"{headers.name}; convert them, or name others as xcolumn= and ycolumn="
            )
    return places


def places_in(
    log: ShotRows, options: LogOptions, origin: Places | None = None
) -> tuple[ShotPlaces | None, bool]:
    """And whether they were angles. Those are preferred if there is an `origin` for them."""
    x, y, are_degrees = coordinate_columns(
        log.table, *options.place_columns, prefer_degrees=origin is not None
    )
    if x is None:
        return None, False
    east = log.column(x)
    stated = np.array([east, 0 * east if y is None else log.column(y)])
    is_angle = are_degrees and are_on_earth(stated)
    unit = METRES_PER_DEGREE if is_angle else metres_per_unit(log.table.label(x))
    origin = middle_of(stated) if origin is None else origin
    east, north = on_a_plane(stated, origin) if is_angle else unit * stated
    return ShotPlaces(east + 1j * north, unit * last_digit(stated)), is_angle


def last_digit(values: NDArray[np.float64]) -> float:
    """The largest power of ten of which all are multiples, or zero."""
    for unit in 10.0 ** np.arange(2, -7, -1):
        if (abs(values / unit - np.rint(values / unit)) < 1e-3).all():
            return float(unit)
    return 0.0


def place_fault(points: Points, numbers: Indices, noun: str, name: str) -> str | None:
    """The cause, if there is one. `numbers` count the `noun` of each shot in the file `name`."""

    def named(which: Flags) -> str:
        chosen = np.sort(numbers[which])
        listed = ", ".join(map(str, chosen[:_MOST_NAMED]))
        more = f" and {len(chosen) - _MOST_NAMED} more" * (len(chosen) > _MOST_NAMED)
        at = points[which][numbers[which].argmin()]
        subject = f"{noun}s {listed}{more}" if len(chosen) > 1 else f"{noun} {listed}"
        verb = "have" if len(chosen) > 1 else "has"
        return f"{subject} of {name} {verb} sx={at.real:.10g} sy={at.imag:.10g}"

    places, place, counts = np.unique(points, return_inverse=True, return_counts=True)
    if len(counts) == 1 < len(points):
        return f"all shots have the same sx and sy: {named(place == 0)}"
    is_crowded = len(counts) > 1 and counts.max() > _CROWD * np.median(np.sort(counts)[:-1])
    if is_crowded and (counts.max() > _CROWDED_SHARE * len(points) or not places[counts.argmax()]):
        return f"many shots have the same sx and sy: {named(place == counts.argmax())}"
    if (wild := _wild(points)).any():
        return f"{named(wild)}{' or so' * bool(wild.sum() > 1)}, far from all other shots"
    return None


def _wild(points: Points) -> Flags:
    middle = np.quantile([points.real, points.imag], 0.5, axis=1, method="lower") @ [1, 1j]
    distances = abs(points - middle)
    ordered, usual = np.sort(distances), np.quantile(distances, 0.9, method="lower")
    gaps, beyond = np.diff(ordered), np.arange(len(ordered) - 1, 0, -1)
    is_wild = (gaps > _OFF_THE_MAP[0]) & (gaps > _OFF_THE_MAP[1] * (ordered[-1] - gaps))
    if usual:
        is_few = beyond <= max(_FEW * len(points), 0.1 * min(len(points), 30))
        is_wild |= is_few & (gaps > _ISOLATED * usual)
        if not _is_another_lot(points, distances > _FARTHEST * usual):
            is_wild |= ordered[1:] > _FARTHEST * usual
    return np.asarray(distances > (ordered[is_wild.argmax()] if is_wild.any() else np.inf))


def _is_another_lot(points: Points, is_far: Flags) -> bool:
    def spacing(places: Points) -> float:
        probes = places[:: len(places) // _LOT + 1]
        return float(np.median([np.partition(abs(places - one), 1)[1] for one in probes]))

    far, near = np.unique(points[is_far]), np.unique(points[~is_far])
    return min(len(far), len(near)) >= _LOT and spacing(far) < _SAME_SPACING * spacing(near)


def require_places(points: Points, numbers: Indices, noun: str, name: str, remedy: str) -> None:
    if fault := place_fault(points, numbers, noun, name):
        raise InputError(f"{fault}; {remedy}")
