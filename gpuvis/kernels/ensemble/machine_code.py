"""A process as machine code that moves a run in each lane of a vector, without a branch.

The runs live in a table with one column for each lane. Its rows are those named here, and then the
state.
"""

import functools
import math
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from gpuvis.kernels.ensemble.program import GOING, STATUS, WAITING_BITS, Code
from gpuvis.kernels.ensemble.vectors import Vectors

STREAM = 0  # four rows of bits
STOP = 4  # infinite in a lane that has no run
STATE = 5

_WORD = ir.IntType(64)
_POINTER = ir.DoubleType().as_pointer()
_SIGNATURE = ir.FunctionType(_WORD, [_POINTER, _POINTER, _POINTER, _WORD])
_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_COMPARISONS = {"less": "<", "at most": "<="}
_IN_VECTORS = {
    "quick exp": "exp",
    "quick log": "log",
    "quick pow": "pow",
    "sin": "sin",
    "cos": "cos",
}


class MachineCode:
    """Two functions of (table, constants, out, number), valid while this object lives.

    `advance` takes up to `number` steps until a run stops going. It returns how many it took, times
    2**lanes, plus a bit for each lane that has stopped. `observe` writes lane `number` to `out`.
    """

    def __init__(self, step: Code, observe: Code, lanes: int) -> None:
        features = llvm.get_host_cpu_features()
        self.lanes = lanes
        module = ir.Module()
        _assemble_advance(ir.Function(module, _SIGNATURE, "advance"), step, self.lanes)
        _assemble_observe(ir.Function(module, _SIGNATURE, "observe"), observe, self.lanes)
        with global_compiler_lock:
            # Numba sets LLVM up, and tells it where the C library's functions are.
            cpu_target.target_context.refresh()
            target = llvm.Target.from_triple(llvm.get_process_triple())
            machine = target.create_target_machine(features=features.flatten(), opt=2, jit=True)
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(str(module)), machine)
            self._engine.finalize_object()
            self.advance = self._engine.get_function_address("advance")
            self.observe = self._engine.get_function_address("observe")


def lane_count() -> int:
    """Return enough lanes for two vectors, so that each is worked on while the other waits."""
    return 16 if llvm.get_host_cpu_features().get("avx512f") else 8


machine_code = functools.lru_cache(maxsize=16)(MachineCode)


@intrinsic
def call(context: Any, address: Any, table: Any, constants: Any, out: Any, number: Any) -> Any:
    """In compiled code, run one of those functions on contiguous arrays of doubles."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        arrays = zip(signature.args[1:4], arguments[1:4], strict=True)
        pointers = [
            context.make_array(kind)(context, builder, array).data for kind, array in arrays
        ]
        function = builder.inttoptr(arguments[0], _SIGNATURE.as_pointer())
        return builder.call(function, [*pointers, arguments[4]])

    return types.int64(types.int64, table, constants, out, types.int64), generate


class _Table:
    def __init__(self, builder: Any, start: Any, lanes: int) -> None:
        self._builder = builder
        self._start = start
        self._lanes = lanes

    def load(self, row: int, kind: Any) -> Any:
        return self._builder.load(self._pointer(row, kind), align=8)

    def store(self, row: int, vector: Any) -> None:
        self._builder.store(vector, self._pointer(row, vector.type), align=8)

    def _pointer(self, row: int, kind: Any) -> Any:
        place = self._builder.gep(self._start, [_WORD(row * self._lanes)])
        return self._builder.bitcast(place, kind.as_pointer())


def _assemble_advance(function: Any, step: Code, lanes: int) -> None:
    start, constants, _, most = function.args
    entry, loop, done = (function.append_basic_block() for _ in range(3))
    builder = ir.IRBuilder(entry)
    builder.branch(loop)
    builder.position_at_end(loop)
    vectors = Vectors(builder, lanes)
    table = _Table(builder, start, lanes)
    taken = builder.phi(_WORD)

    stop = table.load(STOP, vectors.doubles)
    given = {"stop": stop, **_draw(vectors, table)}
    results = _Emitter(vectors, table, constants, given).results(step)
    for row, result in enumerate(results):
        table.store(STATE + row, result)

    has_stopped = vectors.compare(results[STATUS], "!=", float(GOING))
    has_stopped = builder.and_(has_stopped, vectors.compare(stop, "<", math.inf))
    stopped = builder.zext(builder.bitcast(has_stopped, ir.IntType(lanes)), _WORD)
    count = builder.add(taken, _WORD(1))
    taken.add_incoming(_WORD(0), entry)
    taken.add_incoming(count, loop)
    none_stopped = builder.icmp_signed("==", stopped, _WORD(0))
    builder.cbranch(builder.and_(none_stopped, builder.icmp_signed("<", count, most)), loop, done)

    builder.position_at_end(done)
    builder.ret(builder.or_(builder.shl(count, _WORD(lanes)), stopped))


def _assemble_observe(function: Any, observe: Code, lanes: int) -> None:
    start, constants, out, lane = function.args
    builder = ir.IRBuilder(function.append_basic_block())
    table = _Table(builder, builder.gep(start, [lane]), lanes)
    results = _Emitter(Vectors(builder, 1), table, constants, {}).results(observe)
    for row, result in enumerate(results):
        _Table(builder, out, 1).store(row, result)
    builder.ret(_WORD(0))


def _draw(vectors: Vectors, table: _Table) -> dict[str, Any]:
    """Emit what the definition's `_draw` does."""
    builder = vectors.builder
    do = vectors.do
    words = [table.load(STREAM + row, vectors.words) for row in range(4)]
    bits = do("add", words[0], words[3])
    shifted = do("shl", words[1], 17)
    for target, source in ((2, 0), (3, 1), (1, 2), (0, 3)):
        words[target] = do("xor", words[target], words[source])
    words[2] = do("xor", words[2], shifted)
    words[3] = do("or_", do("shl", words[3], 45), do("lshr", words[3], 19))
    for row, word in enumerate(words):
        table.store(STREAM + row, word)

    # In this double, the last bit of the fraction is worth as much as that of the uniform number.
    offset = 2.0 ** (WAITING_BITS - 12)
    exponent = (1023 + WAITING_BITS - 12) << 52
    uniform = do("or_", do("lshr", bits, WAITING_BITS), exponent)
    uniform = do("fsub", builder.bitcast(uniform, vectors.doubles), offset)

    integers = ir.VectorType(ir.IntType(32), vectors.lanes)
    singles = ir.VectorType(ir.FloatType(), vectors.lanes)
    odd = do("or_", do("and_", builder.trunc(bits, integers), 2**WAITING_BITS - 1), 1)
    odd = builder.bitcast(builder.sitofp(odd, singles), integers)
    power = do("ashr", do("sub", odd, 0x3F3504F3), 23)
    fraction = builder.bitcast(do("sub", odd, do("shl", power, 23)), singles)
    ratio = do("fdiv", do("fsub", fraction, 1.0), do("fadd", fraction, 1.0))
    square = do("fmul", ratio, ratio)
    series = vectors.like(square, 2 / 7)
    for coefficient in (2 / 5, 2 / 3, 2.0):
        series = do("fadd", do("fmul", square, series), coefficient)
    halvings = builder.sitofp(do("sub", vectors.like(power, WAITING_BITS), power), singles)
    waiting = do("fsub", do("fmul", halvings, math.log(2)), do("fmul", ratio, series))
    return {"uniform": uniform, "waiting": builder.fpext(waiting, vectors.doubles)}


class _Emitter:
    """Turns instructions into LLVM's. A truth stays a mask for as long as it is used as one."""

    def __init__(self, vectors: Vectors, table: _Table, constants: Any, given: dict[str, Any]):
        self._vectors = vectors
        self._builder = vectors.builder
        self._table = table
        self._constants = constants
        self._given = given

    def results(self, code: Code) -> list[Any]:
        values: list[Any] = []
        for operator, operands, value in code.instructions:
            if operands:
                values.append(self._apply(operator, [values[index] for index in operands]))
            else:
                values.append(self._leaf(operator, value))
        return [self._as_number(values[index]) for index in code.results]

    def _leaf(self, operator: str, value: float) -> Any:
        if operator == "state":
            return self._table.load(STATE + int(value), self._vectors.doubles)
        if operator == "constant":
            place = self._builder.gep(self._constants, [_WORD(int(value))])
            return self._vectors.spread(self._builder.load(place))
        return self._vectors.number(value) if operator == "number" else self._given[operator]

    def _apply(self, operator: str, operands: list[Any]) -> Any:
        vectors = self._vectors
        are_masks = [operand.type != vectors.doubles for operand in operands]
        if operator in ("min", "max") and all(are_masks):
            return vectors.do("and_" if operator == "min" else "or_", *operands)
        if operator == "select":
            condition, *choices = operands
            if not are_masks[0]:
                condition = self._builder.fcmp_unordered("!=", condition, vectors.number(0))
            return self._builder.select(condition, *map(self._as_number, choices))

        numbers = [self._as_number(operand) for operand in operands]
        if operator in _ARITHMETIC:
            return vectors.do(_ARITHMETIC[operator], *numbers)
        if operator in _COMPARISONS:
            return vectors.compare(numbers[0], _COMPARISONS[operator], numbers[1])
        if operator in ("min", "max"):  # which let NaN through, as NumPy's do
            first, second = numbers
            first_wins = vectors.compare(first, "<" if operator == "min" else ">", second)
            chosen = self._builder.select(first_wins, first, second)
            is_undefined = self._builder.fcmp_unordered("uno", first, first)
            return self._builder.select(is_undefined, first, chosen)
        if operator in ("sqrt", "floor", "ceil", "trunc"):
            return vectors.intrinsic(operator, *numbers)
        if operator in _IN_VECTORS:
            return getattr(vectors, _IN_VECTORS[operator])(*numbers)
        return vectors.per_lane(operator, *numbers)

    def _as_number(self, value: Any) -> Any:
        if value.type == self._vectors.doubles:
            return value
        return self._builder.select(value, self._vectors.number(1), self._vectors.number(0))
