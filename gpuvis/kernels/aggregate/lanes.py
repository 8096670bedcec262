"""Vector instructions that Numba does not emit by itself, because it cannot rule out overlapping arrays.

They take contiguous float64 arrays and flat positions, and check no bounds.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

SPAN = 8


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any, target: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), target.as_pointer())


def _add(builder: Any, address: Any, vector: Any) -> None:
    builder.store(builder.fadd(builder.load(address, align=8), vector), address, align=8)


@intrinsic
def add_values(typing: Any, target: Any, at: Any, values: Any) -> Any:
    """Add a tuple of numbers to the elements from `at` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        kind = ir.VectorType(ir.DoubleType(), len(values))
        vector = ir.Constant(kind, None)
        for lane, value in enumerate(cgutils.unpack_tuple(builder, arguments[2])):
            vector = builder.insert_element(vector, value, cgutils.int32_t(lane))
        _add(builder, _address(context, builder, target, arguments[0], arguments[1], kind), vector)

    return types.void(target, types.intp, values), generate


@intrinsic
def add_span(typing: Any, target: Any, at: Any, source: Any, start: Any) -> Any:
    """Add SPAN elements of the source, from `start` on, to those of the target from `at` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        kind = ir.VectorType(ir.DoubleType(), SPAN)
        vector = builder.load(_address(context, builder, source, arguments[2], arguments[3], kind), align=8)
        _add(builder, _address(context, builder, target, arguments[0], arguments[1], kind), vector)

    return types.void(target, types.intp, source, types.intp), generate


@intrinsic
def prefetch(typing: Any, array: Any, at: Any) -> Any:
    """Start moving an element's cache line towards the second-level cache."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, array, arguments[0], arguments[1], cgutils.int8_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, *map(cgutils.int32_t, (0, 2, 1))])

    return types.void(array, types.intp), generate
