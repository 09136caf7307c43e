"""From a function's arguments to the parameters and the input files of its program."""

import os
from collections.abc import Mapping
from math import isclose
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsfdeblend import ranges
from rsfdeblend.api.dataset import Dataset, as_dataset, header_of, is_slice, with_header
from rsfdeblend.api.sources import INPUT, array_of, file_of
from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Header
from rsfdeblend.rsf.header import PRECISION
from rsfdeblend.rsf.options import Parameter, parameters_of, parse_options
from rsfdeblend.rsf.reader import Content
from rsfdeblend.rsf.spelling import advice_on_unknown_key, meant_by

_NEED_FILES = {"scheduler", "workers", "checkpoint"}
_AXIS_NUMBERS = {"along", "shotaxis"}
_IN_TIME = {"wavelet", "code", "pilot", "dat", "blended"}  # sampled like the data
_PER_TRACE = {"mask", "offset", "yoffset", "sx", "sy", "gx", "gy", "weight", "mute"}


class Arguments:
    """`given` are the parameters of the class `options`; None leaves one out.

    Attributes:
        data: standard input.
        arrays: the inputs that are not files, under the names that stand for them.
        wanted: the names that stand for the outputs which were asked for by True.
        keys: the key that each of those names, and each real path, was given for.
        files: those that the arrays and the numbers were read from.
    """

    def __init__(
        self, options: type[Any], data: object, dt: float | None, given: Mapping[str, object]
    ) -> None:
        self._options = options
        self.files: list[os.stat_result] = []
        self.data = traces_of(self._read(data, INPUT, "traces"), dt)
        self.arrays: dict[Path, Dataset] = {}
        self.wanted: set[Path] = set()
        self.keys: dict[Path, str] = {}
        given = {key: value for key, value in given.items() if value is not None}
        header = header_of(self.data) or Header()
        self._is_recording = bool(header.integer("blend_version") or {"nt", "starts"} & {*given})
        placed = {"tref", "starts", "tfile", "tape"} & {*given} or "tref" in header
        if {"nt", "times"} <= {*given} and not placed and not file_of(data, INPUT):
            raise InputError(
                "an array does not say when its recording begins; give tref=, which is "
                "times.min() for what blend made"
            )
        declared = {key: one for one in parameters_of(options) for key in one.spellings}
        # One thread, because with more the programs may fork, which a notebook does not expect.
        self._settings = {"threads": "1"}
        for key, value in given.items():
            if key not in declared:
                advice = advice_on_unknown_key(meant_by(key, declared))
                raise InputError(f"{key}= is not a parameter; {advice}")
            if key in _NEED_FILES:
                raise InputError(f"{key}= is for surveys on disk; run the program itself")
            spell = self._path if declared[key].kind is Path else self._text
            if (text := spell(key, value, declared[key])) is not None:
                self._settings[key] = text

    def options(self) -> Any:
        return parse_options(self._options, self._settings)

    def _path(self, key: str, value: object, parameter: Parameter) -> str | None:
        path, is_output = file_of(value, f"{key}="), parameter.is_output
        if is_output and value is False:
            return None
        if path is None:
            path = Path(f"<{key}>")
            if is_output and value is True:
                self.wanted.add(path)
            elif is_output:
                raise InputError(f"{key}= is an output; give True, or a path to write it to")
            else:
                self.arrays[path] = self._array(key, value, {*parameter.spellings})
        self.keys[path] = key
        return str(path)

    def _array(self, key: str, value: object, spellings: set[str]) -> Dataset:
        name = f"{key}="
        array, dataset = array_of(value, name), self._read(value, name)
        if spellings & _IN_TIME:
            return _with_interval(dataset, self.data.axes[0].d)
        # RSF ignores axes of length 1, and would take a column of receivers for the shots.
        is_short = array.ndim == 0 or (1 in array.shape and array.size > array.shape[-1])
        if spellings & _PER_TRACE and is_short and (header_of(value) is None or is_slice(value)):
            return Dataset(self._broadcast(name, array))
        return dataset

    def _read(self, source: object, name: str, content: Content = "numbers") -> Dataset:
        dataset = as_dataset(source, name, content)
        self.files += dataset.header.files if dataset.header else ()
        return dataset

    def _text(self, key: str, value: object, parameter: Parameter) -> str:
        """As on a command line, so that the program's own parser checks it."""
        if isinstance(value, str) and (parameter.kind is str or not value.endswith(".rsf")):
            return value
        return _spelled(key, value, np.asarray(self._read(value, f"{key}=")).ravel(), parameter)

    def _broadcast(self, name: str, array: NDArray[Any]) -> NDArray[Any]:
        if self._is_recording:
            raise InputError(
                f"{name} of shape {array.shape} cannot be broadcast against a recording; "
                "give one value per shot, or per trace of the result"
            )
        try:
            return np.broadcast_to(array, self.data.shape[:-1])
        except ValueError:
            raise InputError(
                f"{name} of shape {array.shape} does not fit {self.data.shape[:-1]} traces"
            ) from None


def traces_of(data: object, dt: float | None, name: str = INPUT) -> Dataset:
    """With the sample interval in their header."""
    traces = as_dataset(data, name, "traces")
    own = traces.axes[0].d if traces.header and "d1" in traces.header else None
    if dt is None:
        if own is None:
            raise InputError(f"{name} does not say how it is sampled; give dt=, in seconds")
        return traces
    if not (isinstance(dt, Real) and 0 < float(dt) < np.inf):
        raise InputError("dt= must be one positive number, the sample interval in seconds")
    ranges.DURATION.require(dt=float(dt))
    if own is not None and not isclose(own, dt, rel_tol=PRECISION):
        raise InputError(f"dt={dt:g}, but the header of {name} has d1={own:g}; leave dt= out")
    return _with_interval(traces, dt)


def _with_interval(traces: Dataset, dt: float) -> Dataset:
    assert traces.header is not None
    if "d1" in traces.header:
        return traces
    # str gives a float32 its shortest digits: 0.004, and not 0.0040000002, which drifts.
    return with_header(traces, Header(traces.header.extended("python", {"d1": float(str(dt))})))


def _spelled(key: str, value: object, values: NDArray[Any], parameter: Parameter) -> str:
    if key in _AXIS_NUMBERS:
        values = abs(values)
        if values.min() < 2:
            raise InputError(
                f"{key}={value} must name trace axes: 2, 3, ... as in RSF, or -2, -3, ... as in "
                "NumPy"
            )
    if len(values) > 1 and not parameter.is_list:
        raise InputError(f"{key}= takes one value, not {len(values)}")
    if parameter.kind is not bool and isinstance(value, bool):
        raise InputError(f"{key}={value} is no switch; give a value ({parameter.declared.help})")
    return ",".join(str(number).removesuffix(".0") for number in values)
