"""SEG-Y in and out, for any program that takes trace headers.

tape= becomes what sfsegyread would give: samples for standard input, and a table for tfile=. A
recording is first combed as by sfpseudodeblend, into scratch files. So every program has one route,
and gives the same numbers from SEG-Y as from RSF. With pilot= the traces are only cut, since
harmonics and noise must be met before correlation.
"""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from rsfdeblend.apps.pseudodeblend.options import CombOptions
from rsfdeblend.arrays import Flags
from rsfdeblend.errors import FailedGathersError, InputError
from rsfdeblend.inputs.segy.headers import MOST_TRACES, TraceHeaders
from rsfdeblend.inputs.uncorrelated import UncorrelatedTraces
from rsfdeblend.options import GatherOptions, SeparationOptions
from rsfdeblend.rsf import Axis, Call, Header, Reader, Writer
from rsfdeblend.rsf.header import Value
from rsfdeblend.rsf.placement import SEGY_SUFFIXES, SU_SUFFIX, may_be_header
from rsfdeblend.runner.scratch import Scratch
from rsfdeblend.tape.fields import KEYS
from rsfdeblend.tape.listing import is_tape, listed_files
from rsfdeblend.tape.reader import TapeReader
from rsfdeblend.tape.writer import TapeWriter

Options = TypeVar("Options", bound=GatherOptions)

_COMBED_HEADERS = Path("<combed headers>")
# Combing uses the other keys up: the headers then hold the times and the places of the shots.
_KEPT_AFTER_COMBING = "gatherkey", "masknan", "threads", "check", "verb", "tape", "otape", "otfile"
_KEPT_CODES = "amp", "code", "pilot", "cycle"
_OF_OPERATORS = "adj", "mod", "dat"  # they mean something else in combing
_VALUES_AT_ONCE = 1 << 20


class Delivery(ExitStack):
    """The scratch files of a run. They last until this is closed."""

    def __init__(self, call: Call) -> None:
        super().__init__()
        self._call = call

    def open(self, key: str, path: Path, check: bool = True) -> tuple[TapeReader, Reader]:
        """The samples and the headers of the SEG-Y that the parameter `key` names."""
        files = listed_files(key, str(path))
        self._call.in_use.add_inputs(files.values())
        tape = TapeReader(files, f"{key}={path}")
        if tape.count > MOST_TRACES:
            raise InputError(f"{tape.name} has over {MOST_TRACES} traces; split the survey")
        if check:
            tape.require_stated_formats()
        table = self._scratch(tape.name, (Axis(len(KEYS)), tape.axes[1]), np.int32, {})
        for rows in tape.header_rows():
            table.write(rows)
        return tape, table

    def combed(
        self, options: Options, data: Reader, table: Reader
    ) -> tuple[Options, Reader, Reader]:
        """A recording's combed traces and their headers, with the options that then apply."""
        from rsfdeblend.apps.pseudodeblend.segy import comb_by_headers  # the manual needs no numba

        call, made = self._call, dict[Path | None, Scratch]()
        shared = [field for field in fields(CombOptions) if hasattr(options, field.name)]
        shared = [field for field in shared if field.name not in _OF_OPERATORS]
        given: dict[str, Any] = {field.name: getattr(options, field.name) for field in shared}
        given |= {"otfile": _COMBED_HEADERS, "otape": None}
        comb = CombOptions(**given)
        for path in None, _COMBED_HEADERS:
            call.diverted[path] = self._into(made, path, f"the combed {data.name}")
        cuts = comb_by_headers(comb, call, data, table, separates=True)
        call.diverted.clear()
        spent: dict[str, Any] = {
            f.name: f.default for f in shared if f.name not in _KEPT_AFTER_COMBING + _KEPT_CODES
        }
        for scratch in made.values():
            scratch.seek(0)
        spent["tfile"] = _COMBED_HEADERS
        options = replace(options, **spent)
        call.provided[_COMBED_HEADERS] = made[_COMBED_HEADERS]
        traces = UncorrelatedTraces(made[None], cuts) if cuts else made[None]
        return options, traces, made[_COMBED_HEADERS]

    def write_segy(
        self, output: Path | None, path: Path, table: Callable[[], Reader], like: Reader
    ) -> None:
        """Have that RSF `output` go to `path` instead, with the headers of the `table`."""
        call = self._call
        if path.suffix.lower() == SU_SUFFIX or may_be_header(path.suffix):
            raise InputError(f"{path} would hold SEG-Y; end its name in .sgy")

        def rows(first: int, count: int) -> NDArray[np.int32]:
            width = table().axes[0].n
            table().seek(first * width)
            return table().read(count * width, np.int32).reshape(count, width)

        def opener(axes: Sequence[Axis], *_: object) -> Writer:
            if output is None:
                call.end_dry_run()
            if call.is_dry_run:
                return self._scratch("", [Axis(1)], np.float32, {})
            first = like.files[0] if isinstance(like, TapeReader) else None
            return TapeWriter(call.open_file(path), axes, rows, first)

        call.diverted[output] = opener

    def table_of(self, tfile: Path) -> Reader:
        """One that can be read again."""
        reader = self._call.open("tfile", tfile)
        if reader.dtype.kind == "i":
            reader = self.seekable(reader, np.int32)
        self._call.provided[tfile] = reader
        return reader

    def seekable(self, reader: Reader, dtype: DTypeLike = np.float32) -> Reader:
        """It, or the copy of a pipe."""
        if reader.seekable:
            return reader
        return self.enter_context(closing(Scratch.copy_of(reader, dtype)))

    def kept(self, output: Path | None) -> Callable[[], Reader]:
        """Have that `output` go to a scratch file, and give a way to it."""
        made = dict[Path | None, Scratch]()
        self._call.diverted[output] = self._into(made, output, str(output or "the result"))
        return lambda: made[output]

    def _into(self, made: dict[Path | None, Scratch], path: Path | None, name: str) -> Any:
        def opener(axes: Sequence[Axis], dtype: DTypeLike, keys: Mapping[str, Value]) -> Writer:
            made[path] = self._scratch(name, axes, dtype, keys)
            return made[path]

        return opener

    def _scratch(
        self, name: str, axes: Sequence[Axis], dtype: DTypeLike, keys: Mapping[str, Value]
    ) -> Scratch:
        return self.enter_context(closing(Scratch(name, axes, dtype, keys)))


def delivered(run: Callable[[Any, Call], None]) -> Callable[[SeparationOptions, Call], None]:
    """The `run` of a separating program, which now takes SEG-Y, and recordings with headers."""

    def run_delivered(options: SeparationOptions, call: Call) -> None:
        if options.tfile is None:
            options.refuse(("otape", "otfile"), "needs the trace headers of tape= or tfile=")
            return run(options, call)
        with Delivery(call) as delivery:
            source, table = open_traces(options, call, delivery)
            if options.otape:  # a wrong name is refused before any work
                call.reserve(options.otape)
            if options.nt:
                options, combed, table = delivery.combed(options, source, table)
                call.read_instead(combed)
            if options.tape or isinstance(call.stdin, Scratch | UncorrelatedTraces):
                _name_headers(call.stdin, options.otfile)
            if options.checkpoint and isinstance(table, Scratch):
                call.digests["tfile"] = digest_of(table)
            for key, named in ("true", options.true), ("reference", options.reference):
                if named and is_tape(named):
                    given = table, *delivery.open(key, named, options.check)
                    shots = in_order_of(*given) if key == "true" else as_repeat_of(*given)[0]
                    call.provided[named] = shots
                    if options.checkpoint:
                        call.digests[key] = digest_of(shots)
            if options.otape:
                delivery.write_segy(None, options.otape, lambda: table, source)
            for path in options.remainders:
                if path.suffix.lower() in SEGY_SUFFIXES:
                    call.reserve(path)
                    delivery.write_segy(path, path, lambda: table, source)
            if options.otfile:
                call.reserve(options.otfile)
            try:
                run(options, call)
            except FailedGathersError:
                write_table(call, options.otfile, table)
                raise
            write_table(call, options.otfile, table)
            return None

    return run_delivered


def open_traces(
    options: GatherOptions | CombOptions, call: Call, delivery: Delivery
) -> tuple[Reader, Reader]:
    """The samples and the headers. The call then has them as standard input and tfile=."""
    assert options.tfile is not None
    if not options.tape:
        return call.stdin, delivery.table_of(options.tfile)
    tape, table = delivery.open("tape", options.tape, options.check)
    call.read_instead(tape)
    call.provided[options.tfile] = table
    return tape, table


def in_order_of(wanted: Reader, data: Reader, own: Reader) -> Reader:
    """`data`, which have their `own` headers, as the `wanted` headers list them."""
    from rsfdeblend.inputs.segy import matching  # loads SciPy

    return matching.in_order_of(TraceHeaders(wanted), data, TraceHeaders(own))


def as_repeat_of(wanted: Reader, data: Reader, own: Reader) -> tuple[Reader, Flags]:
    """The same for another survey, and which of the `wanted` traces that has."""
    from rsfdeblend.inputs.segy import matching  # loads SciPy

    return matching.as_repeat_of(TraceHeaders(wanted), data, TraceHeaders(own))


def write_table(call: Call, path: Path | None, table: Reader) -> None:
    if path:
        keys = {key: table.header.string(key) for key in table.header if _names_columns(key, table)}
        _copy(table, call.output(table.axes, dtype=np.int32, keys=keys, path=path).write)


def _name_headers(data: Reader, otfile: Path | None) -> None:
    """In head=, which the outputs inherit, and where Madagascar's programs look for them."""
    if otfile or "head" in data.header:
        text = data.header.extended("python", {"head": str(otfile or "")})
        data.header = Header(text, data.header.source)


def _names_columns(key: str, table: Reader) -> bool:
    own = (table.header.string(other) for other in table.header if other.startswith("key"))
    return key == "fraction" or key.startswith("key") or key in own


def digest_of(reader: Reader) -> str:
    digest = hashlib.sha256()
    _copy(reader, lambda values: digest.update(values.data))
    return digest.hexdigest()


def _copy(reader: Reader, write: Callable[[NDArray[Any]], None]) -> None:
    if reader.seekable:
        reader.seek(0)
    step = (_VALUES_AT_ONCE // reader.axes[0].n + 1) * reader.axes[0].n  # whole traces
    for done in range(0, reader.size, step):
        write(reader.read(min(step, reader.size - done)))
