"""The files that a separating program writes, a task at a time."""

import threading
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from queue import SimpleQueue
from typing import Any, Self

from rsfdeblend.arrays import Samples
from rsfdeblend.inputs.header_keys import clearing_keys
from rsfdeblend.inputs.plan import Plan
from rsfdeblend.inputs.second_source import open_result
from rsfdeblend.options import SeparationOptions
from rsfdeblend.rsf import Call, Reader, Writer
from rsfdeblend.runner.curves import MISFIT, SNR, curve_sink
from rsfdeblend.runner.io import Rows, task_sink
from rsfdeblend.runner.job import SideOutput
from rsfdeblend.runner.regular import RegularOutput
from rsfdeblend.runner.scratch import Scratch
from rsfdeblend.runner.tasks import Cut, Outcome

_GRACE = 2.0  # s that a failed run waits for its last write; a pipe may never take it


class BackgroundWriter:
    """Runs one action at a time in the background. Its error is raised by the next call.

    The thread is a daemon, which an executor's is not, so a stalled write cannot hold up the exit.
    """

    def __init__(self) -> None:
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._actions: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._errors: SimpleQueue[Exception | None] = SimpleQueue()  # one for each action
        self._is_busy = False

    def run(self, action: Callable[[], None]) -> None:
        self._await()
        if self._thread.ident is None:
            self._thread.start()
        self._is_busy = True
        self._actions.put(action)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        self._actions.put(None)
        if self._thread.ident is not None:
            self._thread.join(None if kind is None else _GRACE)
        if kind is None:
            self._await()

    def _serve(self) -> None:
        while action := self._actions.get():
            try:
                action()
                del action  # it holds a result
                self._errors.put(None)
            except Exception as error:
                self._errors.put(error)

    def _await(self) -> None:
        if self._is_busy:
            self._is_busy = False
            if error := self._errors.get():
                raise error


class Outputs:
    """The files are open until `stack` closes. `paths` are reserved for those that a job adds."""

    def __init__(
        self,
        options: SeparationOptions,
        call: Call,
        plan: Plan,
        cut: Cut,
        paths: Iterable[Path | None],
        stack: ExitStack,
    ) -> None:
        self._call, self._layout, self._cut, self._stack = call, plan.output, cut, stack
        recorded = plan.survey is not None and plan.survey.record is not None
        self._keys = clearing_keys(call.stdin.header) if recorded else {}
        self._sinks = [self._open(path) for path in options.remainders]
        for path in filter(None, (*paths, options.convergence, options.snr, options.regular)):
            call.reserve(path)
        result = open_result(options, call, plan.output.cube, self._keys)
        flat = plan.input.cube.flat
        if flat and flat.auxiliary.size and not call.stdin.seekable:  # they are read out of turn
            call.read_instead(stack.enter_context(closing(Scratch.copy_of(call.stdin))))
        self._sinks.insert(0, self._sink(result, call.stdin))
        self._curves = [
            stack.enter_context(curve_sink(call, path, curve, plan.output, self._keys, cut))
            for path, curve in ((options.convergence, MISFIT), (options.snr, SNR))
            if path
        ]

    def add(self, outputs: Iterable[SideOutput[Any]]) -> None:
        self._sinks += [self._open(output.path, output) for output in outputs]

    def add_regular(self, path: Path, regular: RegularOutput) -> None:
        numbering, layout = self._cut.numbering, regular.layout

        def rows_of(number: int) -> Rows:
            return regular.rows(numbering.gather_of(number), self._cut.plan(number)[0])

        writer = self._call.output(layout.cube.axes, keys=self._keys | regular.keys, path=path)
        sink = task_sink(writer, layout, rows_of, numbering.count)
        self._sinks.append(self._stack.enter_context(sink))

    def put(self, outcome: Outcome) -> None:
        for put_curve in self._curves:
            put_curve(outcome)
        # Standard output comes last, since what has gone into a pipe cannot be taken back.
        for put, array in reversed(list(zip(self._sinks, outcome.arrays, strict=True))):
            put(array)

    def _open(self, path: Path, output: SideOutput[Any] | None = None) -> Callable[[Samples], None]:
        keys = {**self._keys, **({**output.keys, **output.remarks} if output else {})}
        layout = self._layout
        if output and output.axes:
            axes = [*output.axes, *layout.counting_axes]
            return self._call.output(axes, keys=keys, path=path).write
        return self._sink(self._call.output(layout.cube.file_axes, keys=keys, path=path))

    def _sink(self, writer: Writer, source: Reader | None = None) -> Callable[[Samples], None]:
        sink = task_sink(writer, self._layout, self._cut.output, self._cut.numbering.count, source)
        return self._stack.enter_context(sink)
