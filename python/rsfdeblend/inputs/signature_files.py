"""The traces of code= and pilot=, from RSF or SEG-Y, at the sample interval of the data."""

import hashlib
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from math import isclose, prod
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import Cube, sizes
from rsfdeblend.inputs.tables import read_finite, require_finite
from rsfdeblend.logs.scales import unit_named
from rsfdeblend.memory import require_memory
from rsfdeblend.options import RecordingOptions
from rsfdeblend.rsf import Axis, Call, shape_of
from rsfdeblend.tape.fields import KEYS
from rsfdeblend.tape.listing import is_tape, listed_files
from rsfdeblend.tape.reader import TapeReader

# float32 numbers held per sample of the file (as read, normalised and transformed), and of a
# receiver's coded shots (with its record, which can be as long, and the whitening of that).
_FILE_COPIES, _CODED_COPIES = 8, 12

# Values of trid, in the order of choice: sweep, vibrator reference; estimated ground force.
_TRIDS = {"pilot": (6, 21), "code": (20,)}
_DEAD_OR_DUMMY = 2, 3
_COLUMNS = "trid", "trwf", "delrt", "fldr", "ep", "device"
_LARGEST_RATIO = 32  # of two sample intervals
_MOST_ALIASED = 0.01  # of a pilot's energy
_HALF_FILTER = 32  # samples at the coarser interval; it is flat to 0.9 of their Nyquist frequency
_QUIET, _LONG_QUIET = 0.01, 0.25  # of the peak, and seconds


@dataclass(frozen=True)
class SignatureFile:
    name: str
    time: Axis
    axes: tuple[Axis, ...]  # the others
    table: NDArray[np.float64]  # (trace, time)
    keys: dict[str, Indices] = field(default_factory=dict)  # of SEG-Y: fldr, ep and device

    @property
    def onset(self) -> float:
        return self.time.o


def read_signature_file(
    options: RecordingOptions, call: Call, key: str, shots: Cube
) -> SignatureFile:
    """Without the silence that all traces have at their ends."""
    path, are_sweeps = getattr(options, key), bool(getattr(options, "pilot", None))
    dt, read = shots.time.d, partial(_read_tape, options) if is_tape(path) else _read_rsf
    file = read(call, key, path, shots)
    if not file.table.any():
        raise InputError(f"{file.name} holds only zeros; give signatures, or leave {key}= out")
    time, is_in_seconds = file.time, unit_named(file.time.unit) in (None, "s")
    if not (is_in_seconds and isclose(time.d, dt, rel_tol=1e-4)):
        ratio = _ratio(time.d, dt) if are_sweeps and is_in_seconds else None
        if ratio is None:
            raise InputError(
                f"{file.name} has d1={time.d:g} {time.unit}".rstrip()
                + f", but the data have {dt:g} s; put time on axis 1, at the data's interval"
            )
        if key == "pilot":
            _require_recordable(file, dt)
        options.chose(call, f"{file.name} is resampled from {1000 * time.d:g} to {1000 * dt:g} ms")
        file = _resampled(file, ratio)
    return _trimmed(file, dt, is_noisy=are_sweeps)


def _read_rsf(call: Call, key: str, path: Path, shots: Cube) -> SignatureFile:
    reader = call.open(key, path)
    time, *others = reader.axes
    require_room(reader.name, reader.size // time.n, time.n, shots)
    table = read_finite(reader, "samples").reshape(-1, time.n)
    return SignatureFile(reader.name, time, tuple(others), table)


def _read_tape(
    options: RecordingOptions, call: Call, key: str, path: Path, shots: Cube
) -> SignatureFile:
    """The auxiliary traces of the wanted kind, as in the records themselves, or else all."""
    files = listed_files(key, str(path))
    call.in_use.add_inputs(files.values())
    tape, columns = TapeReader(files, f"{key}={path}"), list(map(KEYS.index, _COLUMNS))
    if options.check:
        tape.require_stated_formats()
    rows = np.concatenate([rows[:, columns] for rows in tape.header_rows()]).astype(np.int64)
    trid = next((one for one in _TRIDS[key] if one in rows[:, 0]), None)
    if trid is None and getattr(options, "tape", None) == path:
        raise InputError(
            f"{tape.name} has no auxiliary trace with trid={' or '.join(map(str, _TRIDS[key]))}; "
            "mark those that hold the sweep, or give them in a file of their own"
        )
    chosen = np.flatnonzero(rows[:, 0] == trid if trid else ~np.isin(rows[:, 0], _DEAD_OR_DUMMY))
    time, (_, trwf, delrt, *numbers) = tape.axes[0], rows[chosen].T
    if len(np.unique(delrt)) > 1:
        raise InputError(f"the traces of {tape.name} differ in delrt; shift them to one delay")
    require_room(tape.name, len(chosen), time.n, shots)
    table = np.empty((len(chosen), time.n))
    for row, trace in zip(table, chosen.tolist(), strict=True):
        tape.seek(trace * time.n)
        row[:] = tape.read(time.n)
    with np.errstate(all="ignore"):
        table = require_finite(table * np.exp2(-1.0 * trwf)[:, None], tape.name, "samples")
    call.digests[key] = hashlib.sha256(table.tobytes() + rows[chosen].tobytes()).hexdigest()
    time = replace(time, o=float(delrt[0]) / 1000 if len(chosen) else 0.0)
    keys = dict(zip(_COLUMNS[3:], numbers, strict=True))
    return SignatureFile(tape.name, time, (Axis(len(table)),), table, keys)


def require_room(name: str, traces: int, length: int, shots: Cube) -> None:
    """For a file with so many `traces` of that `length`."""
    coded = prod(shape_of(shots.block)) * (shots.time.n + length)
    require_memory(
        _FILE_COPIES * traces * length + _CODED_COPIES * coded,
        f"coding {sizes(shots.block)} shots with the {length} samples of {name}",
        "shorten the signatures, or take fewer shots at a time",
    )


def _ratio(own: float, wanted: float) -> Fraction | None:
    if not 1 / _LARGEST_RATIO <= own / wanted <= _LARGEST_RATIO:
        return None
    ratio = Fraction(own / wanted).limit_denominator(_LARGEST_RATIO)
    return ratio if isclose(ratio, own / wanted, rel_tol=1e-5) else None


def _require_recordable(file: SignatureFile, dt: float) -> None:
    """A force's harmonics may go beyond the data's band, since the recorder filtered them too."""
    power = np.square(np.abs(np.fft.rfft(file.table))).sum(axis=0)
    beyond = np.fft.rfftfreq(file.time.n, file.time.d) > 0.5 / dt
    if power[beyond].sum() > _MOST_ALIASED * power.sum():
        raise InputError(
            f"{file.name} sweeps beyond the {0.5 / dt:g} Hz that the data can hold; check its "
            "sample interval, or filter it as the records were"
        )


def _resampled(file: SignatureFile, ratio: Fraction) -> SignatureFile:
    """The samples keep their size, and the first one its time."""
    from scipy import signal  # slow to load

    up, down = ratio.as_integer_ratio()
    taps = signal.firwin(
        2 * _HALF_FILTER * max(up, down) + 1, 1 / max(up, down), window=("kaiser", 8)
    )
    table = signal.resample_poly(file.table, up, down, axis=1, window=taps)
    return replace(file, table=table, time=Axis(table.shape[1], file.time.o, file.time.d / ratio))


def _trimmed(file: SignatureFile, dt: float, is_noisy: bool) -> SignatureFile:
    """A sweep on an auxiliary trace is followed by the listening time, with the channel's noise."""
    peaks = np.abs(file.table).max(axis=0)
    first, last = np.flatnonzero(peaks)[[0, -1]].tolist()
    end = int(np.flatnonzero(peaks >= _QUIET * peaks.max())[-1] + _LONG_QUIET / dt)
    if is_noisy and end < last:  # what follows the last loud sample may still be the taper
        floor = 2 * peaks[end:].max()
        last = min(int(np.flatnonzero(peaks > floor)[-1]) + 1, end)
    # o1 has six digits, or is a float32: it must not move a signature off the grid.
    start = file.time.o / dt
    start = round(start) if isclose(start, round(start), rel_tol=1e-5) else start
    time = Axis(last + 1 - first, (start + first) * dt, dt)
    return replace(file, table=file.table[:, first : last + 1], time=time)
