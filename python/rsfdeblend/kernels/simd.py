"""Vectors of 16 float32 lanes for numba kernels.

They are LLVM vectors, so the inner loops do not depend on the auto-vectoriser: an operation is one
instruction with AVX-512, two with AVX2 and four with NEON. Vectors support + - * / and negation.
Offsets count float32 elements from the start of a contiguous array, and are not checked.
"""

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from math import prod
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import ConcreteTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, register_model

from rsfdeblend.arrays import Samples
from rsfdeblend.kernels.compiling import helper

LANES = 16
Vector = Any  # exists only inside kernels

FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INT32, _VOID = ir.IntType(32), ir.VoidType()
_INTEGERS = ir.VectorType(_INT32, LANES)
_FLAGS = ("contract", "nsz")


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name=f"float32x{LANES}")


vector = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, front_type: Any) -> None:
        super().__init__(manager, front_type, FLOATS)


def aligned_zeros(*shape: int) -> Samples:
    """Zeros that begin on a cache line. A vector that straddles two costs twice as much."""
    return _aligned(np.zeros(prod(shape) + LANES, np.float32), shape)


def aligned_empty(*shape: int) -> Samples:
    return _aligned(np.empty(prod(shape) + LANES, np.float32), shape)


def _aligned(raw: Samples, shape: tuple[int, ...]) -> Samples:
    first = -raw.__array_interface__["data"][0] // raw.itemsize % LANES
    return raw[first : first + prod(shape)].reshape(shape)


@helper
def scratch(size: int) -> Samples:
    """Uninitialised room on a cache line, for use within a kernel."""
    raw = np.empty(size + LANES, np.float32)
    first = -np.intp(raw.ctypes.data) // 4 % LANES
    return raw[first : first + size]


class Emitter:
    """Writes vector instructions into the kernel that is being compiled."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder = context, builder

    def constant(self, value: float | Sequence[float]) -> Any:
        values = value if isinstance(value, Sequence) else [value] * LANES
        return ir.Constant(FLOATS, [ir.Constant(ir.FloatType(), float(v)) for v in values])

    def apply(self, name: str, *operands: Any) -> Any:
        """One of fadd, fsub, fmul, fdiv and fneg."""
        return getattr(self.builder, name)(*operands, flags=_FLAGS)

    def shuffle(self, first: Any, second: Any, lanes: Sequence[int]) -> Any:
        """Pick `lanes` from the two vectors laid end to end."""
        return self.builder.shuffle_vector(first, second, ir.Constant(_INTEGERS, list(lanes)))

    def splat(self, scalar: Any) -> Any:
        empty = ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined)
        return self.shuffle(
            self.builder.insert_element(empty, scalar, _INT32(0)), empty, [0] * LANES
        )

    def greater(self, a: Any, b: Any) -> Any:
        return self.builder.fcmp_ordered(">", a, b)

    def any_greater(self, a: Any, b: Any) -> Any:
        bits = self.builder.bitcast(self.greater(a, b), ir.IntType(LANES))
        return self.builder.icmp_unsigned("!=", bits, bits.type(0))

    def maximum(self, a: Any, b: Any) -> Any:
        return self.builder.select(self.greater(a, b), a, b)

    def fold(self, value: Any, combine: Callable[[Any, Any], Any]) -> Any:
        """All lanes combined pairwise into one scalar."""
        for distance in (8, 4, 2, 1):
            value = combine(value, self.shuffle(value, value, [k ^ distance for k in range(LANES)]))
        return self.builder.extract_element(value, _INT32(0))

    def whole_parts(self, value: Any) -> list[Any]:
        """Each lane, which must not be negative, truncated to a scalar offset.

        They pass through memory, since a load is quicker than picking a lane. Atomic loads keep
        LLVM from undoing that.
        """
        builder = self.builder
        room = cgutils.alloca_once(builder, _INTEGERS)
        builder.store(builder.fptosi(value, _INTEGERS), room)
        first = builder.bitcast(room, _INT32.as_pointer())
        lanes = (builder.gep(first, [_INT32(lane)]) for lane in range(LANES))
        loaded = (builder.load_atomic(lane, "monotonic", 4) for lane in lanes)
        return [builder.zext(whole, self.context.get_value_type(types.intp)) for whole in loaded]

    def index(self, *terms: Any) -> Any:
        """The sum of offsets: constants, values of the kernel, and pairs of them to multiply."""
        integer = self.context.get_value_type(types.intp)

        def value(term: Any) -> Any:
            if isinstance(term, tuple):
                return self.builder.mul(*map(value, term))
            return integer(term) if isinstance(term, int) else term

        return reduce(self.builder.add, map(value, terms))

    def broadcast(self, start: Any, offset: Any) -> Any:
        return self.splat(self.builder.load(self.builder.gep(start, [offset])))

    def address(self, start: Any, offset: Any) -> Any:
        return self.builder.bitcast(self.builder.gep(start, [offset]), FLOATS.as_pointer())

    def load(self, start: Any, offset: Any) -> Any:
        return self.builder.load(self.address(start, offset), typ=FLOATS, align=4)

    def store(self, start: Any, offset: Any, value: Any) -> None:
        self.builder.store(value, self.address(start, offset), align=4)

    def whole_or_tail(self, offset: Any, begin: Any, end: Any) -> Any:
        """The two branches for a vector at `offset`: it lies in [begin, end), or not all of it."""
        compare, last = self.builder.icmp_signed, self.index(end, -LANES)
        whole = self.builder.and_(compare("<=", begin, offset), compare("<=", offset, last))
        return self.builder.if_else(whole, likely=True)

    def span(self, start: Any, offset: Any, begin: Any, end: Any) -> tuple[Any, Any, Any]:
        """The address of the vector at `offset`, and [begin, end) counted from its first lane."""
        low, high = self.builder.sub(begin, offset), self.builder.sub(end, offset)
        return self.address(start, offset), low, high

    def between(self, low: Any, high: Any) -> Any:
        """The mask of the lanes from `low` up to `high`; either may lie outside the vector."""
        builder, lanes = self.builder, ir.Constant(_INTEGERS, list(range(LANES)))
        compare = builder.icmp_signed

        def narrowed(lane: Any) -> Any:
            for symbol, limit in ("<", lane.type(0)), (">", lane.type(LANES)):
                lane = builder.select(compare(symbol, lane, limit), limit, lane)
            return self.splat(builder.trunc(lane, _INT32))

        return builder.and_(
            compare(">=", lanes, narrowed(low)), compare("<", lanes, narrowed(high))
        )

    def call(self, name: str, result: Any, *operands: Any) -> Any:
        kind = ir.FunctionType(result, [operand.type for operand in operands])
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, operands)

    def call_apart(self, body: Callable[..., None], result: Any, *operands: Any) -> Any:
        """Call a function that `body(emitter, *operands)` writes, and that is never inlined."""
        module, name = self.builder.module, f"rsfdeblend{body.__name__}"
        if name not in module.globals:
            kind = ir.FunctionType(result, [operand.type for operand in operands])
            function = ir.Function(module, kind, name)
            function.linkage = "internal"
            function.attributes.add("noinline")
            body(Emitter(self.context, ir.IRBuilder(function.append_basic_block())), *function.args)
        return self.builder.call(module.globals[name], operands)


def instruction(result: Any, *kinds: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make `emit(emitter, *operands)` callable from kernels.

    `kinds` are the operands' numba types, to which they are cast. `types.Array` stands for a
    contiguous float32 array, which `emit` receives as the address of its first element. `int`
    stands for a constant of the kernel, which `emit` receives as a Python integer.
    """

    def register(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            operands = []
            values = cgutils.unpack_tuple(builder, arguments[0])
            for kind, given, value in zip(kinds, signature.args[0], values, strict=True):
                if kind is types.Array:
                    operands.append(context.make_array(given)(context, builder, value).data)
                elif kind is int:
                    operands.append(given.literal_value)
                else:
                    operands.append(context.cast(builder, value, given, kind))
            value = emit(Emitter(context, builder), *operands)
            return context.get_dummy_value() if value is None else value

        def resolve(_context: Any, *given: Any) -> Any:
            for kind, actual in zip(kinds, given, strict=True):
                if kind is types.Array and (actual.dtype != types.float32 or actual.layout != "C"):
                    return None
                if kind is int and not isinstance(actual, types.IntegerLiteral):
                    return None
            return result(types.StarArgTuple(given)), generate

        resolve.__name__, resolve.__doc__ = emit.__name__, emit.__doc__
        return intrinsic(prefer_literal=int in kinds)(resolve)

    return register


@instruction(vector, types.Array, types.intp)
def load(emit: Emitter, array: Any, offset: Any) -> Any:
    return emit.load(array, offset)


@instruction(types.void, types.Array, types.intp, vector)
def store(emit: Emitter, array: Any, offset: Any, value: Any) -> None:
    emit.store(array, offset, value)


@instruction(vector, types.Array, types.intp, types.intp, types.intp)
def load_within(emit: Emitter, array: Any, offset: Any, begin: Any, end: Any) -> Any:
    """Like `load`, but elements outside [begin, end) are not touched and read as zero."""
    builder = emit.builder
    with emit.whole_or_tail(offset, begin, end) as (whole, tail):
        with whole:
            plain = emit.load(array, offset), builder.block
        with tail:
            span = emit.span(array, offset, begin, end)
            masked = emit.call_apart(_load_tail, FLOATS, *span), builder.block
    value = builder.phi(FLOATS)
    value.add_incoming(*plain)
    value.add_incoming(*masked)
    return value


@instruction(types.void, types.Array, types.intp, vector, types.intp, types.intp)
def store_within(emit: Emitter, array: Any, offset: Any, value: Any, begin: Any, end: Any) -> None:
    """Like `store`, but elements outside [begin, end) are not touched."""
    with emit.whole_or_tail(offset, begin, end) as (whole, tail):
        with whole:
            emit.store(array, offset, value)
        with tail:
            emit.call_apart(_store_tail, _VOID, value, *emit.span(array, offset, begin, end))


# NEON has no masked loads and stores, and LLVM makes a branch for each lane in their place. So only
# a vector that crosses a bound is masked, and by these two functions, which stay out of the loops.
def _load_tail(emit: Emitter, address: Any, low: Any, high: Any) -> None:
    operands = address, _INT32(4), emit.between(low, high), emit.constant(0)
    emit.builder.ret(emit.call(f"llvm.masked.load.v{LANES}f32.p0", FLOATS, *operands))


def _store_tail(emit: Emitter, value: Any, address: Any, low: Any, high: Any) -> None:
    operands = value, address, _INT32(4), emit.between(low, high)
    emit.call(f"llvm.masked.store.v{LANES}f32.p0", _VOID, *operands)
    emit.builder.ret_void()


@instruction(types.void, types.Array, types.intp)
def prefetch(emit: Emitter, array: Any, offset: Any) -> None:
    """A cache line, into the second-level cache. The offset may lie outside the array."""
    flags = [_INT32(flag) for flag in (0, 2, 1)]
    emit.call("llvm.prefetch.p0", _VOID, emit.address(array, offset), *flags)


@instruction(vector, types.float32)
def splat(emit: Emitter, scalar: Any) -> Any:
    """The scalar in every lane."""
    return emit.splat(scalar)


@instruction(vector, types.float32)
def counting_from(emit: Emitter, first: Any) -> Any:
    """first, first + 1, ..., first + 15."""
    return emit.apply("fadd", emit.splat(first), emit.constant(range(LANES)))


@instruction(vector, vector)
def nearest(emit: Emitter, value: Any) -> Any:
    return emit.call(f"llvm.rint.v{LANES}f32", FLOATS, value)


@instruction(vector, vector, vector)
def maximum(emit: Emitter, a: Any, b: Any) -> Any:
    return emit.maximum(a, b)


@instruction(vector, vector)
def sqrt(emit: Emitter, value: Any) -> Any:
    return emit.call(f"llvm.sqrt.v{LANES}f32", FLOATS, value)


@instruction(vector, vector, vector, vector, vector)
def where_greater(emit: Emitter, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return emit.builder.select(emit.greater(a, b), then, otherwise)


@instruction(types.float32, vector)
def lane_sum(emit: Emitter, value: Any) -> Any:
    return emit.fold(value, lambda a, b: emit.apply("fadd", a, b))


@instruction(types.float32, vector)
def lane_max(emit: Emitter, value: Any) -> Any:
    return emit.fold(value, emit.maximum)


@instruction(types.void, *(types.Array, types.intp, types.intp) * 2)
def transpose(
    emit: Emitter, source: Any, at: Any, step: Any, target: Any, to: Any, stride: Any
) -> None:
    """Copy 16 vectors so that lane j of vector k becomes lane k of vector j."""
    rows = [emit.load(source, emit.index(at, (step, k))) for k in range(LANES)]
    for bit in (1, 2, 4, 8):  # swap this bit of the lane number with that of the row number
        low = [LANES + (j ^ bit) if j & bit else j for j in range(LANES)]
        high = [LANES + j if j & bit else j | bit for j in range(LANES)]
        rows = [
            emit.shuffle(rows[k & ~bit], rows[k | bit], high if k & bit else low)
            for k in range(LANES)
        ]
    for k, row in enumerate(rows):
        emit.store(target, emit.index(to, (stride, k)), row)


@helper
def clear(array: Samples, begin: int, end: int) -> None:
    """Zero whole vectors, from `begin` until `end` is covered."""
    for at in range(begin, end, LANES):
        store(array, at, splat(0.0))


def _define_operator(symbol: Callable[..., Any], name: str, count: int) -> None:
    @infer_global(symbol)
    class _Typing(ConcreteTemplate):  # type: ignore[misc]
        cases = (signature(vector, *[vector] * count),)

    @lower_builtin(symbol, *[_VectorType] * count)  # type: ignore[untyped-decorator]
    def _lower(context: Any, builder: Any, _signature: Any, operands: Any) -> Any:
        return Emitter(context, builder).apply(name, *operands)


for _symbols, _name in (
    ((operator.add, operator.iadd), "fadd"),
    ((operator.sub, operator.isub), "fsub"),
    ((operator.mul, operator.imul), "fmul"),
    ((operator.truediv, operator.itruediv), "fdiv"),
):
    for _symbol in _symbols:
        _define_operator(_symbol, _name, 2)
_define_operator(operator.neg, "fneg", 1)
