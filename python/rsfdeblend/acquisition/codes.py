"""What each source emits besides its delay (Kontakis, 2023, section 2.2)."""

from dataclasses import dataclass
from functools import cached_property
from math import isfinite, prod
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsfdeblend import ranges
from rsfdeblend.arrays import Indices, Samples, real_numbers
from rsfdeblend.errors import InputError


@dataclass(frozen=True, eq=False)
class Codes:
    """A shot enters the record times its amplitude, and convolved with its signature.

    `amplitudes` are signed. `signatures` have time on their last axis, at the data's interval, and
    begin `onset` seconds after the firing time. The other axes of both line up with the shot axes
    as in NumPy's broadcasting; one that is shorter than its shot axis repeats along it. A shot
    whose amplitude or signature is zero was not fired. `which`, if given, numbers the signature
    of each shot instead.
    """

    amplitudes: ArrayLike | None = None
    signatures: ArrayLike | None = None
    onset: float = 0.0
    which: Indices | None = None

    @property
    def length(self) -> int:
        """Samples of a signature; 1 if there are only amplitudes."""
        return 1 if self.signatures is None else np.atleast_1d(self.signatures).shape[-1]

    @property
    def count(self) -> int:
        """Of the signatures."""
        return 1 if self.signatures is None else np.size(self.signatures) // self.length

    def of_shots(self, shape: tuple[int, ...], shots: Indices) -> "Codes":
        """For some of the shots of that `shape`, by their flat numbers."""
        amplitudes = np.asarray(1 if self.amplitudes is None else self.amplitudes)
        amplitudes = amplitudes.ravel()[_repeated(amplitudes.shape, shape)[shots]]
        if self.signatures is None:
            return Codes(amplitudes, onset=self.onset)
        table = np.atleast_1d(self.signatures)
        used, which = np.unique(_signature_numbers(self, shape)[shots], return_inverse=True)
        signatures = table.reshape(-1, self.length)[used]
        return Codes(amplitudes, signatures, self.onset, which.reshape(shots.shape))


@dataclass(frozen=True, eq=False)
class ShotCodes:
    """Codes shot by shot, flat: shot s emits level * gains[s] * signatures[which[s]].

    The signatures have unit energy, and the gains of the fired shots an rms of one, so that a
    threshold means the same in the record and in the shots whatever the unit of the codes.
    """

    level: float
    gains: NDArray[np.float64]
    signatures: NDArray[np.float64]
    which: Indices
    onset: float  # s

    @classmethod
    def of(cls, codes: Codes, shape: tuple[int, ...]) -> Self:
        _require_numbers(codes)
        amplitudes = np.asarray(1 if codes.amplitudes is None else codes.amplitudes, np.float64)
        given = np.array(1 if codes.signatures is None else codes.signatures, np.float64, ndmin=1)
        which = _signature_numbers(codes, shape)
        gains = amplitudes.ravel()[_repeated(amplitudes.shape, shape)]
        table = given.reshape(prod(given.shape[:-1]), -1)
        norms = np.linalg.norm(table, axis=1)
        gains *= norms[which]
        table /= np.where(norms > 0, norms, 1)[:, None]
        if table.shape[1] == 1:  # only a sign is left, and needs no convolution
            gains, table, which = gains * table[which, 0], np.ones((1, 1)), np.zeros_like(which)
        if not gains.any():
            raise InputError("no shot was fired: each has a zero amplitude or a zero signature")
        level = float(np.sqrt(np.mean(np.square(gains[gains != 0]))))
        if not 1e-15 < level < 1e15:  # combed traces hold its square
            raise InputError(f"codes of size {level:.3g} are beyond float32; scale them towards 1")
        return cls(level, gains / level, table, which, codes.onset)

    @property
    def length(self) -> int:
        """Samples of a signature; 1 if there are only amplitudes."""
        return int(self.signatures.shape[1])

    @property
    def fired(self) -> NDArray[np.bool_]:
        return np.asarray(self.gains != 0)

    @cached_property
    def kinds(self) -> Indices:
        """A number for each signature, the same for those that are alike."""
        seen: dict[bytes, int] = {}
        rounded = (np.float32(one.round(6)) + np.float32(0) for one in self.signatures)  # no -0
        return np.array([seen.setdefault(one.tobytes(), len(seen)) for one in rounded])

    def emitted(self, shots: Samples) -> Samples:
        """The `shots`, as (receiver, shot, time), convolved with what their sources emit."""
        span = shots.shape[-1] + self.length - 1
        spectra = (self.level * self.gains)[:, None] * self.spectra(span)[self.which]
        return np.fft.irfft(np.fft.rfft(shots, span) * spectra, span).astype(np.float32)

    def spectra(self, length: int) -> NDArray[np.complex128]:
        """Of the signatures, at the frequencies of a real FFT of `length`, which may be shorter."""
        padded = np.pad(self.signatures, ((0, 0), (0, -self.length % length)))
        return np.fft.rfft(padded.reshape(len(padded), -1, length).sum(axis=1))


def _require_numbers(codes: Codes) -> None:
    if isinstance(codes.onset, float) and not isfinite(codes.onset):
        raise InputError(f"the signatures begin at onset={codes.onset} s; give a finite time")
    ranges.TIME.require(onset=codes.onset)
    for name, given in ("amplitudes", codes.amplitudes), ("signatures", codes.signatures):
        if given is None:
            continue
        values = real_numbers(given, name)
        if not (values.size and np.isfinite(values).all()):
            raise InputError(f"the {name} are empty or hold NaN or infinity; give finite ones")
        ranges.AMPLITUDE.require_all(**{name: values})
    if codes.which is not None:
        numbers = np.asarray(codes.which)
        if numbers.dtype.kind not in "iu" or not numbers.size:
            raise InputError("which= numbers the signature of each shot; give integers")
        ranges.Range(least=0, below=codes.count).require_all(which=numbers)


def _signature_numbers(codes: Codes, shape: tuple[int, ...]) -> Indices:
    if codes.which is not None:
        if (count := np.size(codes.which)) != prod(shape):
            raise InputError(f"which= has {count} numbers for {prod(shape)} shots; give one each")
        return np.ravel(codes.which)
    return _repeated(() if codes.signatures is None else np.shape(codes.signatures)[:-1], shape)


def _repeated(pattern: tuple[int, ...], shape: tuple[int, ...]) -> Indices:
    """For each shot, flat, its place in a `pattern` that repeats along the shot axes."""
    padded = (1,) * (len(shape) - len(pattern)) + pattern
    if len(padded) > len(shape) or not all(0 < m <= n for m, n in zip(padded, shape, strict=True)):
        raise InputError(f"codes of shape {pattern} do not fit {shape} shots")
    places = np.arange(prod(padded)).reshape(padded)
    return np.ravel(places[np.ix_(*(np.arange(n) % m for m, n in zip(padded, shape, strict=True)))])


def as_given(codes: ShotCodes | None, shape: tuple[int, ...]) -> Codes | None:
    if codes is None:
        return None
    amplitudes = (codes.level * codes.gains).reshape(shape)
    if codes.length == 1:
        return Codes(amplitudes, onset=codes.onset)
    return Codes(amplitudes, codes.signatures, codes.onset, codes.which.reshape(shape))
