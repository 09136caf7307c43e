"""One function per method. Each runs its program, and takes all of its parameters."""

from collections.abc import Callable, Mapping
from inspect import cleandoc
from typing import Any, TypeVar

from rsfdeblend import catalog
from rsfdeblend.api.dataset import Dataset, as_dataset, header_of
from rsfdeblend.api.denoising import guarded
from rsfdeblend.api.running import run
from rsfdeblend.api.sources import INPUT, Setting, Source, file_of
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Axis, Header, Program, Reader
from rsfdeblend.tape.listing import is_tape

Function = TypeVar("Function", bound=Callable[..., Dataset])

_SHARED = """
    Args:
        data: combed traces (receivers..., shots..., time) or a recording (receivers..., time); an
            array, a `Dataset`, an RSF path, an m8r file, or SEG-Y as tape= names it.
        times: firing times in seconds, shaped like the shot axes; or an RSF file or a shot log.
        dt: the sample interval in seconds, unless the data's header has it.
        parameters: any of the program's, which its --help lists. A file may be an array.
            along= names the coherent axes, as 2, 3 or as NumPy's -2, -3. mask= is per shot or
            trace: 1 live, 0 missing, -1 bad. nt= and tref= describe a recording without a header.
            An output, such as noise=True or convergence=True, comes in the result's `outputs`.
            callback=g calls g(iteration, estimate) for each iteration, from 1, with a new array
            like the result. The last call has the result itself.

    Returns:
        The shots, float32 (receivers..., shots..., time), with their axes.
    """


def _method(function: Function) -> Function:
    """Completes the docstring with what all methods share."""
    function.__doc__ = f"{cleandoc(function.__doc__ or '')}\n\n{cleandoc(_SHARED)}"
    return function


@_method
def fourier(
    data: Source, times: Source | None = None, dt: float | None = None, **parameters: Setting
) -> Dataset:
    """Separate by shrinkage in overlapping Fourier windows (sfdeblend). Start here.

    With the blending B, the record b and its fold, P(x) = x + B'((b - Bx) / fold) makes shots
    honour the record. The method repeats x <- shrink(P(x)), which scales each Fourier coefficient
    c of small windows by about max(0, 1 - threshold^2 / |c|^2), while the threshold falls.

    effort= is "fast", "normal" or "best". misfit="l1" sets bursts aside. window= is in samples
    and traces, and fmin= and fmax= in Hz.
    """
    return run("sfdeblend", data, dt, _given(parameters, times=times, method="fourier"))


@_method
def pnp(
    data: Source,
    times: Source | None = None,
    dt: float | None = None,
    *,
    denoiser: Callable[[Samples, float], object],
    **parameters: Setting,
) -> Dataset:
    """Separate with a prior of your own (plug and play): `fourier`, with another filter.

    Each iteration calls denoiser(gather, level), which returns an array or a tensor of that shape.
    The gather is a new float32 array of one to three coherent axes and then time. The level is the
    standard deviation of what to remove now, in the data's units; it falls until the data say to
    stop. The calls come one at a time, in the caller's thread, whatever threads= is.

    The gather has margins, and may be flattened, balanced, or a regular grid in place of scattered
    shots. margins=False, flatten=False and statics=False leave those three aids out. All other
    parameters of `fourier` apply, but for window=.
    """
    denoise = guarded(denoiser)

    def load(name: str) -> Program[Any]:
        from rsfdeblend.apps.pnp import around  # loads numba, which `run` makes room for

        return around(denoise, catalog.load(name))

    return run("sfdeblend", data, dt, _given(parameters, times=times, method="fourier"), load)


@_method
def fxdecon(
    data: Source, times: Source | None = None, dt: float | None = None, **parameters: Setting
) -> Dataset:
    """Separate by iterative f-x deconvolution (sfdeblend; a baseline of Cheng, 2017, 4.3.1).

    At each frequency, a linear event is predicted by its neighbouring traces and interference is
    not. The method alternates between that prediction and honouring the record, along one axis.

    length= is that of the filter, 5 traces by default.
    """
    return run("sfdeblend", data, dt, _given(parameters, times=times, method="fxdecon"))


@_method
def nmomedian(
    data: Source,
    times: Source | None = None,
    dt: float | None = None,
    *,
    vel: Setting,
    **parameters: Setting,
) -> Dataset:
    """Separate by a median after normal moveout (sfdeblend; a baseline of Kumar et al., 2015).

    The method alternates between a median along t = sqrt(t0^2 + offset^2 / vel^2) and honouring
    the record.

    vel= is one NMO velocity in distance per second, or several with their times t0= in seconds.
    With pick=True they are picked by semblance, within vel=(lowest, highest). offset= is per shot
    or trace; without it the offsets come from the axes.
    """
    given = _given(parameters, times=times, method="nmomedian", vel=vel)
    _require_positions(data, given, "offset")
    return run("sfdeblend", data, dt, given)


@_method
def ssa(
    data: Source, times: Source | None = None, dt: float | None = None, **parameters: Setting
) -> Dataset:
    """Separate by singular spectrum analysis (sfdeblendrank; Cheng, 2017, chapter 4).

    At one frequency, k linear events make a Hankel matrix of rank k, and interference raises it.
    The method alternates between reducing that rank in small windows, on one to three axes, and
    honouring the record.

    rank= is fixed or (first, last); by default a falling threshold finds each matrix's own. With a
    rank, solver="gradient" is the printed iteration, which returns the rank-reduced data.
    """
    return run("sfdeblendrank", data, dt, _given(parameters, times=times, method="ssa"))


@_method
def eigen(
    data: Source, times: Source | None = None, dt: float | None = None, **parameters: Setting
) -> Dataset:
    """Separate by eigenimage filtering (sfdeblendrank; Cheng, 2017, chapter 3).

    As `ssa`, but the matrices are the frequency slices themselves, so two axes must be coherent:
    a grid of shots, or with along=(2, 3) the shots and receivers of a line, which is sorted to
    midpoint and offset.

    rank= is as for `ssa`. spread="moving" says that the receiver axis holds offsets.
    """
    return run("sfdeblendrank", data, dt, _given(parameters, times=times, method="eigen"))


@_method
def hss(
    data: Source, times: Source | None = None, dt: float | None = None, **parameters: Setting
) -> Dataset:
    """Separate streamer data by rank minimisation (sfdeblendrank; Kumar et al., 2015).

    It lowers the rank of the frequency slices of short time windows, in midpoint and offset, and
    cut into hierarchical blocks. It suits sources that fire together with a short dither.
    solver="spglr" is the printed method, on whole traces.

    along= names the shots and the receivers of the line: (2, 3), or (2, 4) for (receiver, source,
    shot, time). levels= counts the cuts, and reciprocity=True equates swapped traces.
    """
    return run("sfdeblendrank", data, dt, _given(parameters, times=times, method="hss"))


@_method
def rpca(
    data: Source, times: Source | None = None, dt: float | None = None, **parameters: Setting
) -> Dataset:
    """Remove erratic noise by robust PCA (sfdeblendrank; Cheng, 2017, appendix C).

    It splits each frequency slice into L + S, with a low rank in L and few entries in S, and
    returns L. Without `times`, interference is part of S. With them, it separates the shots and
    leaves bursts out.

    carpet=True says, without `times`, that there are two shot axes. solver="gradient" is the
    printed algorithm, with the weights beta= and mu=.
    """
    return run("sfdeblendrank", data, dt, _given(parameters, times=times, method="rpca"))


@_method
def radon(
    data: Source, times: Source | None = None, dt: float | None = None, **parameters: Setting
) -> Dataset:
    """Separate, denoise or interpolate by a sparse Radon transform (sfrobustradon; Ibrahim, 2015).

    It seeks few curves m such that B R m explains the record. Without `times`, interference is
    erratic noise under an l1 misfit. type= chooses the curves:

        linear      tau + p x
        parabolic   tau + q x^2
        asprt       tau + q (x - apex)^2
        hyperbolic  sqrt(tau^2 + x^2 / v^2)
        ashrt       sqrt(tau^2 + (x - apex)^2 / v^2), the default
        aashrt      tau0 + sqrt(tau^2 + (x - apex)^2 / v^2)

    offset= is x per shot or trace; without it x comes from the axes. vel= lists velocities in
    that distance per second; by default a scan finds them. model=True also gives m.
    """
    given = _given(parameters, times=times)
    _require_positions(data, given, "offset")
    return run("sfrobustradon", data, dt, given)


@_method
def stolt(
    data: Source, times: Source | None = None, dt: float | None = None, **parameters: Setting
) -> Dataset:
    """As `radon`, by Stolt migration (sfstoltashrt; Ibrahim, 2015, chapters 5 and 6).

    The curves are t = tau0 + sqrt(tau^2 + |x - apex|^2 / v^2), on a line or a carpet of shots.

    offset= and yoffset= are per shot or trace; without them the positions come from the axes.
    vel= lists velocities in that distance per second; by default a scan finds them. tau0= lists
    shifts in seconds, for diffractions. model=True also gives the model.
    """
    given = _given(parameters, times=times)
    _require_positions(data, given, "offset")
    return run("sfstoltashrt", data, dt, given)


@_method
def focal(
    data: Source, times: Source | None = None, dt: float | None = None, **parameters: Setting
) -> Dataset:
    """Separate or interpolate by the focal transform (sffocaldeblend; Kontakis, 2023).

    The data are extrapolated to a few flat levels, where reflections and diffractions focus and
    interference does not, and the method seeks sparse subdomains there. along=(2, 3) focuses both
    sides of a line. Without `times`, the data are unblended, and mask= interpolates them.

    sx=, sy=, gx= and gy= are coordinates per shot or trace; without them they come from the axes.
    vel= (distance per second) and t0= (s) give the levels; by default they are picked. model=True
    also gives the subdomains.
    """
    given = _given(parameters, times=times)
    _require_positions(data, given, "sx", "gx")
    return run("sffocaldeblend", data, dt, given)


@_method
def hybrid(
    data: Source, times: Source | None = None, dt: float | None = None, **parameters: Setting
) -> Dataset:
    """As `focal`, with curvelets beside the subdomains (sfhybridfc; Kontakis, 2023, chapter 5).

    The shots are F x + balance C y, with sparse x and y. The subdomains take the curved events,
    and the curvelets what is local, linear or slow.

    parts="curvelet" is the sparsity method of Kumar et al. (2015), and needs no geometry.
    focalpart=True and curveletpart=True also give what each explains.
    """
    given = _given(parameters, times=times)
    _require_positions(data, given, "sx", "gx")
    return run("sfhybridfc", data, dt, given)


@_method
def lsm(
    data: Source,
    times: Source | None = None,
    dt: float | None = None,
    *,
    velocity: Source,
    **parameters: Setting,
) -> Dataset:
    """Separate and image a line by least-squares migration (sfdeblendlsm; Cheng, 2017, chapter 5).

    It seeks an image m per shot such that B L m explains the record, where L is Born modelling,
    and that the image gathers have a low rank along the shots.

    The line is (receiver, shot, time), and velocity= is (x, depth) or a profile. Both need axes,
    in m, km or ft, so give a file or a `Dataset`. freq= is the peak of a Ricker wavelet in Hz; by
    default the wavelet comes from the spectrum. image=True and partial=True also give the stacked
    image and those of the shots.
    """
    model = as_dataset(velocity, "velocity=")
    if "d1" not in (model.header or ()):
        raise InputError("velocity= has no axes; give Dataset(velocity, spacing=(dx, dz))")
    given = _given(parameters, times=times, velocity=model)
    _require_positions(data, given)
    if given.get("adj") is False:  # the input is an image, and dt that of the traces to make
        return run("sfdeblendlsm", data, None, {**given, "dt": dt})
    return run("sfdeblendlsm", data, dt, given)


def _given(parameters: Mapping[str, Setting], **own: Setting) -> dict[str, Setting]:
    if "method" in own and "method" in parameters:
        raise InputError("method= is not a parameter; each method is a function of its own")
    return {key: value for key, value in {**parameters, **own}.items() if value is not None}


def _require_positions(data: Source, given: Mapping[str, Setting], *keys: str) -> None:
    """Against a real velocity, bare steps of 1 would give a poor result and no error.

    `keys` are the parameters that give positions. A recording takes its shot axes from the times.
    """
    if {*keys, "tfile"} & {*given} or not {"vel", "velocity"} & {*given}:
        return
    header, times = header_of(data) or Header(), given.get("times")
    if path := file_of(data, INPUT):
        if is_tape(path):
            return
        with Reader(path) as reader:
            header = reader.header
    axes = [header.axis(number, prefix) for prefix in ("", "blend_") for number in (2, 3)]
    lent = "nt" in given and (header_of(times) or file_of(times, "times="))
    if not lent and all(axis == Axis(axis.n) for axis in axes):
        advice = "".join(f"{key}=, or " for key in keys[:1])
        raise InputError(
            f"{INPUT} does not say where its traces lie; give {advice}Dataset(data, spacing=...)"
        )
