"""The inputs, outputs and messages of one run of a program."""

import contextlib
import io
import os
import re
import sys
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Literal, Self

import numpy as np
from numpy.typing import DTypeLike

from rsfdeblend.errors import InputError
from rsfdeblend.rsf.command_line import StandardOptions
from rsfdeblend.rsf.header import Axis, Value
from rsfdeblend.rsf.pieces import require_joinable
from rsfdeblend.rsf.pipes import widen
from rsfdeblend.rsf.placement import is_among, place_samples
from rsfdeblend.rsf.reader import Reader, is_rsf, open_input
from rsfdeblend.rsf.writer import Writer

StdinUse = Literal["required", "optional", "unused"]

_STDIN, _STDOUT = 0, 1
_MAX_MESSAGE = 600  # characters; only text quoted from a broken file is that long


class _DryRunOver(Exception):  # noqa: N818 (it is no error)
    """Leaves the program once its headers are known."""


def say(program: str, message: str) -> None:
    """One line on standard error, whatever the message quotes."""
    line = re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+", " ", message)
    if len(line) > _MAX_MESSAGE:
        line = f"{line[: _MAX_MESSAGE // 2]} ... {line[-_MAX_MESSAGE // 2 :]}"
    if sys.stderr is not None:
        with contextlib.suppress(OSError):
            sys.stderr.write(f"{program}: {line}\n")


def show(text: str) -> None:
    """On standard output. Unbuffered, so that a closed pipe is met here and not at exit."""
    rest = text.encode()
    while rest:
        rest = rest[os.write(_STDOUT, rest) :]


class Call:
    """Opens a program's files: the inputs first, then other outputs, then standard output.

    That order lets it keep every output off every input. Outputs are finished when the program
    returns, and discarded if it fails.
    """

    def __init__(
        self,
        program: str,
        standard: StandardOptions,
        *,
        stdin: StdinUse,
        par_files: Sequence[os.stat_result] = (),
    ) -> None:
        self.program = program
        self._standard = standard
        self._inherits = stdin == "required"
        self._in_use = list(par_files)
        self.inputs: dict[str, Path] = {}  # the files that were opened, by their keys
        self._readers: list[Reader] = []
        self._streams = contextlib.ExitStack()
        self._writers: list[Writer] = []

    def say(self, message: str) -> None:
        say(self.program, message)

    def warn(self, message: str) -> None:
        self.say(f"warning: {message}")

    @property
    def is_dry_run(self) -> bool:
        return self._standard.dryrun

    @property
    def cut_axis(self) -> Axis | None:
        """The axis of standard input that a split flow has cut, as far as this piece holds it."""
        piece = self._standard.piece
        return self.stdin.header.axis(piece[0]) if piece and self._inherits else None

    @property
    def has_stdin(self) -> bool:
        """Whether standard input holds anything. It waits for a pipe's first byte, or its end."""
        return "stdin" in vars(self) or input_is_waiting()

    @cached_property
    def stdin(self) -> Reader:
        if sys.stdin is None or os.isatty(_STDIN):
            raise InputError("there is no input; add < in.rsf, or see --help")
        if is_among(_STDOUT, [os.fstat(_STDIN)]):
            raise InputError("standard input and output are the same file; write to another")
        widen(_STDIN)
        return self._track(Reader(_standard_input(), "standard input"))

    def open(self, key: str, path: Path) -> Reader:
        """The input that the parameter `key` names."""
        self.inputs[key] = path
        return self._track(Reader(path, f"{key}={path}"))

    def open_any(self, key: str, path: Path) -> Reader | io.BufferedReader:
        """The same if it is RSF; else its bytes, from the first. It may be a pipe."""
        name, self.inputs[key] = f"{key}={path}", path
        stream = self._streams.enter_context(open_input(path, f"cannot read {name}"))
        if is_rsf(path, stream):
            return self._track(Reader(stream, name))
        self._in_use.append(os.fstat(stream.fileno()))
        return stream

    def output(
        self,
        axes: Sequence[Axis],
        *,
        dtype: DTypeLike = np.float32,
        keys: Mapping[str, Value] | None = None,
        path: Path | None = None,
    ) -> Writer:
        """Standard output, or the file `path`. It inherits the header of a required stdin.

        `axes` are listed fastest first. Under --dryrun=y, opening standard output ends the run.
        """
        inherit = self.stdin.header if self._inherits else None
        if path is None and self._standard.piece and self.cut_axis:
            for joined in self._standard.piece[1:]:
                require_joinable(self.cut_axis, joined, axes)
        with contextlib.ExitStack() as on_failure:
            stream = on_failure.enter_context(self._open_header(path))
            status = os.fstat(stream.fileno())
            sample_file = place_samples(
                status,
                self.program,
                out=None if path else self._standard.out,
                datapath=self._standard.datapath,
                inputs=self._in_use,
            )
            writer = Writer(
                stream,
                axes,
                dtype=dtype,
                keys=keys,
                inherit=inherit,
                sample_file=sample_file,
                program=self.program,
            )
            on_failure.pop_all()
        self._writers.append(writer)
        self._in_use += [status, os.stat(sample_file)] if sample_file else [status]
        if self.is_dry_run and path is None:
            raise _DryRunOver
        return writer

    def begin_report(self) -> None:
        """In place of `output`, before text goes to `show`. Under --dryrun=y it ends the run."""
        if self._standard.out not in (None, "stdout"):
            self.warn("out= is ignored, since a report has no samples; redirect standard output")
        if self.is_dry_run:
            raise _DryRunOver

    def reserve(self, path: Path) -> None:
        """Empty a file that can be written only at the end, unless the run uses it.

        So a wrong name is refused before the work, and a failure leaves no older result there.
        """
        if is_among(path, [os.fstat(_STDOUT)]):
            raise InputError(f"{path} is also standard output; write to another file")
        self._open_header(path).close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> bool:
        for reader in self._readers:
            reader.close()
        self._streams.close()
        with contextlib.ExitStack() as on_failure:
            for writer in self._writers:
                on_failure.callback(writer.discard)
            if kind in (None, _DryRunOver):
                for writer in self._writers:
                    writer.finish(header_only=kind is _DryRunOver)
                on_failure.pop_all()
        return kind is _DryRunOver

    def _track(self, reader: Reader) -> Reader:
        self._readers.append(reader)
        if self._writers:
            raise RuntimeError("every input must be opened before the first output")
        self._in_use += reader.files
        return reader

    def _open_header(self, path: Path | None) -> io.FileIO:
        if is_among(path or _STDOUT, self._in_use):
            name = path or "standard output"
            raise InputError(f"{name} is a file that this run already uses; write to another")
        if path:
            return io.FileIO(path, "w")
        if sys.stdout is None or os.isatty(_STDOUT):
            raise InputError("the output has nowhere to go; add > out.rsf or a pipe")
        widen(_STDOUT)
        return io.FileIO(_STDOUT, "w", closefd=False)


def input_is_waiting() -> bool:
    return sys.stdin is not None and not sys.stdin.isatty() and bool(_standard_input().peek(1))


def _standard_input() -> io.BufferedReader:
    stream = sys.stdin.buffer
    assert isinstance(stream, io.BufferedReader)
    return stream
