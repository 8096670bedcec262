"""Arithmetic on LLVM vectors, with the functions that a C library would do one lane at a time."""

import math
from typing import Any

from llvmlite import ir

_DOUBLE = ir.DoubleType()
_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest whole number in the low bits
_LN2 = (0.6931471803691238, 1.9082149292705877e-10)  # a part that multiplies exactly, and the rest
_PI = (3.1415926534682512, 1.2154201013012384e-10)


class Vectors:
    """Emits instructions on vectors of `lanes` numbers."""

    def __init__(self, builder: Any, lanes: int) -> None:
        self.builder = builder
        self.lanes = lanes
        self.doubles = ir.VectorType(_DOUBLE, lanes)
        self.words = ir.VectorType(ir.IntType(64), lanes)

    def like(self, vector: Any, value: Any) -> Any:
        """Return a Python number as a vector of the same type; a vector stays as it is."""
        if not isinstance(value, int | float):
            return value
        return ir.Constant(vector.type, [value] * self.lanes)

    def number(self, value: float) -> Any:
        return ir.Constant(self.doubles, [float(value)] * self.lanes)

    def spread(self, scalar: Any) -> Any:
        kind = ir.VectorType(scalar.type, self.lanes)
        first = self.builder.insert_element(kind(ir.Undefined), scalar, ir.IntType(32)(0))
        zeros = ir.VectorType(ir.IntType(32), self.lanes)(None)
        return self.builder.shuffle_vector(first, kind(ir.Undefined), zeros)

    def do(self, name: str, first: Any, second: Any) -> Any:
        """Emit one of the builder's binary instructions."""
        return getattr(self.builder, name)(first, self.like(first, second))

    def compare(self, first: Any, relation: str, second: Any) -> Any:
        return self.builder.fcmp_ordered(relation, first, self.like(first, second))

    def select(self, condition: Any, chosen: Any, other: Any) -> Any:
        return self.builder.select(condition, self.like(other, chosen), other)

    def intrinsic(self, name: str, *operands: Any) -> Any:
        function = self._declared(f"llvm.{name}.v{self.lanes}f64", self.doubles, len(operands))
        return self.builder.call(function, operands)

    def per_lane(self, name: str, *operands: Any) -> Any:
        """Call a function of the C library on each lane."""
        function = self._declared(name, _DOUBLE, len(operands))
        result = self.doubles(ir.Undefined)
        for lane in map(ir.IntType(32), range(self.lanes)):
            scalars = [self.builder.extract_element(operand, lane) for operand in operands]
            result = self.builder.insert_element(result, self.builder.call(function, scalars), lane)
        return result

    def exp(self, x: Any) -> Any:
        shifted = self._multiply_add(x, 1 / math.log(2), _ROUNDER)
        rest = self._remainder(x, shifted, _LN2)
        series = self._polynomial(rest, [1 / math.factorial(n) for n in range(13)])
        exponent = self.do("shl", self.do("add", self._bits(shifted), 1023), 52)
        result = self.do("fmul", series, self.builder.bitcast(exponent, self.doubles))
        result = self.select(self.compare(x, "<", -708.0), 0.0, result)
        return self.select(self.compare(x, ">", 709.0), math.inf, result)

    def log(self, x: Any) -> Any:
        bits = self._bits(x)
        # The exponent, biased by 1023, that leaves a fraction from √½ to √2.
        biased = self.do("lshr", self.do("add", bits, 0x00095F619980C433), 52)
        fraction = self.do("sub", bits, self.do("shl", self.do("sub", biased, 1023), 52))
        fraction = self.builder.bitcast(fraction, self.doubles)
        power = self.builder.bitcast(self.do("or_", biased, 0x4330000000000000), self.doubles)
        power = self.do("fsub", power, 2.0**52 + 1023)

        ratio = self.do("fdiv", self.do("fsub", fraction, 1.0), self.do("fadd", fraction, 1.0))
        square = self.do("fmul", ratio, ratio)
        series = self._polynomial(square, [2 / (2 * n + 1) for n in range(10)])
        result = self._multiply_add(power, math.log(2), self.do("fmul", ratio, series))

        result = self.builder.select(self.compare(x, "<", math.inf), result, x)
        result = self.select(self.compare(x, "<", 0.0), math.nan, result)
        return self.select(self.compare(x, "==", 0.0), -math.inf, result)

    def pow(self, base: Any, exponent: Any) -> Any:
        size = self.exp(self.do("fmul", exponent, self.log(self.intrinsic("fabs", base))))
        half = self.do("fmul", exponent, 0.5)
        odd_part = self.do("fsub", half, self.intrinsic("floor", half))
        sign = self.select(self.compare(odd_part, "==", 0.5), -1.0, self.number(math.nan))
        sign = self.select(self.compare(odd_part, "==", 0.0), 1.0, sign)
        result = self.select(self.compare(base, "<", 0.0), self.do("fmul", size, sign), size)
        return self.select(self.compare(exponent, "==", 0.0), 1.0, result)

    def sin(self, x: Any) -> Any:
        shifted = self._multiply_add(x, 1 / math.pi, _ROUNDER)
        rest = self._remainder(x, shifted, _PI)
        terms = [(-1) ** n / math.factorial(2 * n + 1) for n in range(11)]
        size = self.do("fmul", rest, self._polynomial(self.do("fmul", rest, rest), terms))
        sign = self.do("shl", self._bits(shifted), 63)
        return self.builder.bitcast(self.do("xor", self._bits(size), sign), self.doubles)

    def cos(self, x: Any) -> Any:
        return self.sin(self.do("fadd", x, math.pi / 2))

    def _remainder(self, x: Any, shifted: Any, period: tuple[float, float]) -> Any:
        whole = self.do("fsub", shifted, _ROUNDER)
        return self._multiply_add(whole, -period[1], self._multiply_add(whole, -period[0], x))

    def _polynomial(self, x: Any, coefficients: list[float]) -> Any:
        result = self.number(coefficients[-1])
        for coefficient in coefficients[-2::-1]:
            result = self._multiply_add(result, x, coefficient)
        return result

    def _multiply_add(self, first: Any, factor: Any, term: Any) -> Any:
        return self.intrinsic("fmuladd", first, self.like(first, factor), self.like(first, term))

    def _bits(self, x: Any) -> Any:
        return self.builder.bitcast(x, self.words)

    def _declared(self, name: str, kind: Any, operands: int) -> Any:
        module = self.builder.module
        signature = ir.FunctionType(kind, [kind] * operands)
        return module.globals.get(name) or ir.Function(module, signature, name)
