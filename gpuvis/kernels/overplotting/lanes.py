"""Sixteen float32 lanes as one Numba value.

A row of a hundred samples is too short for the compiler's own vectorisation, whose scalar remainder and per-row
reduction then cost several times the read from memory. LLVM splits these vectors for narrower processors.
Memory is addressed in elements from an array's start, without bounds checks.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 16

_INT = ir.IntType(32)
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDICES = ir.VectorType(_INT, LANES)
_ZERO = ir.Constant(_VECTOR, None)


class _Lanes(types.Type):
    pass


_LANES = _Lanes("lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _emit(result: Any, arguments: tuple[Any, ...], build: Callable[..., Any]) -> Any:
    """Describe an intrinsic whose arrays reach `build` as pointers to their data."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        plain = [
            context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args, values, strict=True)
        ]
        value = build(builder, *plain)
        return context.get_dummy_value() if result is types.none else value

    return result(*arguments), generate


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _spread(builder: Any, scalar: Any) -> Any:
    single = builder.insert_element(ir.Constant(ir.VectorType(scalar.type, LANES), None), scalar, _INT(0))
    return builder.shuffle_vector(single, single, ir.Constant(_INDICES, None))


def _address(builder: Any, data: Any, at: Any) -> Any:
    return builder.bitcast(builder.gep(data, [at]), _VECTOR.as_pointer())


def _first(builder: Any, count: Any) -> Any:
    lanes = ir.Constant(_INDICES, list(range(LANES)))
    return builder.icmp_signed("<", lanes, _spread(builder, builder.trunc(count, _INT)))


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    return _emit(_LANES, (types.float32,), _spread)


@intrinsic
def load(typing: Any, array: Any, at: Any) -> Any:
    return _emit(_LANES, (array, types.int64), lambda b, data, at: b.load(_address(b, data, at), align=4))


@intrinsic
def load_first(typing: Any, array: Any, at: Any, count: Any) -> Any:
    """Load the first `count` lanes and leave the others zero, without touching their memory."""

    def build(b: Any, data: Any, at: Any, count: Any) -> Any:
        return _call(b, "llvm.masked.load.v16f32.p0", _VECTOR, _address(b, data, at), _INT(4), _first(b, count), _ZERO)

    return _emit(_LANES, (array, types.int64, types.int64), build)


@intrinsic
def store(typing: Any, array: Any, at: Any, value: Any) -> Any:
    return _emit(types.none, (array, types.int64, value), lambda b, data, at, x: b.store(x, _address(b, data, at), 4))


@intrinsic
def store_first(typing: Any, array: Any, at: Any, count: Any, value: Any) -> Any:
    def build(b: Any, data: Any, at: Any, count: Any, x: Any) -> Any:
        return _call(
            b, "llvm.masked.store.v16f32.p0", ir.VoidType(), x, _address(b, data, at), _INT(4), _first(b, count)
        )

    return _emit(types.none, (array, types.int64, types.int64, value), build)


@intrinsic
def prefetch(typing: Any, array: Any, at: Any) -> Any:
    """Start to bring an element's cache line into the second-level cache."""

    def build(b: Any, data: Any, at: Any) -> Any:
        return _call(b, "llvm.prefetch.p0", ir.VoidType(), _address(b, data, at), _INT(0), _INT(2), _INT(1))

    return _emit(types.none, (array, types.int64), build)


@intrinsic
def add(typing: Any, x: Any, y: Any) -> Any:
    return _emit(_LANES, (x, y), lambda b, x, y: b.fadd(x, y))


@intrinsic
def subtract(typing: Any, x: Any, y: Any) -> Any:
    return _emit(_LANES, (x, y), lambda b, x, y: b.fsub(x, y))


@intrinsic
def ratio(typing: Any, x: Any, y: Any) -> Any:
    """Zero where `y` is."""
    return _emit(_LANES, (x, y), lambda b, x, y: b.select(b.fcmp_ordered(">", y, _ZERO), b.fdiv(x, y), _ZERO))


@intrinsic
def distance(typing: Any, x: Any, y: Any) -> Any:
    return _emit(_LANES, (x, y), lambda b, x, y: _call(b, "llvm.fabs.v16f32", _VECTOR, b.fsub(x, y)))


@intrinsic
def clip(typing: Any, x: Any, low: Any, high: Any) -> Any:
    """NaN stays NaN."""

    def build(b: Any, x: Any, low: Any, high: Any) -> Any:
        raised = b.select(b.fcmp_ordered(">", low, x), low, x)
        return b.select(b.fcmp_ordered("<", high, raised), high, raised)

    return _emit(_LANES, (x, low, high), build)


@intrinsic
def add_where_number(typing: Any, total: Any, x: Any, test: Any) -> Any:
    """Add `x` to `total` in the lanes where `test` is not NaN."""

    def build(b: Any, total: Any, x: Any, test: Any) -> Any:
        return b.select(b.fcmp_ordered("ord", test, test), b.fadd(total, x), total)

    return _emit(_LANES, (total, x, test), build)


@intrinsic
def totals(typing: Any, w: Any, x: Any, y: Any, z: Any) -> Any:
    """Return the sums of four vectors in the first four lanes, for the price of two separate sums."""

    def build(b: Any, w: Any, x: Any, y: Any, z: Any) -> Any:
        def pairs(left: Any, right: Any) -> Any:
            halves = (ir.Constant(_INDICES, list(range(start, 2 * LANES, 2))) for start in (0, 1))
            return b.fadd(*(b.shuffle_vector(left, right, half) for half in halves))

        quarters = pairs(pairs(w, x), pairs(y, z))
        eighths = pairs(quarters, quarters)
        return pairs(eighths, eighths)

    return _emit(_LANES, (w, x, y, z), build)
