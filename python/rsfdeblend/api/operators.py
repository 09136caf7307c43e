"""The forward and adjoint pairs as SciPy LinearOperators, which PyLops takes too."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from functools import partial
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse.linalg import LinearOperator

from rsfdeblend import ranges
from rsfdeblend.acquisition.blending import Blending
from rsfdeblend.acquisition.codes import Codes
from rsfdeblend.api.dataset import as_dataset, header_of
from rsfdeblend.api.sources import Source, file_of
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import grid_of
from rsfdeblend.inputs.times import read_times
from rsfdeblend.logs.scales import in_seconds, unit_named
from rsfdeblend.memory import require_memory
from rsfdeblend.methods.dictionaries import CurveletDictionary, FocalDictionary
from rsfdeblend.methods.focal_choice import choose_focal
from rsfdeblend.methods.geometry import line_positions
from rsfdeblend.methods.lsm_choice import plain_migration, ricker_wavelet
from rsfdeblend.methods.radon import require_model_memory
from rsfdeblend.methods.radon_choice import choose_radon
from rsfdeblend.methods.sparse import MODEL_COPIES
from rsfdeblend.methods.spread import Side, Spread
from rsfdeblend.options import ClockOptions, LogOptions, require_band
from rsfdeblend.rsf import Axis, Call, Header
from rsfdeblend.rsf.command_line import StandardOptions
from rsfdeblend.rsf.options import parse_options
from rsfdeblend.transforms.grid import Grid
from rsfdeblend.transforms.migration import MigrationDomain, ShotProfile
from rsfdeblend.transforms.migration_model import Line, Velocity
from rsfdeblend.transforms.operators import Chain, Operator, Repeat
from rsfdeblend.transforms.radon import SLOPED, Kind
from rsfdeblend.transforms.wavelet import Convolution, Wavelet

_CONVOLUTION_COPIES = 4  # the traces before and after, and their spectra


def linear_operator(pair: Operator | Blending, receivers: Sequence[int] = ()) -> LinearOperator:
    """Any of the package's forward and adjoint pairs, as a matrix on flattened arrays.

    `dims` and `dimsd` of the result are the shapes of the model and of the data, as in PyLops. It
    computes in float32, and answers in the type of the vector. A `Blending` serves any number of
    receivers, so `receivers` gives their shape.
    """
    if isinstance(pair, Blending):
        receivers = _shape(receivers, "receivers")
        dims, dimsd = (*receivers, *pair.shot_shape), (*receivers, *pair.record_shape)
    elif not hasattr(pair, "model_shape") or receivers:
        raise InputError("give a pair with forward and adjoint, and receivers= only to a Blending")
    else:
        dims, dimsd = tuple(pair.model_shape), tuple(pair.data_shape)
    require_memory(
        prod(dims) + prod(dimsd),
        f"an operator from the shape {dims} to {dimsd}",
        "check the sizes given",
    )
    matrix = LinearOperator(
        (prod(dimsd), prod(dims)),
        matvec=partial(_product, pair.forward, dims),
        rmatvec=partial(_product, pair.adjoint, dimsd),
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
    **reading: str | int,
) -> LinearOperator:
    """From shots (receivers..., *times.shape, nt) to their record, as `blend` makes it.

    `times` and `dt` are in seconds. The recorded traces begin at `starts` and have `length`
    samples; by default there is one, from the earliest shot. With starts=times and length=nt the
    data are combed traces. `codes` are the sources' amplitudes and signatures. `reading` are the
    programs' parameters for a shot log, such as tcolumn= and dateorder=.
    """
    _time_axis(nt, dt)
    known = {field.name for field in fields(LogOptions)}
    path = file_of(times, "times")
    if unknown := sorted(reading.keys() - known if path else reading):
        raise InputError(f"{unknown[0]}= is no parameter, or is for times= in a file; leave it out")
    if path:
        settings = {key: str(value) for key, value in reading.items()}
        with Call("rsfdeblend", StandardOptions(), stdin="unused") as call:
            options = replace(parse_options(ClockOptions, settings), times=path)
            seconds = read_times(options, call, dt).values
    else:
        unit = unit_named((header_of(times) or Header()).string("unit"))
        seconds = in_seconds(_finite(times, "times"), unit or "s", None)
    pair = Blending(seconds, nt, dt, starts, length, codes)
    return linear_operator(pair, receivers)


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
    time, places = _time_axis(nt, dt, first_time, fmax), _numbers(offset, "offset", ranges.POSITION)
    key, curves, other = ("slopes", slopes, vel) if type in SLOPED else ("vel", vel, slopes)
    if curves is None or other is not None:
        raise InputError(f"type={type} takes its curves as {key}=; give only that")
    if tau0 is not None and type not in ("aashrt", "stolt"):
        raise InputError("tau0= is for type=aashrt and stolt; leave it out")
    if apexes is not None and not (
        np.iterable(apexes) and all(isinstance(a, Grid) for a in apexes)
    ):
        raise InputError("apexes= is a list with one rsfdeblend.Grid(n, o, d) per axis")
    for grid in apexes or ():
        ranges.COUNT.require(**{"apexes.n": grid.n})
        ranges.POSITION.require(**{"apexes.o": grid.o})
        ranges.require_step("apexes.d", grid.d)
    shape = places.shape
    if yoffset is not None:
        places = np.stack(_together(_numbers(yoffset, "yoffset", ranges.POSITION), places), axis=-1)
        shape = places.shape[:-1]
    within = ranges.SLOPE if type in SLOPED else ranges.VELOCITY
    values = _numbers(curves, key, within).ravel().tolist()
    radon = choose_radon(
        type, _silence(shape, nt), places, dt,
        first_time=time.o, vel=None if type in SLOPED else values, slopes=values, apexes=apexes,
        shifts=None if tau0 is None else _numbers(tau0, "tau0", ranges.DELAY).ravel().tolist(),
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
    x, receiver_x, y, receiver_y = _together(
        *(_numbers(given[key], key, ranges.POSITION) for key in given)
    )
    axes = range(x.ndim)
    shots, receivers = {"both": (axes[1:], axes[:1]), "source": (axes[:0], axes)}.get(
        side, (axes, axes[:0])
    )
    spread = Spread(
        x.shape, x, receiver_x, y, receiver_y, shot_axes=shots, receiver_axes=receivers, side=side
    )
    focal = choose_focal(
        _silence(x.shape, nt), spread, dt, first_time=time.o, adapt=False,
        vel=_numbers(vel, "vel", ranges.VELOCITY).ravel().tolist(),
        t0=_numbers(t0, "t0", ranges.DURATION).ravel().tolist(),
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
    what, advice = f"shape={lengths}", "take fewer samples"
    require_memory(prod(lengths), what, advice)
    dictionary = CurveletDictionary(lengths, range(len(lengths) - 1), 0.5)
    require_memory(dictionary.size(False), what, advice)
    return linear_operator(dictionary.operator)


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
    ranges.FREQUENCY.require(freq=freq)
    if not 1 / (nt * dt) <= freq <= 0.25 / dt:
        raise InputError(f"freq={freq:g} must be from {1 / (nt * dt):.3g} to {0.25 / dt:.3g} Hz")
    ranges.REACH.require_given(aperture=aperture)
    depth, x = map(grid_of, model.axes)
    shots, receivers = _numbers(sx, "sx", ranges.POSITION), _numbers(gx, "gx", ranges.POSITION)
    line = Line(shots.ravel(), receivers.ravel(), moving)
    medium = Velocity(_numbers(model, "velocity", ranges.VELOCITY), depth, x)
    migration = plain_migration(
        medium, line, time, ricker_wavelet(freq, dt), x, depth, fmax=fmax, aperture=aperture
    )
    low, high = line.extent()
    require_memory(
        MigrationDomain.of(migration).working(len(line.receivers), 1),
        f"migrating nt={nt} samples over a line from x={low:g} to {high:g}",
        "check sx= and gx=, or lower fmax=",
    )
    born = ShotProfile(migration)
    return linear_operator(Chain(born, Repeat(born.model_shape)) if stack else born)


def wavelet_operator(wavelet: Source, shape: Sequence[int], first: float = 0.0) -> LinearOperator:
    """Convolves every trace of an array of `shape` with the `wavelet`, which is sampled like them.

    Its first sample lies `first` samples after time zero; -(n - 1) / 2 centres a wavelet of n.
    """
    samples, lengths = _numbers(wavelet, "wavelet", ranges.AMPLITUDE), _shape(shape, "shape")
    ranges.POSITION.require(first=first)
    require_memory(_CONVOLUTION_COPIES * prod(lengths), f"shape={lengths}", "take fewer samples")
    if samples.ndim != 1 or not lengths or not abs(first) < lengths[-1] + len(samples):
        raise InputError("give one trace as the wavelet, a shape, and a first= within the traces")
    return linear_operator(Convolution(lengths, Wavelet(samples, first)))


def _product(
    apply: Callable[[Samples], Samples], shape: tuple[int, ...], vector: ArrayLike
) -> NDArray[Any]:
    """Not a closure, which could not be pickled."""
    values = np.asarray(vector)
    if values.dtype.kind == "c":
        real, imaginary = (_product(apply, shape, part) for part in (values.real, values.imag))
        return np.asarray(real + 1j * imaginary)
    # One memory layout, and never read-only: each other kind would compile a kernel anew.
    made = apply(np.require(values.reshape(shape), np.float32, ["C", "W", "A"]))
    return made.astype(np.result_type(values, np.float32), copy=False).ravel()


def _time_axis(nt: int, dt: float, first_time: float = 0.0, fmax: float | None = None) -> Grid:
    if not isinstance(nt, int | np.integer):
        raise InputError(f"nt={nt} must count samples, and dt={dt} be their interval in seconds")
    ranges.COUNT.require(nt=nt)
    ranges.DURATION.require(dt=dt)
    ranges.TIME.require(first_time=first_time)
    ranges.FREQUENCY.require_given(fmax=fmax)
    time = Grid(int(nt), first_time, dt)
    require_band(fmax, Axis(time.n, time.o, time.d))
    return time


def _silence(shape: tuple[int, ...], nt: int) -> Samples:
    """Stands in for the gather from which a method would choose its transform."""
    what = f"a transform of {prod(shape)} traces with nt={nt}"
    require_memory(MODEL_COPIES * prod(shape) * int(nt), what, "take fewer samples")
    return np.zeros((*shape, nt), np.float32)


def _shape(lengths: Sequence[int], name: str) -> tuple[int, ...]:
    values = np.ravel(np.array(lengths, object)).tolist()
    if not all(isinstance(n, int | np.integer) and int(n) in ranges.COUNT for n in values):
        raise InputError(f"{name}={lengths} must be lengths of axes, each {ranges.COUNT}")
    return tuple(map(int, values))


def _numbers(source: Source, name: str, within: ranges.Range) -> NDArray[np.float64]:
    values = _finite(source, name)
    within.require_all(**{name: values})
    return values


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
