"""The trace headers that sfsegyread writes to its tfile=: one row of integers per trace."""

from difflib import get_close_matches
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.memory import require_memory
from rsfdeblend.rsf import Call

# The fields of a SEG-Y revision 1 trace header, in order, by the names that Madagascar gives them.
_NAMES = """
    tracl tracr fldr tracf ep cdp cdpt trid nvs nhs duse offset gelev selev sdepth gdel sdel swdep
    gwdep scalel scalco sx sy gx gy counit wevel swevel sut gut sstat gstat tstat laga lagb delrt
    muts mute ns dt gain igc igi corr sfs sfe slen styp stas stae tatyp afilf afils nofilf nofils
    lcf hcf lcs hcs year day hour minute sec timbas trwf grnors grnofr grnlof gaps otrav cdpx cdpy
    iline xline shnum shsca tval tconst4 tconst2 tunits device tscalar stype sendir unknown smeas4
    smeas2 smeasu unass1 unass2
"""
KEYS = tuple(_NAMES.split())
DEAD, DUMMY = 2, 3  # values of trid
MOST_TRACES = 50_000_000
_ROWS_AT_ONCE = 1 << 14
_COLUMNS_IN_USE = 32  # int32 numbers held per trace by a run, for the check of memory


def scaled(values: NDArray[np.integer], scalco: NDArray[np.integer]) -> NDArray[np.float64]:
    """Coordinates times scalco if that is positive, or over its size if it is negative."""
    return np.asarray(values * np.maximum(scalco, 1.0) / np.maximum(-scalco, 1.0), np.float64)


class TraceHeaders:
    """Reads the columns that are asked for, so that the table need not fit in memory."""

    def __init__(self, call: Call, path: Path) -> None:
        self._reader = reader = call.open("tfile", path)
        self.name, self.header = reader.name, reader.header
        width = reader.axes[0].n
        self.count = reader.size // width
        if reader.dtype.kind != "i" or width < len(KEYS):
            raise InputError(
                f"{self.name} is no table of trace headers, which holds {len(KEYS)} integers per "
                "trace; give the tfile= of sfsegyread"
            )
        if self.count > MOST_TRACES:
            raise InputError(f"{self.name} has over {MOST_TRACES} traces; split the survey")
        require_memory(
            self.count * _COLUMNS_IN_USE, f"sorting {self.count} traces", "split the survey"
        )
        extra = (f"key{k}" for k in range(1, width - len(KEYS) + 1))  # as sfsegyread key1= adds
        self.keys = [*KEYS, *(reader.header.string(key, key) for key in extra)]
        self._whole: NDArray[np.int32] | None = None
        if not reader.seekable:
            require_memory(reader.size, f"{self.name}, from a pipe,", "give it as a file")
            self._whole = reader.read(reader.size, np.int32).reshape(-1, width)

    @property
    def extra_keys(self) -> dict[str, str]:
        """The RSF keys that tell sfsegywrite of the columns beyond the standard ones."""
        extra = enumerate(self.keys[len(KEYS) :], 1)
        names = (key for k, name in extra for key in (f"key{k}", f"key{k}_len", name))
        return {key: self.header.string(key) for key in names if key in self.header}

    def columns(self, *keys: str) -> Indices:
        """(key, trace). Names may be in any letter case."""
        numbers, width = [self._number(key) for key in keys], len(self.keys)
        if self._whole is not None:
            return self._whole[:, numbers].T.astype(np.int64)
        found = np.empty((len(keys), self.count), np.int64)
        self._reader.seek(0)
        for first in range(0, self.count, _ROWS_AT_ONCE):
            rows = min(_ROWS_AT_ONCE, self.count - first)
            table = self._reader.read(rows * width).reshape(rows, width)
            found[:, first : first + rows] = table[:, numbers].T
        return found

    def coordinates(self, *keys: str) -> NDArray[np.float64]:
        values = self.columns("scalco", *keys)
        return scaled(values[1:], values[0])

    def dead(self) -> NDArray[np.bool_]:
        """The traces whose identification code says dead or dummy."""
        return np.isin(self.columns("trid")[0], (DEAD, DUMMY))

    def delays(self, first_time: float) -> Seconds:
        """How much later than the data's o1 each trace begins. sfsegyread sets o1 from just one."""
        delays = self.columns("delrt")[0] / 1000
        return np.asarray(delays - delays[np.abs(delays - first_time).argmin()])

    def rows(self, traces: Indices) -> NDArray[np.int32]:
        """The whole headers of a few traces."""
        if self._whole is not None:
            return self._whole[traces]
        table = np.empty((len(traces), len(self.keys)), np.int32)
        for row, trace in zip(table, traces.tolist(), strict=True):
            self._reader.seek(trace * len(row))
            row[:] = self._reader.read(len(row))
        return table

    def _number(self, key: str) -> int:
        names = [name.lower() for name in self.keys]
        if key.lower() not in names:
            close = get_close_matches(key.lower(), names, 1) or ["fldr"]
            raise InputError(
                f"{self.name} has no key {key}; name one as sfheaderattr does, such as {close[0]}"
            )
        return names.index(key.lower())
