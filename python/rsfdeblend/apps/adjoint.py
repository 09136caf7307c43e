"""adj=y and adj=n: what the Radon, focal and migration programs share as plain operators."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TypeVar

import numpy as np

from rsfdeblend.arrays import Samples
from rsfdeblend.inputs.axes import Layout
from rsfdeblend.inputs.coordinates.per_trace import Coordinates
from rsfdeblend.kernels.team import Team
from rsfdeblend.options import OperatorOptions
from rsfdeblend.rsf import Call
from rsfdeblend.rsf.header import Value
from rsfdeblend.runner.io import previewed, read_gathers
from rsfdeblend.runner.streaming import stream_gathers
from rsfdeblend.runner.tasks import Task
from rsfdeblend.transforms.operators import Operator

Choice = TypeVar("Choice")


def choose_for_each(
    call: Call, coordinates: Coordinates, choose: Callable[[int, Samples], Choice], scan: bool
) -> tuple[list[Choice], Iterator[Samples], bool]:
    """Gives the transforms that a model must cover, the gathers, and whether their data chose.

    `choose` takes a gather's number and its traces. With `scan` it sees every live gather of
    standard input. Otherwise, or if all are silent, it has only the positions to go by.
    """
    data, choices = coordinates.layout, list[Choice]()
    gathers = read_gathers(call.stdin, data)

    def look(number: int, gather: Samples) -> None:
        if gather.any():
            choices.append(choose(number, gather))

    if scan:
        gathers = previewed(gathers, look)
    if choices:
        return choices, gathers, True
    silence = np.zeros(data.shape, np.float32)
    return [choose(number, silence) for number in range(coordinates.gathers)], gathers, False


def apply_operator(
    options: OperatorOptions,
    call: Call,
    operator_of: Callable[[int, Team], Operator],
    data: Layout,
    model: Layout,
    *,
    keys: Mapping[str, Value],
    working: int,
    coordinates: Coordinates | None = None,
    gathers: Iterable[Samples] | None = None,
) -> None:
    """Takes each gather from `data` to `model` with adj=y, or back with adj=n.

    `operator_of` takes a gather's number, and its operator holds `working` samples. `keys` go into
    the output's header. `gathers` are those of standard input, if it was looked into.
    """
    given, made = (data, model) if options.adj else (model, data)

    def work(task: Task[Samples]) -> Samples:
        if coordinates and (fault := coordinates.own_fault(task.number, task.data)):
            options.contradicted(call, f"in gather {task.number + 1}, {fault}")
        with Team(task.threads) as team:
            operator = operator_of(task.number, team)
            if options.adj:
                return operator.adjoint(task.data).reshape(made.shape)
            return operator.forward(task.data.reshape(operator.model_shape))

    stream_gathers(
        call, work, given, made,
        keys=keys, threads=options.threads, working=working, gathers=gathers,
    )  # fmt: skip
