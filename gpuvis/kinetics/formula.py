"""A model's mathematics as a graph of a few operators over numbered slots.

It holds numbers and no text.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

# Each is named as in the C library. Truth is 1 or 0.
FUNCTIONS: dict[str, Callable[..., float]] = {
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "floor": np.floor,
    "ceil": np.ceil,
    "trunc": np.trunc,
    "sin": np.sin,
    "cos": np.cos,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "tanh": np.tanh,
    "asinh": np.arcsinh,
    "acosh": np.arccosh,
    "atanh": np.arctanh,
    "pow": np.power,
}
OPERATORS: dict[str, Callable[..., float]] = {
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    "divide": np.divide,
    "min": np.minimum,
    "max": np.maximum,
    "less": lambda a, b: a < b,
    "at most": lambda a, b: a <= b,
    "select": lambda condition, a, b: a if condition else b,
    **FUNCTIONS,
}
# The second operand that leaves the first as it is.
_IDENTITIES = {"add": 0, "subtract": 0, "multiply": 1, "divide": 1, "pow": 1}


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class Formula:
    """An operator on other formulas; or a `number`, or a `slot` of the state, given by `value`."""

    operator: str
    operands: tuple["Formula", ...] = ()
    value: float = 0.0

    @property
    def is_number(self) -> bool:
        return self.operator == "number"

    def equals(self, value: float) -> bool:
        return self.is_number and self.value == value

    def __add__(self, other: "Formula | float") -> "Formula":
        return apply("add", self, other)

    def __sub__(self, other: "Formula | float") -> "Formula":
        return apply("subtract", self, other)

    def __mul__(self, other: "Formula | float") -> "Formula":
        return apply("multiply", self, other)

    def __truediv__(self, other: "Formula | float") -> "Formula":
        return apply("divide", self, other)


def number(value: float) -> Formula:
    return Formula("number", value=float(value))


def slot(index: int) -> Formula:
    return Formula("slot", value=index)


def apply(operator: str, *given: Formula | float) -> Formula:
    """Apply an operator, working out at once whatever does not depend on the state."""
    operands = tuple(item if isinstance(item, Formula) else number(item) for item in given)
    first = operands[0]
    last = operands[-1]
    if all(operand.is_number for operand in operands):
        with np.errstate(all="ignore"):
            return number(OPERATORS[operator](*(operand.value for operand in operands)))
    if operator == "select" and first.is_number:
        return operands[1] if first.value else last
    if operator == "multiply" and (first.equals(0) or last.equals(0)):
        # So that setting a parameter to 0 removes what it scales, such as a dependence on time.
        return number(0)
    if (operator == "multiply" and first.equals(1)) or (operator == "add" and first.equals(0)):
        return last
    if operator in _IDENTITIES and last.equals(_IDENTITIES[operator]):
        return first
    if operator == "pow" and last.is_number and last.value in (2, 3, 4):
        return combine("multiply", [first] * int(last.value))
    return Formula(operator, operands)


def combine(operator: str, operands: Sequence[Formula]) -> Formula:
    """Apply a binary operator to one or more operands, from the left."""
    result = operands[0]
    for operand in operands[1:]:
        result = apply(operator, result, operand)
    return result


def walk(formulas: Iterable[Formula]) -> list[Formula]:
    """List every part of the formulas once, operands first. Long chains do not recurse."""
    done: dict[Formula, None] = {}
    stack = list(formulas)[::-1]
    while stack:
        waiting = [operand for operand in stack[-1].operands if operand not in done]
        if waiting:
            stack += waiting[::-1]
        else:
            done[stack.pop()] = None
    return list(done)


def slots_read(*formulas: Formula) -> set[int]:
    return {int(part.value) for part in walk(formulas) if part.operator == "slot"}


def evaluate(formula: Formula, values: Sequence[float]) -> float:
    """Work out a formula in one state.

    This is the definition that the machine code is tested against.
    """
    results: dict[Formula, float] = {}
    with np.errstate(all="ignore"):
        for part in walk([formula]):
            if part.operands:
                operands = [results[operand] for operand in part.operands]
                results[part] = float(OPERATORS[part.operator](*operands))
            else:
                results[part] = part.value if part.is_number else float(values[int(part.value)])
    return results[formula]
