"""A model's mathematics as a graph of a few operators over numbered slots.

It holds numbers and no text.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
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
_NEVER_NEGATIVE = ("slot", "exp", "sqrt", "less", "at most")
_NEGATIVE_ONLY_WITH_AN_OPERAND = ("add", "multiply", "divide", "min", "floor", "ceil", "tanh")
_IDENTITIES = {"add": 0, "subtract": 0, "multiply": 1, "divide": 1, "pow": 1}  # as 2nd operand


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class Formula:
    """An operator on other formulas; or a `number`, or a `slot` of the state, given by `value`.

    A `parameter` is a number that keeps its place even when it is 0 or 1, so that a formula's shape
    does not depend on its value. `rebuild` turns it into a plain number.
    """

    operator: str
    operands: tuple["Formula", ...] = ()
    value: float = 0.0

    @property
    def is_number(self) -> bool:
        return self.operator == "number"

    @property
    def is_fixed(self) -> bool:
        return self.operator in ("number", "parameter")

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


def parameter(value: float) -> Formula:
    return Formula("parameter", value=float(value))


def slot(index: int) -> Formula:
    return Formula("slot", value=index)


def apply(operator: str, *given: Formula | float) -> Formula:
    """Apply an operator, working out at once whatever does not depend on the state."""
    operands = tuple(item if isinstance(item, Formula) else number(item) for item in given)
    first = operands[0]
    last = operands[-1]
    if all(operand.is_fixed for operand in operands):
        kind = number if all(operand.is_number for operand in operands) else parameter
        with np.errstate(all="ignore"):
            return kind(OPERATORS[operator](*(operand.value for operand in operands)))
    if operator == "select" and first.is_fixed:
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


def rebuild(
    formulas: Sequence[Formula], replace: Callable[[Formula], Formula] = lambda part: part
) -> list[Formula]:
    """Copy formulas from their leaves up, passing each copied part through `replace`."""
    copies: dict[Formula, Formula] = {}
    for part in walk(formulas):
        if part.operands:
            copy = apply(part.operator, *(copies[operand] for operand in part.operands))
        else:
            copy = number(part.value) if part.operator == "parameter" else part
        copies[part] = replace(copy)
    return [copies[formula] for formula in formulas]


def substitute(formulas: Sequence[Formula], slots: Mapping[int, Formula]) -> list[Formula]:
    """Put formulas in the place of some slots."""

    def replace(part: Formula) -> Formula:
        return slots.get(int(part.value), part) if part.operator == "slot" else part

    return rebuild(formulas, replace)


def factors(formula: Formula, most: int = 64) -> tuple[list[Formula], list[Formula]]:
    """Return what a product or quotient has above the line, and below it."""
    sides: tuple[list[Formula], list[Formula]] = [], []
    stack = [(formula, 0)]
    while stack:
        part, side = stack.pop()
        has_room = len(stack) + len(sides[0]) + len(sides[1]) < most
        if part.operator in ("multiply", "divide") and has_room:
            second_side = side if part.operator == "multiply" else 1 - side
            stack += [(part.operands[1], second_side), (part.operands[0], side)]
        else:
            sides[side].append(part)
    return sides


def slots_read(*formulas: Formula) -> set[int]:
    return {int(part.value) for part in walk(formulas) if part.operator == "slot"}


def may_be_negative(rate: Formula) -> bool:
    """Tell whether a rate might fall below zero where no slot does."""
    unsure: set[Formula] = set()
    for part in walk([rate]):
        signs = [operand in unsure for operand in part.operands]
        if part.is_fixed:
            is_unsure = part.value < 0
        elif part.operator in _NEGATIVE_ONLY_WITH_AN_OPERAND:
            is_unsure = any(signs)
        elif part.operator == "select":
            is_unsure = any(signs[1:])
        elif part.operator == "pow":
            is_unsure = signs[0]
        elif part.operator == "max":
            is_unsure = all(signs)
        else:
            is_unsure = part.operator not in _NEVER_NEGATIVE
        if is_unsure:
            unsure.add(part)
    return rate in unsure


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
                results[part] = part.value if part.is_fixed else float(values[int(part.value)])
    return results[formula]
