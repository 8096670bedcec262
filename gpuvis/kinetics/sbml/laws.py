"""From a kinetic law to the rates of single firings."""

from collections.abc import Iterator, Mapping

from gpuvis.kinetics.formula import Formula, apply, slot, slots_read


def guarded(rate: Formula, changes: Mapping[int, int]) -> Formula:
    """Make a rate zero wherever a firing would leave a negative count."""
    factors = set(_factors(rate))
    for index, gain in changes.items():
        if gain < -1 or (gain == -1 and index not in factors):
            rate = apply("select", apply("at most", -gain, slot(index)), rate, 0)
    return rate


def _factors(rate: Formula) -> Iterator[int]:
    """Yield the slots of a rate that is a plain product of slots and numbers, and so is zero when
    one of them is.
    """
    slots = list[int]()
    stack = [rate]
    while stack and len(stack) + len(slots) < 20:
        part = stack.pop()
        if part.operator == "multiply" or (
            part.operator == "divide" and part.operands[1].is_number
        ):
            stack += part.operands
        elif part.operator == "slot":
            slots.append(int(part.value))
        elif not part.is_number:
            return
    yield from () if stack else slots


def forward_and_back(
    rate: Formula, products: set[int], alone: bool = True
) -> tuple[Formula, Formula] | None:
    """Split a net rate whose negative term depends on a product or, with no product, is a constant
    inflow.

    `alone` says that only numbers scale this part of the rate, which tells k·X − c from the X − 1
    in k·X·(X − 1).
    """
    if rate.operator not in ("subtract", "add", "multiply", "divide"):
        return None
    first, second = rate.operands
    if rate.operator == "subtract":
        inflow = alone and not products and second.is_number
        return (first, second) if inflow or slots_read(second) & products else None
    if rate.operator == "add":
        for forward, back in ((first, second), (second, first)):
            if _is_negated(back) and (
                halves := forward_and_back(forward - back * -1, products, alone)
            ):
                return halves
        return None
    if halves := forward_and_back(first, products, alone and second.is_number):
        return apply(rate.operator, halves[0], second), apply(rate.operator, halves[1], second)
    if rate.operator == "multiply" and (
        halves := forward_and_back(second, products, alone and first.is_number)
    ):
        return first * halves[0], first * halves[1]
    return None


def _is_negated(term: Formula) -> bool:
    if term.operator in ("multiply", "divide"):
        return _is_negated(term.operands[0]) != _is_negated(term.operands[1])
    return term.is_number and term.value < 0
