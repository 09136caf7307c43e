"""Which trace of code= or pilot= belongs to which shot, as a log or trace headers tell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.codes import Codes
from rsfdeblend.arrays import Flags, Indices
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.signature_files import SignatureFile
from rsfdeblend.inputs.times import Clock

Numbers = NDArray[np.float64]  # for each shot; NaN where it has none

_ALIKE = 1e-4  # of the energy, by which recordings of one pilot may differ
_LOGGED_AS = {"fldr": ("fldr", "shot", "ep"), "ep": ("ep", "shot")}


@dataclass(frozen=True)
class Roster:
    """What is known of the shots, flat.

    Attributes:
        numbers: for fldr and ep, the numberings of the shots that such a key may follow.
        fleets: the source of each shot.
        firings: the shot of each row of a log that has one for each vibrator.
        needed: the shots that were recorded, if not all were.
    """

    numbers: Mapping[str, Sequence[Numbers]] = field(default_factory=dict)
    fleets: Indices | None = None
    firings: Indices | None = None
    needed: Flags | None = None

    @classmethod
    def of_log(cls, log: Clock, shotcolumn: str | None) -> Self:
        lists = [rows for rows in (log.rows, log.located) if rows]
        known = [
            rows.numbers(shotcolumn if rows is lists[0] and log.rows else None) for rows in lists
        ]
        numbers = {
            key: [one[kind] for one in known for kind in kinds if kind in one]
            for key, kinds in _LOGGED_AS.items()
        }
        fleets = next((found for rows in lists if (found := rows.sources()) is not None), None)
        return cls(numbers, fleets, log.firings)

    def with_headers(self, fldr: Numbers, ep: Numbers, device: Numbers) -> "Roster":
        """A shot's own record knows its numbers best, and the log its fleet."""
        own = {"fldr": fldr, "ep": ep}
        numbers = {key: [values, *self.numbers.get(key, ())] for key, values in own.items()}
        fleets = self.fleets
        if fleets is None and np.nan_to_num(device).any():
            fleets = np.nan_to_num(device).astype(np.int64)
        return Roster(numbers, fleets, self.firings, self.needed)


def are_alike(table: NDArray[np.float64]) -> bool:
    return bool(np.square(table - table[0]).sum(axis=1).max() <= _ALIKE * table[0] @ table[0])


def by_numbers(file: SignatureFile, roster: Roster, adds: bool) -> Codes | None:
    """If the headers of SEG-Y name the shots, or else their fleets. Forces of one shot `add`."""
    needed = slice(None) if roster.needed is None else roster.needed
    lacking = None
    for key, numberings in roster.numbers.items():
        if key not in file.keys or len(own := np.unique(file.keys[key])) < 2:
            continue
        for numbers in numberings:
            wanted = numbers[needed]
            if np.isnan(wanted).any() or len(np.unique(wanted)) < len(wanted):
                continue
            if (found := np.isin(wanted, own)).all():
                return _grouped(file, file.keys[key], numbers, adds, key)
            if found.mean() > 0.5 and len(own) > len(np.unique(_fleets(roster))):
                lacking = lacking or f"{key}={wanted[~found][0]:.0f}"
    if lacking:
        raise InputError(f"{file.name} has no trace for the shot with {lacking}; add one")
    devices = file.keys.get("device")
    if devices is None or roster.fleets is None or len(np.unique(devices)) < 2:
        return None
    is_listed = np.isin(roster.fleets[needed], devices).all()
    if is_listed and len(devices) < np.size(roster.fleets[needed]):
        return _grouped(file, devices, roster.fleets, adds, "device")
    return None


def by_count(file: SignatureFile, roster: Roster, adds: bool) -> Codes | None:
    """If it has a trace for each row of the log, or for each fleet in rising order."""
    count = len(file.table)
    if roster.firings is not None and count == len(roster.firings):
        return _grouped(file, roster.firings, np.unique(roster.firings), adds, "the row's shot")
    fleets, which = np.unique(_fleets(roster), return_inverse=True)
    if len(fleets) == count and count < len(which):
        return Codes(None, file.table, file.onset, which)
    return None


def _fleets(roster: Roster) -> Indices:
    return np.zeros(1, np.int64) if roster.fleets is None else roster.fleets


def _grouped(
    file: SignatureFile, labels: Indices, wanted: Numbers | Indices, adds: bool, key: str
) -> Codes:
    """A shot that is not needed gets any signature."""
    names, first, group = np.unique(labels, return_index=True, return_inverse=True)
    table = file.table[first]
    for trace in np.setdiff1d(np.arange(len(labels)), first).tolist():
        if adds:
            table[group[trace]] += file.table[trace]
        elif not are_alike(file.table[[first[group[trace]], trace]]):
            raise InputError(
                f"traces {first[group[trace]] + 1} and {trace + 1} of {file.name} share {key} but "
                "differ; keep one pilot for each shot, and give ground forces as code="
            )
    which = np.minimum(np.searchsorted(names, wanted), len(names) - 1)
    return Codes(None, table, file.onset, which)
