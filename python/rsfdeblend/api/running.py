"""Runs a program in this process, on arrays. So a function has its defaults and its results."""

import gc
import os
import warnings
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from threading import Lock
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401 (loaded during a run, its BLAS would keep one thread for good)
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from rsfdeblend import address_space, catalog
from rsfdeblend.api.arguments import Arguments
from rsfdeblend.api.dataset import Dataset, with_header
from rsfdeblend.api.in_memory import MemoryCall
from rsfdeblend.api.sources import INPUT, file_of
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import FailedGathersError, InputError
from rsfdeblend.options import SeparationOptions
from rsfdeblend.rsf import Program
from rsfdeblend.tape.listing import is_tape

_NO_TRACES = np.zeros((1, 1), np.float32)  # standard input, beside SEG-Y
_CALLER = 3  # frames above `run`: the function, and then who called it
_BLENDING = "sfblend", "sfpseudodeblend"  # their models are traces too


def run(
    name: str,
    data: object,
    dt: float | None,
    given: Mapping[str, object],
    load: Callable[[str], Program[Any]] = catalog.load,
) -> Dataset:
    """The standard output of the program `name`, for those parameters."""
    callback, given = given.get("callback"), {**given, "callback": None}
    address_space.require_room()
    address_space.economise()
    with _AS_A_GUEST:
        program = load(name)
        if (path := file_of(data, INPUT)) and is_tape(path):
            if dt is not None:
                raise InputError("SEG-Y says how it is sampled; leave dt= out")
            data, dt, given = _NO_TRACES, 1.0, {**given, "tape": path}
        elif given.get("tape") is not None:
            raise InputError("tape= is not a parameter here; give the SEG-Y in place of the data")
        arguments = Arguments(program.options, data, dt, given)
        call = MemoryCall(name, arguments, given.get("verb") is True)
        if callback is not None:
            call.callback = _relayed(callback, arguments)
        failed, raised = None, None
        try:
            with call:
                try:
                    program.run(arguments.options(), call)
                except FailedGathersError as error:
                    failed = error
                made = dict(call.made)
                if None in made and data is not _NO_TRACES and name != "sfshotcheck":
                    made = _in_callers_shape(name, made, arguments.data, given)
                call.save(made)
        except ForTheCaller as carrier:
            raised = carrier.args[0]
        finally:
            for message in call.warnings:
                warnings.warn(message, stacklevel=_CALLER)
    if raised is not None:
        raise raised
    result = made.pop(None) if None in made else np.zeros(0, np.float32).view(Dataset)  # otape=
    result.notes = tuple(call.notes)
    result.outputs = {arguments.keys[path]: one for path, one in made.items() if path}
    if failed:
        failed.result = result
        raise failed
    return result


class ForTheCaller(BaseException):
    """Carries an exception past all that would reword it, or take it for their own."""


def _relayed(callback: object, arguments: Arguments) -> Callable[[int, Samples], None]:
    if not callable(callback):
        raise InputError("callback= must be a function, which takes (iteration, estimate)")
    options = arguments.options()
    if not isinstance(options, SeparationOptions) or getattr(options, "adj", None) is not None:
        raise InputError("callback= is for a function that iterates; leave it out")
    errors = np.geterr()  # the solvers silence some

    def relay(iteration: int, estimate: Samples) -> None:
        try:
            with np.errstate(**errors):
                shape = estimate.shape if options.tape else _shape_like(estimate, arguments.data)
                callback(iteration, estimate.reshape(shape))
        except Exception as error:
            raise ForTheCaller(error) from None

    return relay


def _in_callers_shape(
    name: str, made: Mapping[Path | None, Dataset], data: Dataset, given: Mapping[str, object]
) -> dict[Path | None, Dataset]:
    """Models and images keep their axes, even those of length 1. One gather's curve has one."""
    made = {path: _without_caption(one) for path, one in made.items()}
    traces = made[None].shape if given.get("adj") is None or name in _BLENDING else None
    return {
        path: _shaped_like(one, data) if one.shape == traces else one for path, one in made.items()
    }


def _without_caption(made: Dataset) -> Dataset:
    """A curve's header has a second axis for its caption alone, if there is only one gather."""
    assert made.header is not None
    is_curve = made.header.axis(1).label == "Iteration" and made.shape[:-1] == (1,)
    return with_header(made.reshape(-1), made.header) if is_curve else made


def _shaped_like(made: Dataset, data: Dataset) -> Dataset:
    assert made.header is not None
    return with_header(made.reshape(_shape_like(made, data)), made.header)


def _shape_like(made: NDArray[Any], data: Dataset) -> tuple[int, ...]:
    """Programs add and drop slow axes of length 1, which in NumPy would change the shape."""
    return (1,) * _leading_ones(data) + made.shape[_leading_ones(made) :]


def _leading_ones(array: NDArray[Any]) -> int:
    return next((axis for axis, n in enumerate(array.shape) if n > 1), array.ndim - 1)


class _Guests:
    """A program owns its process: it holds BLAS to one thread, and rests the garbage collector.

    The caller's own work, and the programs that it starts, need both back. Calls in several threads
    overlap, so the first saves the state and the last restores it.
    """

    def __init__(self) -> None:
        self._lock, self._count, self._undo = Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if self._count == 0:
                self._undo.callback(gc.set_threshold, *gc.get_threshold())
                self._undo.callback(_restore_thread_counts, _thread_counts())
                self._undo.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
            self._count += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._count -= 1
            if self._count == 0:
                self._undo.close()


_AS_A_GUEST = _Guests()


def _restore_thread_counts(before: Mapping[str, str]) -> None:
    for key in _thread_counts().keys() - before.keys():
        os.environ.pop(key, None)
    os.environ.update(before)


def _thread_counts() -> dict[str, str]:
    return {key: value for key, value in os.environ.items() if key.endswith("_THREADS")}


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()
