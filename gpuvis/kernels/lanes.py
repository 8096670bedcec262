"""Sixteen numbers as one Numba value, with Python's operators.

A leaf of sixteen intervals or a row of a hundred samples is too short for the compiler's own
vectorisation, whose remainder loop then costs several times the read from memory. LLVM splits these
vectors for narrower processors. A plain number beside a vector counts for every lane, in the
vector's precision. Memory is addressed in elements from an array's start, without bounds checks.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16
SPAN = 8  # float64 in a cache line

_ELEMENTS = {"float64": ir.DoubleType(), "float32": ir.FloatType(), "bool": ir.IntType(1)}
_INDEX = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self, element: str) -> None:
        super().__init__(f"lanes of {element}")
        self.element = element


def _vector(kind: _Lanes) -> Any:
    return ir.VectorType(_ELEMENTS[kind.element], LANES)


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _vector(kind))


_WIDE, _NARROW, _MASK = map(_Lanes, _ELEMENTS)


def _indices(values: Any) -> Any:
    return ir.Constant(ir.VectorType(_INDEX, LANES), list(values))


def _repeat(builder: Any, number: Any) -> Any:
    zeros = ir.Constant(ir.VectorType(number.type, LANES), None)
    single = builder.insert_element(zeros, number, _INDEX(0))
    return builder.shuffle_vector(single, single, _indices([0] * LANES))


def _last_vector(kinds: Any) -> Any:
    return next((kind for kind in reversed(kinds) if isinstance(kind, _Lanes)), None)


def _on_vectors(build: Callable[..., Any]) -> Callable[..., Any]:
    """Return a code generator that gives `build` plain numbers as vectors, like the last one."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        like = _last_vector(signature.args)

        def as_vector(value: Any, kind: Any) -> Any:
            if isinstance(kind, _Lanes):
                return value
            number = context.cast(builder, value, kind, getattr(types, like.element))
            return _repeat(builder, number)

        return build(builder, *map(as_vector, values, signature.args))

    return generate


def _define(operation: Any, build: Callable[..., Any], result: Any = None) -> None:
    def typer(x: Any, y: Any) -> Any:
        return _last_vector((x, y)) and (result or _last_vector((x, y)))

    type_callable(operation)(lambda context: typer)
    for kinds in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
        lower_builtin(operation, *kinds)(_on_vectors(build))


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)
_define(operator.and_, ir.IRBuilder.and_)
_define(operator.or_, ir.IRBuilder.or_)
_define(operator.xor, ir.IRBuilder.xor)
_define(operator.lt, lambda b, x, y: b.fcmp_ordered("<", x, y), _MASK)
_define(operator.gt, lambda b, x, y: b.fcmp_ordered(">", x, y), _MASK)
_define(operator.eq, lambda b, x, y: b.fcmp_ordered("==", x, y), _MASK)
_define(operator.ge, lambda b, x, y: b.fcmp_ordered(">=", x, y), _MASK)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    liberties = ("reassoc", "nnan") if "reduce" in name else ()
    return builder.call(function, arguments, fastmath=liberties)


def _on_memory(build: Callable[..., Any], target: Any) -> Callable[..., Any]:
    """Return a code generator that gives `build` an array and a position as a `target` pointer."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        start = builder.gep(data, [values[1]])
        value = build(builder, builder.bitcast(start, target.as_pointer()), *values[2:])
        return context.get_dummy_value() if signature.return_type is types.none else value

    return generate


def _first(builder: Any, count: Any) -> Any:
    counts = _repeat(builder, builder.trunc(count, _INDEX))
    return builder.icmp_signed("<", _indices(range(LANES)), counts)


@intrinsic
def load(typing: Any, array: Any, at: Any) -> Any:
    generate = _on_memory(lambda b, place: b.load(place, align=4), _vector(_NARROW))
    return _NARROW(array, types.int64), generate


@intrinsic
def load_first(typing: Any, array: Any, at: Any, count: Any) -> Any:
    """Load the first `count` lanes and leave the others zero, without touching their memory."""
    kind = _vector(_NARROW)

    def build(b: Any, place: Any, count: Any) -> Any:
        return _call(
            b, "llvm.masked.load.v16f32.p0", kind, place, _INDEX(4), _first(b, count), kind(None)
        )

    return _NARROW(array, types.int64, types.int64), _on_memory(build, kind)


@intrinsic
def store(typing: Any, array: Any, at: Any, x: Any) -> Any:
    generate = _on_memory(lambda b, to, x: b.store(x, to, 4), _vector(_NARROW))
    return types.none(array, types.int64, _NARROW), generate


@intrinsic
def store_first(typing: Any, array: Any, at: Any, count: Any, x: Any) -> Any:
    def build(b: Any, place: Any, count: Any, x: Any) -> Any:
        return _call(
            b, "llvm.masked.store.v16f32.p0", ir.VoidType(), x, place, _INDEX(4), _first(b, count)
        )

    return types.none(array, types.int64, types.int64, _NARROW), _on_memory(build, _vector(_NARROW))


def _add_to(builder: Any, place: Any, vector: Any) -> None:
    builder.store(builder.fadd(builder.load(place, align=8), vector), place, align=8)


@intrinsic
def add_values(typing: Any, array: Any, at: Any, values: Any) -> Any:
    """Add a tuple of float64 to the elements from `at` on.

    Numba would not, as it cannot rule out overlap.
    """
    kind = ir.VectorType(ir.DoubleType(), len(values))

    def build(b: Any, place: Any, values: Any) -> None:
        vector = kind(None)
        for lane, value in enumerate(cgutils.unpack_tuple(b, values)):
            vector = b.insert_element(vector, value, _INDEX(lane))
        _add_to(b, place, vector)

    return types.none(array, types.int64, values), _on_memory(build, kind)


@intrinsic
def add_span(typing: Any, array: Any, at: Any, source: Any, start: Any) -> Any:
    """Add SPAN float64 of the source, from `start` on, to the elements from `at` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def build(b: Any, place: Any, values: Any, start: Any) -> None:
            first = b.gep(context.make_array(source)(context, b, values).data, [start])
            _add_to(b, place, b.load(b.bitcast(first, place.type), align=8))

        on_span = _on_memory(build, ir.VectorType(ir.DoubleType(), SPAN))
        return on_span(context, builder, signature, values)

    return types.none(array, types.int64, source, types.int64), generate


@intrinsic
def prefetch(typing: Any, array: Any, at: Any) -> Any:
    """Start to bring an element's cache line into the second-level cache."""

    def build(b: Any, place: Any) -> Any:
        return _call(b, "llvm.prefetch.p0", ir.VoidType(), place, *map(_INDEX, (0, 2, 1)))

    return types.none(array, types.int64), _on_memory(build, ir.IntType(8))


@intrinsic
def pairs(typing: Any, array: Any, at: Any) -> Any:
    """Load 32 float64 and return the even and the odd ones."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        twice_as_wide = ir.VectorType(ir.DoubleType(), 2 * LANES)
        start = builder.bitcast(builder.gep(data, [values[1]]), twice_as_wide.as_pointer())
        both = builder.load(start, align=8)
        halves = [
            builder.shuffle_vector(both, both, _indices(range(odd, 2 * LANES, 2))) for odd in (0, 1)
        ]
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(_WIDE, 2)(array, types.int64), generate


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _repeat(builder, values[0])

    return _NARROW(types.float32), generate


@intrinsic
def numbered(typing: Any) -> Any:
    """Return 0 to 15 as float32."""
    numbers = [float(lane) for lane in range(LANES)]
    return _NARROW(), lambda *_: ir.Constant(_vector(_NARROW), numbers)


@intrinsic
def narrow(typing: Any, x: Any) -> Any:
    return _NARROW(_WIDE), _on_vectors(lambda b, x: b.fptrunc(x, _vector(_NARROW)))


@intrinsic
def magnitude(typing: Any, x: Any) -> Any:
    return _NARROW(_NARROW), _on_vectors(lambda b, x: _call(b, "llvm.fabs.v16f32", x.type, x))


@intrinsic
def where(typing: Any, mask: Any, x: Any, y: Any) -> Any:
    return _NARROW(_MASK, x, y), _on_vectors(ir.IRBuilder.select)


@intrinsic
def highest(typing: Any, x: Any) -> Any:
    """No lane may be NaN."""

    def build(b: Any, x: Any) -> Any:
        return _call(b, "llvm.vector.reduce.fmax.v16f32", ir.FloatType(), x)

    return types.float32(_NARROW), _on_vectors(build)


@intrinsic
def total(typing: Any, x: Any) -> Any:
    """No lane may be NaN."""

    def build(b: Any, x: Any) -> Any:
        start = ir.FloatType()(-0.0)
        return _call(b, "llvm.vector.reduce.fadd.v16f32", ir.FloatType(), start, x)

    return types.float32(_NARROW), _on_vectors(build)


@intrinsic
def totals(typing: Any, w: Any, x: Any, y: Any, z: Any) -> Any:
    """Return the sums of four vectors in the first four lanes, for the price of two sums."""

    def build(b: Any, w: Any, x: Any, y: Any, z: Any) -> Any:
        def fold(left: Any, right: Any) -> Any:
            even = b.shuffle_vector(left, right, _indices(range(0, 2 * LANES, 2)))
            odd = b.shuffle_vector(left, right, _indices(range(1, 2 * LANES, 2)))
            return b.fadd(even, odd)

        quarters = fold(fold(w, x), fold(y, z))
        eighths = fold(quarters, quarters)
        return fold(eighths, eighths)

    return _NARROW(w, x, y, z), _on_vectors(build)
