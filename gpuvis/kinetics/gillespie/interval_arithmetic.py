"""Interval arithmetic: the least and the most that a formula can be during a window of time.

With it a run stays exact when rates or triggers depend on time: a bound on the rates lets it thin a
faster process, and a trigger whose bounds agree cannot change inside the window. Bounds may be
loose, but close as the window shrinks.
"""

import math
from collections.abc import Sequence

from gpuvis.kinetics.formula import Formula, apply, combine, number, walk

Interval = tuple[Formula, Formula]


def enclose(formulas: Sequence[Formula], time: int, window: Interval) -> list[Interval]:
    """Bound each formula while the slot `time` lies in the window.

    One that does not read it is its own two bounds.
    """
    bounds: dict[Formula, Interval] = {}
    for part in walk(formulas):
        operands = [bounds[operand] for operand in part.operands]
        if part.operator == "slot" and part.value == time:
            bounds[part] = window
        elif all(low is high for low, high in operands):
            bounds[part] = part, part
        else:
            bounds[part] = _bounds(part.operator, *operands)
    return [bounds[formula] for formula in formulas]


def _bounds(operator: str, *operands: Interval) -> Interval:
    (low, high) = operands[0]
    (other_low, other_high) = operands[-1]
    if operator == "subtract":
        return low - other_high, high - other_low
    if operator in ("less", "at most"):
        return apply(operator, high, other_low), apply(operator, low, other_high)
    if operator == "multiply":
        return _corners(operator, operands[0], operands[1])
    if operator == "divide":
        least, most = _corners(operator, operands[0], operands[1])
        if other_low is other_high:
            return least, most
        pole = apply("at most", other_low, 0) * apply("at most", 0, other_high)
        return apply("select", pole, -math.inf, least), apply("select", pole, math.inf, most)
    if operator == "pow":
        return _power(operands[0], operands[1])
    if operator == "select":
        (true_low, true_high), (false_low, false_high) = operands[1:]
        if low is high:
            least = apply("select", low, true_low, false_low)
            return least, apply("select", low, true_high, false_high)
        either = apply("min", true_low, false_low), apply("max", true_high, false_high)
        return (
            apply("select", low, true_low, apply("select", high, either[0], false_low)),
            apply("select", low, true_high, apply("select", high, either[1], false_high)),
        )
    if operator in ("sin", "cos"):  # their slope is at most 1
        middle = (apply(operator, low) + apply(operator, high)) / 2
        reach = (high - low) / 2
        return apply("max", middle - reach, -1), apply("min", middle + reach, 1)
    if operator == "acos":
        return apply(operator, high), apply(operator, low)

    # Every other operator rises with each operand.
    lows, highs = zip(*operands, strict=True)
    return apply(operator, *lows), apply(operator, *highs)


def _corners(operator: str, firsts: Sequence[Formula], seconds: Sequence[Formula]) -> Interval:
    corners = [apply(operator, a, b) for a in dict.fromkeys(firsts) for b in dict.fromkeys(seconds)]
    return combine("min", corners), combine("max", corners)


def _power(base: Interval, exponent: Interval) -> Interval:
    """A power is monotonic on each side of a base of zero.

    That of a negative base changes sign with the exponent.
    """
    (low, high) = base
    (first, last) = exponent
    bases = low, apply("min", apply("max", low, 0), high), high
    least, most = _corners("pow", bases, exponent)
    size = _corners("pow", [apply("max", item, item * -1) for item in bases], exponent)[1]
    moves = apply("less", first, last) if first is not last else number(0)
    pole = apply("less", first, 0) * apply("at most", 0, high)
    unsure = apply("less", low, 0) * apply("max", moves, pole)
    return apply("select", unsure, size * -1, least), apply("select", unsure, size, most)
