"""Lets threads take turns in the interpreter without falling asleep.

Between two kernels a thread runs a few microseconds of Python. Another thread that wants the GIL
just then is put to sleep, and takes up to a hundred microseconds to wake: on small gathers that
cost most of the gain from a second thread. So the kernels of the iteration call `end_turn` first
and `await_turn` last, and wait for each other by spinning on a flag.

The flag is only a hint. The wait is bounded, and the GIL alone protects the interpreter.
"""

import ctypes
from typing import Any

from llvmlite import binding, ir
from numba import types

from rsfdeblend.kernels.compiling import helper
from rsfdeblend.kernels.simd import Emitter, instruction

_MOST_SPINS = 1_000_000  # about 0.3 ms
_SYMBOL, _WORD = "rsfdeblend_turn_is_taken", ir.IntType(32)
_TAKEN = ctypes.c_int32(0)
binding.add_symbol(_SYMBOL, ctypes.addressof(_TAKEN))


def _flag(emit: Emitter) -> Any:
    module = emit.builder.module
    return module.globals.get(_SYMBOL) or ir.GlobalVariable(module, _WORD, _SYMBOL)


@instruction(types.int32, types.int32)
def _exchange(emit: Emitter, value: Any) -> Any:
    return emit.builder.atomic_rmw("xchg", _flag(emit), value, "monotonic")


@instruction(types.int32)
def _peek(emit: Emitter) -> Any:
    return emit.builder.load_atomic(_flag(emit), "monotonic", 4)


def step_aside() -> None:
    """`end_turn` for Python code that is about to wait."""
    _TAKEN.value = 0


@helper
def end_turn() -> None:
    _exchange(0)


@helper
def await_turn() -> None:
    for _ in range(_MOST_SPINS):
        if not _peek() and not _exchange(1):
            break
