"""The inputs, outputs and messages of one run of a program."""

import contextlib
import io
import os
import re
import stat
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Literal, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from rsfdeblend.drafts import Draft, commit_together, is_being_written
from rsfdeblend.errors import FailedGathersError, InputError
from rsfdeblend.rsf.command_line import StandardOptions
from rsfdeblend.rsf.header import Axis, Value
from rsfdeblend.rsf.in_use import FilesInUse
from rsfdeblend.rsf.pipes import widen
from rsfdeblend.rsf.placement import (
    data_path,
    is_among,
    is_named_as_tape,
    name_of_open_file,
    name_of_path,
    sample_file_for,
)
from rsfdeblend.rsf.reader import Reader, is_rsf, open_input
from rsfdeblend.rsf.writer import Writer, draft_of_samples

StdinUse = Literal["required", "optional", "unused"]

Opener = Callable[[Sequence[Axis], DTypeLike, Mapping[str, Value]], Writer]

_STDIN, _STDOUT = 0, 1
_MAX_MESSAGE = 600  # characters; only text quoted from a broken file is that long


def require_joinable(cut: Axis, number: int, axes: Sequence[Axis]) -> None:
    """The input's axis `cut` must be the output's axis of that `number`."""
    joined = axes[number - 1] if number <= len(axes) else Axis(1)
    if joined == cut or joined.n == cut.n == 1:
        return
    if cut not in axes:
        raise InputError("split= cuts an axis that the result needs whole; split the receivers")
    right = axes.index(cut) + 1
    raise InputError(
        f"the axis that split= cuts is the output's axis {right}, not {number}; "
        f"add reduce='cat axis={right}' to the flow"
    )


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

    That order lets it keep every output off every input. Outputs are written aside. They take
    their names together when the program returns, so a run that fails replaces nothing.
    `flow_out` says that out= came as --out=, which rsf.proj appends whatever the program writes.
    """

    # Of a Python function: it takes the number of each iteration, and its estimate.
    callback: Callable[[int, NDArray[np.float32]], object] | None = None

    def __init__(
        self,
        program: str,
        standard: StandardOptions,
        *,
        stdin: StdinUse,
        par_files: Sequence[os.stat_result] = (),
        flow_out: bool = False,
    ) -> None:
        self.program = program
        self._flow_out = flow_out
        self._standard = standard
        self._inherits = stdin == "required"
        self.in_use = FilesInUse()
        self.in_use.add_inputs(par_files)
        self.inputs: dict[str, Path] = {}  # the files that were opened, by their keys
        self.provided: dict[Path, Reader] = {}  # inputs that the program has made itself
        self.diverted: dict[Path | None, Opener] = {}  # outputs that are not to be RSF files
        self.digests: dict[str, str] = {}  # of inputs that are no single file, by their keys
        self._readers: list[Reader] = []
        self._streams = contextlib.ExitStack()
        self._writers: list[Writer] = []
        self._opened: dict[Path, os.stat_result] = {}
        self._reserved: dict[Path, Draft] = {}
        self._drafts: list[list[Draft]] = []  # of each output, its samples before its header

    def note(self, message: str) -> None:
        """Tells what was chosen or done."""
        say(self.program, message)

    def warn(self, message: str) -> None:
        """Tells of a doubt that does not stop the run."""
        say(self.program, f"warning: {message}")

    @property
    def is_dry_run(self) -> bool:
        return self._standard.dryrun

    @cached_property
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
        return self._track(Reader(_standard_input(), "standard input", "traces"))

    def inherit_stdin(self) -> None:
        """For a program that is a filter only with some parameters: outputs keep its header."""
        self._inherits = True

    def read_instead(self, reader: Reader) -> None:
        """Have a view of standard input take its place."""
        vars(self).update(cut_axis=self.cut_axis, stdin=reader)

    def open(self, key: str, path: Path) -> Reader:
        """The input that the parameter `key` names."""
        if provided := self.provided.get(path):
            provided.seek(0)
            return provided
        return self._track(Reader(self._open_input(key, path), f"{key}={path}", "numbers"))

    def open_any(self, key: str, path: Path) -> Reader | io.BufferedReader:
        """The same if it is RSF; else its bytes, from the first. It may be a pipe."""
        stream = self._open_input(key, path)
        if not is_rsf(path, stream):
            return stream
        return self._track(Reader(stream, f"{key}={path}", "numbers"))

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
        if opener := self.diverted.get(path):
            return opener(axes, dtype, keys or {})
        _require_name_for_rsf(path)
        return self._output(axes, dtype, keys, path)

    def _output(
        self,
        axes: Sequence[Axis],
        dtype: DTypeLike,
        keys: Mapping[str, Value] | None,
        path: Path | None,
    ) -> Writer:
        inherit = self.stdin.header if self._inherits else None
        if path is None and self._standard.piece and self.cut_axis:
            for joined in self._standard.piece[1:]:
                require_joinable(self.cut_axis, joined, axes)
        stream, sample_file = self._named(path) if path else self._standard_output()
        writer = Writer(
            stream,
            axes,
            dtype=dtype,
            keys=keys,
            inherit=inherit,
            sample_file=sample_file,
            program=self.program,
            marks=self.in_use.marks,
        )
        self._writers.append(writer)
        if self.is_dry_run and path is None:
            raise _DryRunOver
        return writer

    def begin_report(self) -> None:
        """In place of `output`, before text goes to `show`. Under --dryrun=y it ends the run."""
        if (out := self._standard.out) not in (None, "stdout") and not self._flow_out:
            raise InputError(f"out={out} is for samples, and a report has none; write > {out}")
        self._require_settled_inputs()
        self.in_use.require_free_stdout()
        self.end_dry_run()

    def show(self, text: str) -> None:
        """A piece of that report."""
        show(text)

    def end_dry_run(self) -> None:
        if self.is_dry_run:
            raise _DryRunOver

    def reserve(self, path: Path) -> None:
        """An output that can be opened only later, so that a wrong name is refused at once."""
        self.in_use.add_output(path, str(path))
        try:
            self._reserved[path] = Draft(path)
        except OSError as error:
            raise InputError(
                f"cannot write {path}: {error.strerror}; check the path and its permissions"
            ) from None
        self._drafts.append([self._reserved[path]])

    def write_file(self, path: Path, content: bytes) -> None:
        """An output that is not RSF."""
        with io.BufferedWriter(self._draft_for(path).stream) as stream:
            stream.write(content)

    def open_file(self, path: Path) -> io.FileIO:
        """The same, for one that is written in any order."""
        if not (draft := self._draft_for(path)).is_regular:
            raise InputError(f"{path} is no file; this output cannot go to a pipe or a device")
        return draft.stream

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> bool:
        for reader in self._readers:
            reader.close()
        self._streams.close()
        with contextlib.ExitStack() as always, contextlib.ExitStack() as on_failure:
            for draft in chain.from_iterable(self._drafts):
                always.callback(draft.discard)
            for writer in self._writers:
                on_failure.callback(writer.discard)
            if kind in (None, _DryRunOver, FailedGathersError):
                is_dry = kind is _DryRunOver
                for writer in self._writers:
                    writer.complete(header_only=is_dry)
                done = (drafts for drafts in self._drafts if self._is_kept(drafts, is_dry))
                commit_together(list(chain.from_iterable(done)))
                on_failure.pop_all()
        return kind is _DryRunOver

    def _is_kept(self, drafts: list[Draft], is_dry_run: bool) -> bool:
        """A dry run replaces only the samples of standard output, whose header is gone already."""
        if drafts[-1] in self._reserved.values():  # never written
            return False
        return not is_dry_run or len(drafts) == 1 or not any(draft.replaces for draft in drafts)

    def _open_input(self, key: str, path: Path) -> io.BufferedReader:
        stream = self._streams.enter_context(open_input(path, f"cannot read {key}={path}"))
        self.inputs[key], self._opened[path] = path, os.fstat(stream.fileno())
        self.in_use.add_inputs([self._opened[path]])
        return stream

    def _track(self, reader: Reader) -> Reader:
        self._readers.append(reader)
        if self._writers:
            raise RuntimeError("every input must be opened before the first output")
        self.in_use.add_reader(reader)
        return reader

    def _require_settled_inputs(self) -> None:
        """What an earlier stage is to replace is left from another run."""
        if not any(reader.is_piped for reader in self._readers):
            return
        for key, path in self.inputs.items():
            is_file = stat.S_ISREG(self._opened[path].st_mode)
            if is_file and (is_being_written(path) or not is_among(path, [self._opened[path]])):
                raise InputError(
                    f"{key}={path} is being written by another program; run that one to its end "
                    "first, and not in the same pipe"
                )

    def _draft_for(self, path: Path) -> Draft:
        if path not in self._reserved:
            self.reserve(path)
        return self._reserved.pop(path)

    def _named(self, path: Path) -> tuple[io.FileIO, Draft | None]:
        """The stream for the header, and the file of the samples unless they are packed."""
        header = self._draft_for(path)
        if not header.is_regular:
            return header.stream, None
        samples = self._usual_sample_file(name_of_path(path))
        self._drafts[self._drafts.index([header])].insert(0, samples)
        return header.stream, samples

    def _standard_output(self) -> tuple[io.FileIO, Draft | None]:
        if sys.stdout is None or os.isatty(_STDOUT):
            raise InputError("the output has nowhere to go; add > out.rsf or a pipe")
        self._require_settled_inputs()
        self.in_use.require_free_stdout()
        widen(_STDOUT)
        stream, out = io.FileIO(_STDOUT, "w", closefd=False), self._standard.out
        header = os.fstat(_STDOUT)
        if stat.S_ISFIFO(header.st_mode) or stat.S_ISSOCK(header.st_mode) or out == "stdout":
            return stream, None
        _require_name_for_rsf(os.path.realpath("/dev/stdout"))
        if out:
            if is_among(out, [header]):
                raise InputError(
                    f"out={out} is the header itself; out=stdout packs both in one file"
                )
            self.in_use.add_output(out, f"out={out}")
            if self.is_dry_run and os.path.isfile(out):  # a header must not name older samples
                return stream, None
            samples = draft_of_samples(out)
        elif stat.S_ISREG(header.st_mode):
            samples = self._usual_sample_file(name_of_open_file(header))
        else:  # /dev/null
            return stream, None
        self._drafts.insert(0, [samples])
        return stream, samples

    def _usual_sample_file(self, header: str | None) -> Draft:
        prefix = data_path(self._standard.datapath)
        name = sample_file_for(header, self.program, prefix, self.in_use)
        self.in_use.add_output(name, name)
        # The user has not named this file, so a link there must not lead to another's samples.
        return draft_of_samples(name, follow=False)


def _require_name_for_rsf(path: str | Path | None) -> None:
    if path and is_named_as_tape(path):
        raise InputError(
            f"{os.path.basename(path)} would hold RSF; end its name in .rsf, or write SEG-Y with "
            "otape="
        )


def input_is_waiting() -> bool:
    return sys.stdin is not None and not sys.stdin.isatty() and bool(_standard_input().peek(1))


def _standard_input() -> io.BufferedReader:
    stream = sys.stdin.buffer
    assert isinstance(stream, io.BufferedReader)
    return stream
