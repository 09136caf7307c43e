"""The forward and adjoint pairs as SciPy LinearOperators, which PyLops takes too."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse.linalg import LinearOperator

from rsfdeblend.acquisition.blending import Blending
from rsfdeblend.acquisition.codes import Codes
from rsfdeblend.api.dataset import as_dataset, header_of
from rsfdeblend.api.sources import Source, file_of
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.logs.scales import in_seconds, unit_named
from rsfdeblend.methods.dictionaries import CurveletDictionary, FocalDictionary
from rsfdeblend.methods.focal_choice import choose_focal
from rsfdeblend.methods.geometry import line_positions
from rsfdeblend.methods.lsm_choice import plain_migration, ricker_wavelet
from rsfdeblend.methods.radon import require_model_memory
from rsfdeblend.methods.radon_choice import choose_radon
from rsfdeblend.methods.spread import Side, Spread
from rsfdeblend.rsf import Call, Header
from rsfdeblend.rsf.command_line import StandardOptions
from rsfdeblend.runner.clock_options import ClockOptions
from rsfdeblend.runner.clocks import read_times
from rsfdeblend.runner.grids import grid_of
from rsfdeblend.transforms.grid import Grid
from rsfdeblend.transforms.migration import ShotProfile
from rsfdeblend.transforms.migration_model import Line, Velocity
from rsfdeblend.transforms.operators import Chain, Operator, Repeat
from rsfdeblend.transforms.radon import SLOPED, Kind
from rsfdeblend.transforms.wavelet import Convolution, Wavelet


def linear_operator(pair: Operator | Blending, receivers: Sequence[int] = ()) -> LinearOperator:
    """Any of the package's forward and adjoint pairs, as a matrix on flattened arrays.

    `dims` and `dimsd` of the result are the shapes of the model and of the data, as in PyLops. It
    computes in float32, and answers in the type of the vector. A `Blending` serves any number of
    receivers, so `receivers` gives their shape.
    """
    if isinstance(pair, Blending):
        dims, dimsd = (*receivers, *pair.shot_shape), (*receivers, *pair.record_shape)
    elif not hasattr(pair, "model_shape") or receivers:
        raise InputError("give a pair with forward and adjoint, and receivers= only to a Blending")
    else:
        dims, dimsd = tuple(pair.model_shape), tuple(pair.data_shape)
    matrix = LinearOperator(
        (prod(dimsd), prod(dims)),
        matvec=_on_vectors(pair.forward, dims),
        rmatvec=_on_vectors(pair.adjoint, dimsd),
        dtype=np.float32,
    )
    matrix.dims, matrix.dimsd = dims, dimsd
    return matrix


def blending_operator(
    times: Source,
    nt: int,
    dt: float,
    receivers: Sequence[int] = (),
    *,
    starts: ArrayLike | None = None,
    length: int | None = None,
    codes: Codes | None = None,
) -> LinearOperator:
    """From shots (receivers..., *times.shape, nt) to their record, as `blend` makes it.

    `times` and `dt` are in seconds. The recorded traces begin at `starts` and have `length`
    samples; by default there is one, from the earliest shot. With starts=times and length=nt the
    data are combed traces. `codes` are the sources' amplitudes and signatures.
    """
    _time_axis(nt, dt)
    if codes is not None and not isinstance(codes, Codes):
        raise InputError("codes= is no Codes; give rsfdeblend.Codes(...)")
    if path := file_of(times, "times"):
        with Call("rsfdeblend", StandardOptions(), stdin="unused") as call:
            seconds = read_times(ClockOptions(times=path), call, dt).values
    else:
        unit = unit_named((header_of(times) or Header()).string("unit"))
        seconds = in_seconds(_finite(times, "times"), unit or "s", None)
    pair = Blending(seconds, nt, dt, starts, length, codes)
    return linear_operator(pair, _shape(receivers, "receivers"))


def radon_operator(
    type: Kind,
    offset: Source,
    nt: int,
    dt: float,
    *,
    vel: Source | None = None,
    slopes: Source | None = None,
    apexes: Sequence[Grid] | None = None,
    tau0: Source | None = None,
    yoffset: Source | None = None,
    first_time: float = 0.0,
    fmax: float | None = None,
) -> LinearOperator:
    """From a Radon model ([tau0,] curve, [apexes...,] tau) to traces (*offset.shape, nt).

    `type` is one of those of `radon`, or "stolt" (Ibrahim, 2015), which with `yoffset` takes a
    carpet. `offset` is the x of each trace. Lines and parabolas need `slopes`, in s per distance
    or per its square, and hyperbolas `vel`, in distance per s. `apexes` has a Grid(n, o, d) per
    axis, by default that of the traces, extended on both sides. `tau0` are asymptote shifts in s,
    and `fmax` is in Hz.
    """
    time, places = _time_axis(nt, dt, first_time, fmax), _finite(offset, "offset")
    key, curves, other = ("slopes", slopes, vel) if type in SLOPED else ("vel", vel, slopes)
    if curves is None or other is not None:
        raise InputError(f"type={type} takes its curves as {key}=; give only that")
    if tau0 is not None and type not in ("aashrt", "stolt"):
        raise InputError("tau0= is for type=aashrt and stolt; leave it out")
    if apexes is not None and not (
        np.iterable(apexes) and all(isinstance(a, Grid) for a in apexes)
    ):
        raise InputError("apexes= is a list with one rsfdeblend.Grid(n, o, d) per axis")
    shape = places.shape
    if yoffset is not None:
        places = np.stack(_together(_finite(yoffset, "yoffset"), places), axis=-1)
        shape = places.shape[:-1]
    values = _finite(curves, key).ravel().tolist()
    radon = choose_radon(
        type, np.zeros((*shape, nt), np.float32), places, dt,
        first_time=time.o, vel=None if type in SLOPED else values, slopes=values, apexes=apexes,
        shifts=None if tau0 is None else _finite(tau0, "tau0").ravel().tolist(),
        origin=0.0, wavelet=False,
    )  # fmt: skip
    radon, lines = replace(radon, fmax=fmax), line_positions(places, shape, range(len(shape)))
    require_model_memory(radon, lines, 2)
    return linear_operator(radon.operator(lines[0]))


def focal_operator(
    sx: Source,
    nt: int,
    dt: float,
    *,
    vel: Source,
    t0: Source,
    gx: Source = 0.0,
    sy: Source = 0.0,
    gy: Source = 0.0,
    side: Side = "receiver",
    first_time: float = 0.0,
    fmax: float | None = None,
) -> LinearOperator:
    """From focal subdomains (level, [local offset,] points..., tau) to traces (Kontakis, 2023).

    The coordinates broadcast to the traces' shape without time. That is a line or a carpet of
    shots for side="receiver", the same of receivers for "source", and (receiver, shot) for "both",
    the double transform. `vel` (distance per s) and `t0` (s) give the levels. `fmax` is in Hz.
    """
    time = _time_axis(nt, dt, first_time, fmax)
    given = {"sx": sx, "gx": gx, "sy": sy, "gy": gy}
    x, receiver_x, y, receiver_y = _together(*(_finite(given[key], key) for key in given))
    axes = range(x.ndim)
    shots, receivers = {"both": (axes[1:], axes[:1]), "source": (axes[:0], axes)}.get(
        side, (axes, axes[:0])
    )
    spread = Spread(
        x.shape, x, receiver_x, y, receiver_y, shot_axes=shots, receiver_axes=receivers, side=side
    )
    focal = choose_focal(
        np.zeros((*x.shape, nt), np.float32), spread, dt, first_time=time.o, adapt=False,
        vel=_finite(vel, "vel").ravel().tolist(), t0=_finite(t0, "t0").ravel().tolist(),
    )  # fmt: skip
    return linear_operator(FocalDictionary(replace(focal, fmax=fmax), spread).operator)


def curvelet_operator(shape: Sequence[int]) -> LinearOperator:
    """From curvelet coefficients to traces of `shape`: one or two trace axes, then time.

    The frame is tight, so the operator undoes its adjoint. The model is (1, coefficient, real and
    imaginary part).
    """
    lengths = _shape(shape, "shape")
    if len(lengths) not in (2, 3):
        raise InputError(f"shape={lengths} needs one or two trace axes, and then time")
    return linear_operator(CurveletDictionary(lengths, range(len(lengths) - 1), 0.5).operator)


def migration_operator(
    velocity: Source,
    sx: Source,
    gx: Source,
    nt: int,
    dt: float,
    *,
    freq: float,
    stack: bool = True,
    moving: bool = False,
    aperture: float | None = None,
    fmax: float | None = None,
) -> LinearOperator:
    """Born modelling, from an image to a line (receiver, shot, nt); the adjoint migrates.

    This is Cheng (2017), equation 5.1. `velocity` is (x, depth) with its axes, so a file or a
    `Dataset`. The image has its grid; without `stack` there is one per shot, (shot, x, depth).
    `sx` and `gx` are the positions of the shots and of the receivers, or if `moving` their offsets.
    All distances are in one unit. `freq` is the peak of a Ricker wavelet; it and `fmax` are in Hz.
    """
    time, model = _time_axis(nt, dt, fmax=fmax), as_dataset(velocity, "velocity")
    if model.ndim != 2 or "d2" not in (model.header or ()):
        raise InputError("velocity needs axes of x and depth; give Dataset(v, spacing=(dx, dz))")
    if not 1 / (nt * dt) <= freq <= 0.25 / dt:
        raise InputError(f"freq={freq:g} must be from {1 / (nt * dt):.3g} to {0.25 / dt:.3g} Hz")
    if aperture is not None and not aperture >= 0:
        raise InputError(f"aperture={aperture} cannot be negative")
    depth, x = map(grid_of, model.axes)
    line = Line(_finite(sx, "sx").ravel(), _finite(gx, "gx").ravel(), moving)
    migration = plain_migration(
        Velocity(_finite(model, "velocity"), depth, x), line, time, ricker_wavelet(freq, dt),
        x, depth, fmax=fmax, aperture=aperture,
    )  # fmt: skip
    born = ShotProfile(migration)
    return linear_operator(Chain(born, Repeat(born.model_shape)) if stack else born)


def wavelet_operator(wavelet: Source, shape: Sequence[int], first: float = 0.0) -> LinearOperator:
    """Convolves every trace of an array of `shape` with the `wavelet`, which is sampled like them.

    Its first sample lies `first` samples after time zero; -(n - 1) / 2 centres a wavelet of n.
    """
    samples, lengths = _finite(wavelet, "the wavelet"), _shape(shape, "shape")
    if samples.ndim != 1 or not lengths or not abs(first) < lengths[-1] + len(samples):
        raise InputError("give one trace as the wavelet, a shape, and a first= within the traces")
    return linear_operator(Convolution(lengths, Wavelet(samples, first)))


def _on_vectors(
    apply: Callable[[Samples], Samples], shape: tuple[int, ...]
) -> Callable[[ArrayLike], NDArray[Any]]:
    def product(vector: ArrayLike) -> NDArray[Any]:
        values = np.asarray(vector)
        if values.dtype.kind == "c":
            return np.asarray(product(values.real) + 1j * product(values.imag))
        # One memory layout, and never read-only: each other kind would compile a kernel anew.
        made = apply(np.require(values.reshape(shape), np.float32, ["C", "W", "A"]))
        return made.astype(np.result_type(values, np.float32), copy=False).ravel()

    return product


def _time_axis(nt: int, dt: float, first_time: float = 0.0, fmax: float | None = None) -> Grid:
    if not (isinstance(nt, int | np.integer) and nt > 0 and 0 < dt < np.inf):
        raise InputError(f"nt={nt} must count samples, and dt={dt} be their interval in seconds")
    if not np.isfinite(first_time) or not (fmax is None or fmax * nt * dt >= 1):
        raise InputError("first_time= must be finite, and fmax= at least a cycle per trace, in Hz")
    return Grid(int(nt), first_time, dt)


def _shape(lengths: Sequence[int], name: str) -> tuple[int, ...]:
    values = np.ravel(lengths)
    if values.size and (values.dtype.kind not in "iu" or values.min() < 1):
        raise InputError(f"{name}={lengths} must be lengths of axes, each at least 1")
    return tuple(values.tolist())


def _finite(source: Source, name: str) -> NDArray[np.float64]:
    values = np.asarray(as_dataset(source, name))
    if values.dtype.kind == "c" or not np.isfinite(values).all():
        raise InputError(f"{name} holds NaN, infinity or complex numbers; give finite real ones")
    return values.astype(np.float64)


def _together(*coordinates: NDArray[np.float64]) -> Sequence[NDArray[np.float64]]:
    try:
        return np.broadcast_arrays(*coordinates)
    except ValueError:
        shapes = ", ".join(str(one.shape) for one in coordinates)
        raise InputError(f"coordinates of the shapes {shapes} do not broadcast") from None
