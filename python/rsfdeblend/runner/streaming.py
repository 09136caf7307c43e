"""The run of a program that applies an operator to every gather, and separates nothing."""

from collections.abc import Callable, Iterable, Mapping

from rsfdeblend.arrays import Samples
from rsfdeblend.inputs.axes import Layout
from rsfdeblend.rsf import Call
from rsfdeblend.rsf.header import Value
from rsfdeblend.runner.budget import pool_for
from rsfdeblend.runner.io import read_gathers, within_range, write_gathers
from rsfdeblend.runner.memory_estimate import MemoryEstimate
from rsfdeblend.runner.tasks import Task


def stream_gathers(
    call: Call,
    apply: Callable[[Task[Samples]], Samples],
    input_layout: Layout,
    output_layout: Layout,
    *,
    keys: Mapping[str, Value],
    threads: int | None,
    working: int = 0,
    gathers: Iterable[Samples] | None = None,
) -> None:
    """`apply` turns each gather of standard input into one of the output.

    It holds `working` more samples. `gathers` are those of standard input, if it was looked into.
    """
    estimate = MemoryEstimate(copies=0, model_size=working)
    pool = pool_for(output_layout, threads, estimate.of_task(input_layout.size, output_layout.size))
    writer = call.output(output_layout.cube.axes, keys=keys)
    gathers = gathers or read_gathers(call.stdin, input_layout)
    with pool.map(lambda task: within_range(apply(task), task.number), gathers) as results:
        write_gathers(writer, output_layout, results)
