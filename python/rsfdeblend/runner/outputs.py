"""The files that a separating program writes, a portion at a time."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from rsfdeblend.arrays import Samples
from rsfdeblend.inputs.header_keys import clearing_keys
from rsfdeblend.inputs.plan import Plan
from rsfdeblend.options import SeparationOptions
from rsfdeblend.rsf import Call
from rsfdeblend.runner.convergence import misfit_sink
from rsfdeblend.runner.io import portion_sink
from rsfdeblend.runner.job import SideOutput
from rsfdeblend.runner.tasks import Portions
from rsfdeblend.runner.work import Outcome


class Outputs:
    """Open until `stack` closes. `paths` are reserved for the outputs that a job will `add`."""

    def __init__(
        self,
        options: SeparationOptions,
        call: Call,
        plan: Plan,
        portions: Portions,
        paths: Iterable[Path | None],
        stack: ExitStack,
    ) -> None:
        self._call, self._made, self._portions, self._stack = call, plan.made, portions, stack
        recorded = plan.survey is not None and plan.survey.record is not None
        self._keys = clearing_keys(call.stdin.header) if recorded else {}
        self._sinks = [self._open(options.noise)] if options.noise else []
        for path in filter(None, (*paths, options.convergence)):
            call.reserve(path)
        self._sinks.insert(0, self._open(None))
        self._put_misfit = None
        if options.convergence:
            self._put_misfit = stack.enter_context(
                misfit_sink(call, options.convergence, plan.made, self._keys, portions.per_gather)
            )

    def add(self, outputs: Iterable[SideOutput[Any]]) -> None:
        self._sinks += [self._open(output.path, output) for output in outputs]

    def put(self, outcome: Outcome) -> None:
        if self._put_misfit:
            self._put_misfit(outcome.misfit)
        # Standard output comes last, since what has gone into a pipe cannot be taken back.
        for put, array in reversed(list(zip(self._sinks, outcome.arrays, strict=True))):
            put(array)

    def _open(
        self, path: Path | None, output: SideOutput[Any] | None = None
    ) -> Callable[[Samples], None]:
        keys, made = {**self._keys, **(output.keys if output else {})}, self._made
        if output and output.axes:
            axes = [*output.axes, *made.counting_axes]
            return self._call.output(axes, keys=keys, path=path).write
        writer = self._call.output(made.cube.file_axes, keys=keys, path=path)
        sink = portion_sink(writer, made, self._portions.made, self._portions.per_gather)
        return self._stack.enter_context(sink)
