"""The columns of a shot log beside its times: the numbers of the shots, and their places."""

import re
from typing import NamedTuple

import numpy as np

from rsfdeblend.arrays import Metres
from rsfdeblend.errors import InputError
from rsfdeblend.logs.names import bare_keys, key_of
from rsfdeblend.logs.table import TextTable

_ENDINGS = "", "no", "nr", "num", "number", "id"
_STEMS = {  # a log's names for header keys
    "fldr": "ffid record rec file fieldrecord fieldfile",
    "ep": "sp shotpoint sourcepoint vp point station stn",
}
_NO_SHOT_NUMBERS = "line index idx x y z sx sy easting northing depth unit vib gun source vessel"
METRES_PER_DEGREE = 111_195.08
_VIBRATORS = "unit vib vibe vibrator truck"
_NAMING = {  # the first that a table has counts
    "shot": "shot",
    "index": "pointindex index",
    "line": "sourceline shotline sline srcline sailline line linename sl",
    "source": f"gun gunarray array source src fleet {_VIBRATORS}",
    "vessel": "vessel boat",
}

_SOURCE = "(?:source|sou|src|shot|sp|gun|vib|cog|cos)"
_NEUTRAL = "(?:coord(?:inate)?|pos(?:ition)?|utm|map|grid|actual|final|m|km|ft|deg|dd|wgs84)*"
_LENGTHS = "x|easting|east", "y|northing|north"
_ANGLES = "longitude|long|lon|lng", "latitude|lat"


class CoordinateColumns(NamedTuple):
    """Columns; None for one that the table lacks."""

    x: int | None
    y: int | None
    are_degrees: bool  # by their names


def own_number_column(table: TextTable, key: str) -> int | None:
    """The column whose name stands for that header key, and for no other."""
    return table.find(*_spellings(f"{key} {_STEMS.get(key.lower(), '')}"))


def naming_column(table: TextTable, kind: str) -> int | None:
    """That of a header key, or of the shot, its index, line, source or vessel."""
    return (
        table.find(*_spellings(_NAMING[kind]))
        if kind in _NAMING
        else own_number_column(table, kind)
    )


def number_column(table: TextTable, key: str, given: str | None, parameter: str) -> int | None:
    """The user may have `given` it as that `parameter`."""
    if given:
        return table.chosen(given, parameter)
    own = own_number_column(table, key)
    return table.find(*_spellings("shot")) if own is None else own


def unexplained_columns(table: TextTable, key: str) -> list[int]:
    """Those of whole numbers whose names do not rule out that they stand for that key."""
    others = [stems for other, stems in _STEMS.items() if other != key.lower()]
    known = table.matching(*_spellings(" ".join([*others, _NO_SHOT_NUMBERS])))
    whole = (k for k in range(table.width) if re.fullmatch(r"\d+(?:[.,]0*)?", table.example(k)))
    return [k for k in whole if k not in known and table.names]


def lists_vibrators(table: TextTable) -> bool:
    return bool(table.matching(*_spellings(_VIBRATORS)))


def fleet_column(table: TextTable) -> int | None:
    """That of the sources, unless it names single vibrators."""
    column = naming_column(table, "source")
    return None if column == table.find(*_spellings(_VIBRATORS)) else column


def coordinate_columns(
    table: TextTable, x: str | None, y: str | None, *, prefer_degrees: bool = False
) -> CoordinateColumns:
    """`x` and `y` are what the user gave."""
    if x == "none":
        return CoordinateColumns(None, None, are_degrees=False)
    kinds = (_ANGLES, _LENGTHS) if prefer_degrees else (_LENGTHS, _ANGLES)
    for across, up in kinds:
        east = table.chosen(x, "xcolumn") if x else _coordinate(table, across, "x")
        north = table.chosen(y, "ycolumn") if y else _coordinate(table, up, "y")
        if east is not None:
            name = table.label(east)
            in_degrees = re.search(f"{_ANGLES[0]}|deg|\xb0", name, re.IGNORECASE)
            return CoordinateColumns(east, north, bool(in_degrees))
    return CoordinateColumns(None, None, are_degrees=False)


def rough_places(table: TextTable, x: str | None, y: str | None) -> Metres | None:
    """(2, row), good enough to tell near from far."""
    east, north, are_degrees = coordinate_columns(table, x, y)
    if east is None:
        return None
    scale = METRES_PER_DEGREE if are_degrees else metres_per_unit(table.label(east))
    across = table.numbers(east)
    up = 0 * across if north is None else table.numbers(north)
    return np.array([scale * across, scale * up], np.float64)


def metres_per_unit(name: str) -> float:
    """Feet stay feet, as they do in trace headers."""
    return 1000.0 if re.search(r"(?:\b|_)km\b", name, re.IGNORECASE) else 1.0


def _spellings(stems: str) -> list[str]:
    return [stem + ending for stem in stems.split() for ending in _ENDINGS]


def _coordinate(table: TextTable, words: str, axis: str) -> int | None:
    """A name that says it is the source's comes first. A receiver's or a vessel's never counts."""
    core = f"{_NEUTRAL}(?:{words}){_NEUTRAL}"
    of_source = [f"{_SOURCE}+{core}|{core}{_SOURCE}{_NEUTRAL}"]
    if words in _LENGTHS:
        of_source.insert(0, f"s{axis}{_NEUTRAL}")
    for pattern in *of_source, *words.split("|"), core:
        found = [
            k
            for k, name in enumerate(table.names)
            if any(re.fullmatch(pattern, key) for key in bare_keys(name) | {key_of(name)})
        ]
        if len(found) > 1:
            labels = " or ".join(map(table.label, found))
            raise InputError(
                f"the {axis} of the shots in {table.name} may be column {labels}; choose by "
                f"{axis}column="
            )
        if found:
            return found[0]
    return None
