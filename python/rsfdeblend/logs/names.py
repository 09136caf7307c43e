"""The names of columns: what they say, whatever their case, spacing and unit."""

import re
import unicodedata

from rsfdeblend.logs.calendar import Basis, basis_named
from rsfdeblend.logs.scales import Unit, unit_named

_REMARK = re.compile(r"[(\[].*?[)\]]|, .*")
_WORD = re.compile(r"[^\W_]+")
_OF_TIME = re.compile(r"time|zeit|start|gps|utc|\b(?:t|in)\b", re.IGNORECASE)
_FOREIGN_UNIT = re.compile(
    r"[(\[_] ?(min|minutes|h|hours|d|days|samples) ?(?:[)\]]|$)", re.IGNORECASE
)
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])")
# In the order in which they count: "GPS Time (UTC)" is UTC, and "Local (UTC+2)" has a known zone.
_CLOCKS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (r"(?:utc|gmt)(?: ?[+-] ?\d\d?(?::?\d\d)?)?", "local", "gps")
]


def key_of(name: str) -> str:
    """Shot_Time and "shot time" have the same key."""
    return "".join(_WORD.findall(unicodedata.normalize("NFKC", name).casefold()))


def bare_keys(name: str) -> set[str]:
    """Without a remark in brackets, or a unit of time at the end."""
    name = _REMARK.sub("", name)
    words = _words(name)
    if len(words) > 1 and unit_named(words[-1]):
        return {key_of(name), key_of(name[: name.rindex(words[-1])])}
    return {key_of(name)}


def keys_without_clock(name: str) -> set[str]:
    """TB UTC Time and "TB time (local)" have the same."""
    for clock in _CLOCKS:
        name = clock.sub(" ", name)
    return bare_keys(name.strip(" _"))


def basis_of(name: str) -> Basis | None:
    """The clock that a name states."""
    found = next(filter(None, (clock.search(name) for clock in _CLOCKS)), None)
    return basis_named(found[0].replace(" ", "")) if found else None


def unit_of(name: str) -> Unit | None:
    """The unit in time_ms, TimeMs, "Time (ms)" or "Time [ms since midnight]"."""
    remarks = [word for remark in _REMARK.findall(name) for word in _words(remark)[:1]]
    # A title such as "Survey NS" can stand where the name of a single column would.
    ending = _words(name)[-1:] if " " not in name or _OF_TIME.search(name) else []
    return next(filter(None, map(unit_named, remarks + ending)), None)


def foreign_unit(name: str) -> str | None:
    """A unit that times cannot be given in."""
    found = _FOREIGN_UNIT.search(name)
    return found[1] if found else None


def _words(name: str) -> list[str]:
    return _WORD.findall(_CAMEL_HUMP.sub(" ", name))
