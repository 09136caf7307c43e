"""adj=y and adj=n: a Radon transform as a plain linear operator on a stream."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from math import prod

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.apps.radon.header import ModelKeys, describe_model, read_transform
from rsfdeblend.apps.radon.options import RadonOptions
from rsfdeblend.apps.radon.setup import Chooser, read_positions
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import Cube, Layout, grid_of, sizes
from rsfdeblend.inputs.coordinates.positions import CoordinateFrame, Positions
from rsfdeblend.inputs.survey import sample_interval
from rsfdeblend.kernels.team import Team
from rsfdeblend.memory import require_memory
from rsfdeblend.methods.radon import require_model_memory
from rsfdeblend.rsf import Axis, Call, Header, shape_of
from rsfdeblend.rsf.header import Value
from rsfdeblend.runner.executors.threads import Task, stream_gathers
from rsfdeblend.runner.io import previewed, read_gathers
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
    gathers = read_gathers(call.stdin, data)
    if like:
        radon = _transform_of(options, like, chooser, kept, positions.count)
        radon = replace(radon, time=grid_of(time))
    else:
        radon, gathers = _chosen(options, call, chooser, positions, data, gathers)
        chooser.check_reach(radon)
    axes, keys = describe_model(radon, time, first, positions)
    working = require_model_memory(radon, positions.of_gather(0)[None], 2)
    model = Layout(Cube(time, data.cube.receivers, axes[1:], 2))
    _stream(options, call, radon, positions, (data, model), keys, working, gathers)


def _chosen(
    options: RadonOptions,
    call: Call,
    chooser: Chooser,
    positions: Positions,
    data: Layout,
    gathers: Iterator[Samples],
) -> tuple[Radon, Iterator[Samples]]:
    """The transform that covers all gathers, and those gathers."""
    threads, choices = usable_threads(options.threads), list[Radon]()

    def look(number: int, gather: Samples) -> None:
        if gather.any():
            choices.append(chooser.for_gather(gather, number, threads))

    if chooser.scans:
        gathers = previewed(gathers, look)
    if not choices:
        silence = np.zeros(data.shape, np.float32)
        choices = [chooser.for_gather(silence, k, threads) for k in range(positions.gathers)]
    radon = chooser.for_all(choices)
    if options.verb is not False and (remark := chooser.remark(radon, 0)):
        call.note(remark)
    return radon, gathers


def _frame(kept: ModelKeys | None) -> CoordinateFrame:
    """The apexes of a model without keys lie on the map."""
    return kept.frame if kept else CoordinateFrame(turned=False)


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
    working = require_model_memory(radon, positions.of_gather(0)[None], 2)
    keys = {"radon_version": 0} if kept else {}
    _stream(options, call, radon, positions, (Layout(model), data), keys, working)


def _stream(
    options: RadonOptions,
    call: Call,
    radon: Radon,
    positions: Positions,
    layouts: tuple[Layout, Layout],
    keys: Mapping[str, Value],
    working: int,
    gathers: Iterable[Samples] | None = None,
) -> None:
    def work(task: Task[Samples]) -> Samples:
        if positions.vary and task.data.any() and (fault := positions.fault(task.number)):
            options.contradicted(call, f"in gather {task.number + 1}, {fault}")
        places: NDArray[np.float64] = positions.of_gather(task.number)
        with Team(task.threads) as team:
            operator = radon.operator(places, team)
            return operator.adjoint(task.data) if options.adj else operator.forward(task.data)

    stream_gathers(
        call, work, *layouts, keys=keys, threads=options.threads, working=working, gathers=gathers
    )


def _trace_axes(options: RadonOptions, kept: ModelKeys | None) -> tuple[int, int]:
    """The number of the data's first coherent axis, and how many there are."""
    if along := sorted(options.along or ()):
        if along != list(range(along[0], along[0] + len(along))):
            raise InputError("with adj=, the axes of along= must be neighbours; use sftransp")
        return along[0], len(along)
    return options.shotaxis or (kept.first_axis if kept else 2), len(kept.traces) if kept else 1


def _chooser(options: RadonOptions, kept: ModelKeys | None, call: Call, time: Axis) -> Chooser:
    if kept is None:
        return Chooser(options, options.family.default_kind, call, time)
    if kept.kind != options.family.kind and (options.family.kind or kept.kind == "stolt"):
        maker = "sfstoltashrt" if kept.kind == "stolt" else f"sfrobustradon type={kept.kind}"
        raise InputError(f"this is a model of {maker}; use that, or sfput radon_version=0")
    return Chooser(options, kept.kind, call, time)


def _transform_of(
    options: RadonOptions, model: Header, chooser: Chooser, kept: ModelKeys | None, coordinates: int
) -> Radon:
    kind, shifted = chooser.kind, kept.shifted if kept else options.family.shifted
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
