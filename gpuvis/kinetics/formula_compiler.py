"""Formulas as machine code that Numba's loops can call.

The code is assembled from the operator graph with LLVM's instruction builder, in milliseconds. No
source text is made or run, and the loops that call it are compiled once for all models.
"""

import ctypes
from collections.abc import Sequence
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from gpuvis.arrays import Floats
from gpuvis.kinetics.formula import FUNCTIONS, Formula, walk

_DOUBLE = ir.DoubleType()
_SIGNATURE = ir.FunctionType(ir.VoidType(), [_DOUBLE.as_pointer()] * 2)
_C_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)
_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_COMPARISONS = {"less": "<", "at most": "<="}
_INSTRUCTIONS = ("sqrt", "floor", "ceil", "trunc")


class Programs:
    """One function for each list of formulas. The `addresses` are valid while this object lives."""

    def __init__(self, lists: Sequence[Sequence[Formula]]) -> None:
        self._lengths = [len(formulas) for formulas in lists]
        module = ir.Module()
        for index, formulas in enumerate(lists):
            _assemble(ir.Function(module, _SIGNATURE, f"program{index}"), formulas)
        with global_compiler_lock:
            # Numba sets LLVM up, and tells it where the C library's functions are.
            cpu_target.target_context.refresh()
            target = llvm.Target.from_triple(llvm.get_process_triple())
            machine = target.create_target_machine(
                features=llvm.get_host_cpu_features().flatten(), opt=1, jit=True
            )
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(str(module)), machine)
            self._engine.finalize_object()
            self.addresses = [
                self._engine.get_function_address(f"program{index}") for index in range(len(lists))
            ]

    def run(self, index: int, values: Floats) -> Floats:
        """Run one of the programs from Python, on all the slots."""
        values = np.ascontiguousarray(values, float)
        results = np.empty(self._lengths[index])
        _C_SIGNATURE(self.addresses[index])(values.ctypes.data, results.ctypes.data)
        return results


@intrinsic
def call(typing_context: Any, address: Any, values: Any, results: Any) -> Any:
    """In compiled code, run a program on the slots `values`, writing a number per formula."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        arrays = zip(signature.args[1:], arguments[1:], strict=True)
        pointers = [
            context.make_array(kind)(context, builder, array).data for kind, array in arrays
        ]
        builder.call(builder.inttoptr(arguments[0], _SIGNATURE.as_pointer()), pointers)
        return context.get_dummy_value()

    if values.dtype == results.dtype == types.float64 and values.layout == results.layout == "C":
        return types.none(types.int64, values, results), generate
    return None


def _assemble(function: Any, formulas: Sequence[Formula]) -> None:
    builder = ir.IRBuilder(function.append_basic_block())
    values, results = function.args
    made: dict[Formula, Any] = {}
    truths: dict[Formula, Any] = {}
    for part in walk(formulas):
        if part.is_number:
            made[part] = _DOUBLE(part.value)
        elif part.operator == "slot":
            made[part] = builder.load(builder.gep(values, [ir.IntType(64)(int(part.value))]))
        elif part.operator in _COMPARISONS:
            truths[part] = builder.fcmp_ordered(
                _COMPARISONS[part.operator], *(made[side] for side in part.operands)
            )
            made[part] = builder.select(truths[part], _DOUBLE(1), _DOUBLE(0))
        elif part.operator == "select":
            condition, *choices = part.operands
            truth = truths.get(condition) or builder.fcmp_unordered(
                "!=", made[condition], _DOUBLE(0)
            )
            made[part] = builder.select(truth, *(made[choice] for choice in choices))
        else:
            operands = [made[operand] for operand in part.operands]
            made[part] = _instruction(builder, part.operator, operands)

    for index, formula in enumerate(formulas):
        builder.store(made[formula], builder.gep(results, [ir.IntType(64)(index)]))
    builder.ret_void()


def _instruction(builder: Any, operator: str, operands: list[Any]) -> Any:
    if operator in _ARITHMETIC:
        return getattr(builder, _ARITHMETIC[operator])(*operands)
    if operator in FUNCTIONS:
        name = f"llvm.{operator}.f64" if operator in _INSTRUCTIONS else operator
        kind = ir.FunctionType(_DOUBLE, [_DOUBLE] * len(operands))
        function = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
        return builder.call(function, operands)

    first, second = operands  # of min or max, which let NaN through, as NumPy's do
    first_wins = builder.fcmp_ordered("<" if operator == "min" else ">", first, second)
    chosen = builder.select(first_wins, first, second)
    return builder.select(builder.fcmp_unordered("uno", first, first), first, chosen)
