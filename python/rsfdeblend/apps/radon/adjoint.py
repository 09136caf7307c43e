"""adj=y and adj=n: a Radon transform as a plain linear operator on a stream."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import prod

from rsfdeblend.apps.adjoint import apply_operator, choose_for_each
from rsfdeblend.apps.radon.header import ModelKeys, describe_model, read_transform
from rsfdeblend.apps.radon.options import RadonOptions
from rsfdeblend.apps.radon.setup import RadonChooser, read_positions
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import Cube, Layout, grid_of, sizes
from rsfdeblend.inputs.coordinates.positions import CoordinateFrame, Positions
from rsfdeblend.inputs.survey import sample_interval
from rsfdeblend.memory import require_memory
from rsfdeblend.methods.radon import require_model_memory
from rsfdeblend.rsf import Axis, Call, Header, shape_of
from rsfdeblend.rsf.header import Value
from rsfdeblend.runner.resources import usable_threads
from rsfdeblend.transforms.radon import SLOPED, WITH_APEXES, Radon


def to_model(options: RadonOptions, call: Call) -> None:
    header = call.stdin.header
    sample_interval(header, or_other=True)
    like = call.open("mod", options.mod).header if options.mod else None
    kept = ModelKeys.from_header(like) if like else None
    first, count = _trace_axes(options, kept)
    data = Layout(Cube.of(header.axes, first, count))
    time = data.cube.time
    chooser = _chooser(options, kept, call, time)
    frame = _frame(kept) if like else None
    positions = read_positions(options, chooser.kind, call, data, range(count), frame)
    chooser.place(positions)
    gathers = None
    if like:
        radon = _transform_of(options, like, chooser, kept, positions.count)
        radon = replace(radon, time=grid_of(time))
    else:
        threads = usable_threads(options.threads)
        choices, gathers, _ = choose_for_each(
            call, positions, lambda k, gather: chooser.for_gather(gather, k, threads), chooser.scans
        )
        radon = chooser.for_all(choices)
        if remark := chooser.remark(radon, 0):
            options.chose(call, remark)
        chooser.check_reach(radon)
    axes, keys = describe_model(radon, time, first, positions)
    model = Cube(time, data.cube.receivers, axes[1:], 2)
    _stream(options, call, radon, positions, model, keys, gathers)


def to_data(options: RadonOptions, call: Call) -> None:
    header = call.stdin.header
    sample_interval(header, or_other=True)
    kept = ModelKeys.from_header(header)
    needs_both = kept and kept.frame.turned and kept.kind == "stolt"
    if (
        kept
        and kept.from_files
        and not (all if needs_both else any)([options.offset, options.family.yoffset])
    ):
        raise InputError("this model was made with offset= or yoffset=; give the same files here")
    first, count = _trace_axes(options, kept)
    chooser = _chooser(options, kept, call, header.axis(1))
    frame = _frame(kept)
    coordinates = frame.coordinates or max(count, 2 if options.family.yoffset else 1)
    radon = _transform_of(options, header, chooser, kept, coordinates)
    model = Cube.of(header.axes, 2, len(radon.model_shape) - 1)

    traces = _traces(options, call, kept, model.block[: len(radon.apexes)], first, count)
    padded = (*model.receivers, *[Axis(1)] * (first - 2 - len(model.receivers)))
    made = model.time, *traces
    require_memory(prod(shape_of(made)), f"a gather of {sizes(made)} samples", "check nx= or dat=")
    data = Layout(Cube(model.time, padded, traces, first))
    positions = read_positions(options, chooser.kind, call, data, range(count), frame)
    if positions.count != coordinates:
        raise InputError(f"this model needs {coordinates} coordinates; check along= and yoffset=")
    chooser.place(positions)
    _stream(options, call, radon, positions, model, {"radon_version": 0} if kept else {})


def _stream(
    options: RadonOptions,
    call: Call,
    radon: Radon,
    positions: Positions,
    model: Cube,
    keys: Mapping[str, Value],
    gathers: Iterable[Samples] | None = None,
) -> None:
    working = require_model_memory(radon, positions.of_gather(0)[None], 2)
    apply_operator(
        options, call, lambda k, team: radon.operator(positions.of_gather(k), team),
        positions.layout, Layout(model),
        keys=keys, working=working, coordinates=positions, gathers=gathers,
    )  # fmt: skip


def _frame(kept: ModelKeys | None) -> CoordinateFrame:
    """The apexes of a model without keys lie on the map."""
    return kept.frame if kept else CoordinateFrame(turned=False)


def _trace_axes(options: RadonOptions, kept: ModelKeys | None) -> tuple[int, int]:
    """The number of the data's first coherent axis, and how many there are."""
    if along := sorted(options.along or ()):
        if along != list(range(along[0], along[0] + len(along))):
            raise InputError("with adj=, the axes of along= must be neighbours; use sftransp")
        return along[0], len(along)
    return options.shotaxis or (kept.first_axis if kept else 2), len(kept.traces) if kept else 1


def _chooser(options: RadonOptions, kept: ModelKeys | None, call: Call, time: Axis) -> RadonChooser:
    if kept is None:
        return RadonChooser(options, options.family.default_kind, call, time)
    if kept.kind != options.family.kind and (options.family.kind or kept.kind == "stolt"):
        maker = "sfstoltashrt" if kept.kind == "stolt" else f"sfrobustradon type={kept.kind}"
        raise InputError(f"this is a model of {maker}; use that, or sfput radon_version=0")
    return RadonChooser(options, kept.kind, call, time)


def _transform_of(
    options: RadonOptions,
    model: Header,
    chooser: RadonChooser,
    kept: ModelKeys | None,
    coordinates: int,
) -> Radon:
    kind, shifted = (
        chooser.kind,
        kept.shifted if kept else options.family.shifted and not options.pairs,
    )
    found = read_transform(model, kind, coordinates * (kind in WITH_APEXES), shifted)
    radon = chooser.adjusted(found)
    if radon.model_shape != found.model_shape:
        asked = sizes([Axis(n) for n in radon.model_shape[::-1]])
        raise InputError(
            f"the parameters make a model of {asked} samples, but {model.source} has "
            f"{sizes(model.axes)}; give those that it was made with"
        )
    if (kind not in SLOPED and min(radon.values) <= 0) or not all(g.d for g in radon.apexes):
        raise InputError(
            f"{model.source} has a velocity that is not positive, or an apex step of 0; "
            "give vel= and da=, or adj=y if these are data"
        )
    return radon


def _traces(
    options: RadonOptions,
    call: Call,
    kept: ModelKeys | None,
    apexes: tuple[Axis, ...],
    first: int,
    count: int,
) -> tuple[Axis, ...]:
    """The data's coherent axes, fastest first."""
    if options.dat:
        known = Cube.of(call.open("dat", options.dat).axes, first, count).block
    elif kept and len(kept.traces) == count:
        known = kept.traces
    elif options.nx or (apexes and not options.offset):
        known = tuple(replace(axis, label="") for axis in apexes or [Axis(1)])[:count]
    else:
        raise InputError("the model does not say where the traces lie; give nx= ox= dx=")
    given = {"n": options.nx, "o": options.ox, "d": options.dx}
    return tuple(
        replace(axis, **{name: values[k] for name, values in given.items() if values})  # type: ignore[arg-type]
        for k, axis in enumerate(known)
    )
