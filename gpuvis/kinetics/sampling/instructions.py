"""From formulas to the instructions of the ensemble kernel, with each value worked out once."""

import math
from collections.abc import Mapping, Sequence

from gpuvis.kernels.ensemble.program import Code, Instruction
from gpuvis.kinetics.formula import Formula, apply, combine, factors, number, rebuild, walk

# Every other number is read from a table, so that a new value needs no new code.
_LITERALS = (-2, -1, 0, 1, 2, math.inf)
_ROUNDINGS = ("floor", "ceil", "trunc")
_QUICK = ("exp", "log", "pow")
_MOST_MULTIPLIED = 32  # the highest whole power that is multiplied out
# About what each takes in a vector, in additions; other functions are called lane by lane.
_COSTS = {"divide": 6, "sqrt": 10, "quick exp": 30, "quick log": 40, "quick pow": 80}
_COSTS |= {"sin": 30, "cos": 30, "min": 2, "max": 2}
_PLAIN = ("add", "subtract", "multiply", "less", "at most", "select", *_ROUNDINGS)


def cheapened(rates: Sequence[Formula]) -> list[Formula]:
    """Gather each product's numbers into one, and multiply whole powers out.

    That moves the last digit, so it is not done where a result is compared or rounded, nor to a
    difference, which might come out just below zero.
    """
    parts = walk(rates)
    sensitive = ("subtract", "less", "at most", *_ROUNDINGS)
    exact = set(walk(part for part in parts if part.operator in sensitive))
    copies: dict[Formula, Formula] = {}
    for part in parts:
        if part in exact or not part.operands:
            copies[part] = part
        else:
            copy = apply(part.operator, *(copies[operand] for operand in part.operands))
            copies[part] = _with_one_number(copy)
    return rebuild([copies[rate] for rate in rates], _multiplied_out)


def _with_one_number(product: Formula) -> Formula:
    if product.operator not in ("multiply", "divide"):
        return product
    above, below = factors(product, most=12)
    scale = combine("multiply", [number(1), *(part for part in above if part.is_number)])
    scale = combine("divide", [scale, *(part for part in below if part.is_number)])
    if not 1e-100 < abs(scale.value) < 1e100:
        return product
    top = combine("multiply", [number(1), *(part for part in above if not part.is_number)])
    bottom = combine("multiply", [number(1), *(part for part in below if not part.is_number)])
    return top * scale / bottom


def _multiplied_out(power: Formula) -> Formula:
    if power.operator != "pow" or not power.operands[1].is_number:
        return power
    base, exponent = power.operands[0], power.operands[1].value
    if not (abs(exponent) <= _MOST_MULTIPLIED and (2 * exponent).is_integer()):
        return power

    result = number(1) if exponent.is_integer() else apply("sqrt", base)
    remaining = int(abs(exponent))
    while remaining:
        if remaining % 2:
            result = result * base
        base = base * base
        remaining //= 2
    return result if exponent >= 0 else number(1) / result


def has_rounded_functions(formulas: Sequence[Formula]) -> bool:
    """Tell whether the last digit of a power or logarithm may decide a whole number."""
    rounded = walk(part for part in walk(formulas) if part.operator in _ROUNDINGS)
    return any(part.operator in _QUICK for part in rounded)


def as_code(
    formulas: Sequence[Formula],
    leaves: Mapping[int, Instruction],
    constants: list[float],
    quick: bool,
) -> Code:
    """Translate formulas whose slots stand for `leaves`, adding their numbers to `constants`."""
    parts = walk(formulas)
    instructions: list[Instruction] = []
    known: dict[object, int] = {}
    places: dict[Formula, int] = {}

    def emit(instruction: Instruction) -> int:
        instructions.append(instruction)
        return len(instructions) - 1

    def place_of(part: Formula) -> int:
        if part in places:
            return places[part]
        # An entry for each use, so that the code stays the same when two numbers cease to be equal.
        constants.append(part.value)
        return emit(Instruction("constant", (), len(constants) - 1))

    for part in parts:
        if part.is_number and part.value not in _LITERALS:
            continue
        operands = tuple(places.get(item, repr(item.value)) for item in part.operands)
        is_quick = quick and part.operator in _QUICK
        operator = f"quick {part.operator}" if is_quick else part.operator
        key = operator, operands, part.value
        if key not in known:
            if part.operands:
                known[key] = emit(Instruction(operator, tuple(map(place_of, part.operands))))
            elif part.is_number:
                known[key] = emit(Instruction("number", (), part.value))
            else:
                known[key] = emit(leaves[int(part.value)])
        places[part] = known[key]

    results = tuple(map(place_of, formulas))
    return Code(tuple(instructions), results)


def cost(code: Code) -> int:
    """Return about how many additions running the code is worth."""
    operators = (item.operator for item in code.instructions if item.operands)
    return sum(1 if name in _PLAIN else _COSTS.get(name, 300) for name in operators)
