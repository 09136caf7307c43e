"""Which clock calendar times keep: UTC, GPS time or a local one. UTC has leap seconds."""

import re
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.logs.days import HOUR, Where, require
from rsfdeblend.logs.scales import GPS_EPOCH, LEAP_ENDS

ZONES = np.arange(-12 * HOUR, 14 * HOUR + 1, HOUR // 4)  # how far local times are ahead of UTC

_ZONE = re.compile(r"(?:utc|gmt)?(?:([+-])(\d\d?)(?::?([0-5]\d))?)?", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True)
class Basis:
    """Times on it count every second that passes, so they keep the `leaps` of their earliest."""

    name: Literal["utc", "gps", "local"]  # a local clock whose zone is known counts as UTC
    zone: int = 0  # seconds ahead of UTC
    leaps: int = 0  # seconds by which UTC is behind GPS time

    def __str__(self) -> str:
        """As the parameters spell it."""
        hours, minutes = divmod(abs(self.zone) // 60, 60)
        return f"{'-' if self.zone < 0 else '+'}{hours:02}:{minutes:02}" if self.zone else self.name

    @property
    def title(self) -> str:
        names = {"gps": "GPS time", "local": "local time", "utc": "UTC"}
        return names[self.name] + str(self) * bool(self.zone)

    def ahead_of(self, other: "Basis") -> int:
        """Neither may be local, unless both are."""
        return (self.zone - self.leaps) - (other.zone - other.leaps)


UTC, GPS, LOCAL = Basis("utc"), Basis("gps"), Basis("local")


class Labels(NamedTuple):
    """What a clock showed, as seconds since 1970 in days of 86,400. Second 60 spills over."""

    seconds: Seconds
    sixtieth: NDArray[np.bool_]
    basis: Basis | None


def basis_named(text: str) -> Basis | None:
    """From utc, gps, local, or a zone such as +02:00 or UTC-3."""
    if text.lower() in ("gps", "local"):
        return GPS if text.lower() == "gps" else LOCAL
    if not text or not (found := _ZONE.fullmatch(text)):
        return None
    zone = int(found[2] or 0) * HOUR + int(found[3] or 0) * 60
    zone = -zone if found[1] == "-" else zone
    return Basis("utc", zone) if ZONES[0] <= zone <= ZONES[-1] else None


def overruled(written: Basis | None, given: Basis | None) -> Basis | None:
    """Timestamps that name a zone are in UTC once they are read, so no other zone can be given."""
    return written if given is None or (written and given.zone) else given


def is_dated(times: Seconds) -> bool:
    """Times without a year or a day lie in 1970."""
    return bool(times.min() >= GPS_EPOCH)


def leaps_at(labels: Labels) -> Indices:
    """How far UTC is behind GPS time at each."""
    zone = labels.basis.zone if labels.basis else 0
    return np.asarray(np.searchsorted(LEAP_ENDS + zone, labels.seconds, "right") - _leaping(labels))


def require_real_leaps(labels: Labels, where: Where) -> None:
    """Second 60 without a fraction is only 59.9996, rounded."""
    require(
        ~labels.sixtieth | (labels.seconds % 1 == 0) | _leaping(labels),
        where,
        lambda _: "has a second that is not below 60, and no known leap second; correct it",
    )


def elapsed(labels: Labels, name: str, key: str) -> tuple[Seconds, Basis | None]:
    """Times whose intervals hold across a leap second. The parameter `key` names their clock."""
    basis = labels.basis or (UTC if _leaping(labels).any() else None)
    if basis and basis.name == "gps":
        return labels.seconds, basis
    leaps = leaps_at(labels)
    if basis and basis.name == "utc":
        return labels.seconds + (leaps - leaps.min()), replace(basis, leaps=int(leaps.min()))
    if np.ptp(leaps):
        raise InputError(
            f"a leap second falls among the times of {name}, which do not say whether they count "
            f"it; give {key}=utc, {key}=gps, or their zone, as in {key}=+02:00"
        )
    return labels.seconds, basis


def shown(times: Seconds, basis: Basis | None) -> Labels:
    """The inverse of `elapsed`."""
    if basis is None or basis.name != "utc":
        return Labels(times, np.zeros(times.shape, bool), basis)
    ends = LEAP_ENDS + basis.zone + np.arange(1, len(LEAP_ENDS) + 1) - basis.leaps
    passed = np.searchsorted(ends, times, "right")
    sixtieth = np.searchsorted(ends - 1, times, "right") > passed
    return Labels(times - (passed - basis.leaps), sixtieth, basis)


def _leaping(labels: Labels) -> NDArray[np.bool_]:
    zone = labels.basis.zone if labels.basis else 0
    if not labels.sixtieth.any():
        return labels.sixtieth
    return labels.sixtieth & np.isin(np.floor(labels.seconds), LEAP_ENDS + zone)
