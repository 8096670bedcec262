"""From a kinetic law to the rates of single firings.

A net rate fixes the mean but not the noise, which comes from each direction's own firings. So a
reversible law is taken apart into the terms that add and those that subtract.
"""

from collections.abc import Mapping
from typing import NamedTuple

from gpuvis.kinetics.formula import (
    Formula,
    apply,
    combine,
    factors,
    may_be_negative,
    number,
    rebuild,
    slot,
    slots_read,
)

_MOST_TERMS = 16  # of one sign; more are added up into one


class _Terms(NamedTuple):
    plus: list[Formula]
    minus: list[Formula]  # without their sign

    def negated(self) -> "_Terms":
        return _Terms(self.minus, self.plus)


def guarded(rate: Formula, changes: Mapping[int, int]) -> Formula:
    """Make a rate zero wherever a firing would leave a negative count."""
    above, below = factors(rate, most=20)
    is_plain = all(part.is_number for part in below) and not any(part.operands for part in above)
    vanishes_with = slots_read(*above) if is_plain else set()
    for index, gain in changes.items():
        if gain < -1 or (gain == -1 and index not in vanishes_with):
            rate = apply("select", apply("at most", -gain, slot(index)), rate, 0)
    return rate


def forward_and_back(law: Formula, changes: Mapping[int, int]) -> tuple[Formula, Formula] | None:
    """Split a net rate into those of its two directions. Return None if it has only one."""
    splitter = _Splitter(changes)
    plus, minus = splitter.terms(law, frozenset())
    minus = [_cancelled(term) for term in minus]
    backward = [term for term in minus if not splitter.only_slows(term)]
    if not backward:
        return None

    slowing = [term for term in minus if splitter.only_slows(term)]
    forward = combine("subtract", [_sum([_cancelled(term) for term in plus]), *slowing])
    forward, back = rebuild([forward, _sum(backward)])
    return forward, back


def without_negatives(forward: Formula, back: Formula) -> tuple[Formula, Formula]:
    """Hand whatever one direction falls below zero to the other, which keeps their difference."""
    kept = []
    handed = []
    for rate in (forward, back):
        is_safe = not may_be_negative(rate)
        kept.append(rate if is_safe else apply("max", rate, 0))
        handed.append(number(0) if is_safe else kept[-1] - rate)
    return kept[0] + handed[1], kept[1] + handed[0]


class _Splitter:
    """Multiplies a law out, but leaves closed the brackets that count molecules.

    Those are the X − 1 of k·X·(X − 1), and the T − X of k·(T − X) − c·X, where the other term is
    the way back already.
    """

    def __init__(self, changes: Mapping[int, int]) -> None:
        self._reactants = {index for index, gain in changes.items() if gain < 0}
        self._products = {index for index, gain in changes.items() if gain > 0}
        self._known: dict[tuple[Formula, frozenset[int]], _Terms] = {}

    def only_slows(self, term: Formula) -> bool:
        """Tell whether a subtracted term belongs to the forward rate, as the X of X² − X does."""
        above = factors(term)[0]
        plain = slots_read(*(part for part in above if part.operator == "slot"))
        return bool(plain & self._reactants) and not slots_read(*above) & self._products

    def terms(self, law: Formula, beside: frozenset[int]) -> _Terms:
        """Take a formula apart. `beside` holds the slots that it is multiplied by."""
        if (law, beside) not in self._known:
            sides = self._take_apart(law, beside)
            few = (side if len(side) <= _MOST_TERMS else [_sum(side)] for side in sides)
            self._known[law, beside] = _Terms(*few) if sides.minus else _Terms([law], [])
        return self._known[law, beside]

    def _take_apart(self, law: Formula, beside: frozenset[int]) -> _Terms:
        if law.is_fixed and law.value < 0:
            return _Terms([], [law * -1])
        if law.operator in ("add", "subtract"):
            return self._of_sum(law, beside)
        if law.operator == "multiply":
            return self._of_product(law, beside)
        if law.operator == "divide":
            above, below = law.operands
            top = self.terms(above, beside)
            if _is_negated(below):
                top = top.negated()
                below = below * -1
            return _Terms(*([term / below for term in side] for side in top))
        if law.operator == "select":
            condition, *choices = law.operands
            chosen, other = (self.terms(choice, beside) for choice in choices)
            plus = apply("select", condition, _sum(chosen.plus), _sum(other.plus))
            minus = apply("select", condition, _sum(chosen.minus), _sum(other.minus))
            return _Terms([plus], [minus] if chosen.minus or other.minus else [])
        return _Terms([law], [])

    def _of_product(self, law: Formula, beside: frozenset[int]) -> _Terms:
        first, second = law.operands
        left = self.terms(first, beside | slots_read(*factors(second)[0]))
        right = self.terms(second, beside | slots_read(*factors(first)[0]))

        def products(firsts: list[Formula], seconds: list[Formula]) -> list[Formula]:
            return [a * b for a in firsts for b in seconds]

        return _Terms(
            products(left.plus, right.plus) + products(left.minus, right.minus),
            products(left.plus, right.minus) + products(left.minus, right.plus),
        )

    def _of_sum(self, law: Formula, beside: frozenset[int]) -> _Terms:
        first, second = law.operands
        if second.is_fixed and slots_read(first) & beside:
            return _Terms([law], [])

        summands = _summands(law)
        has_both_signs = len({negative for _, negative in summands}) == 2
        found = _Terms([], [])
        for summand, negative in summands:
            inner = self.terms(summand, beside)
            if has_both_signs and not self._is_exchange(inner):
                inner = _Terms([summand], [])
            plus, minus = inner.negated() if negative else inner
            found.plus.extend(plus)
            found.minus.extend(minus)
        return found

    def _is_exchange(self, terms: _Terms) -> bool:
        """Tell whether terms are a net rate of their own, like k·(reactant − product/K)."""

        def slots_above(side: list[Formula]) -> set[int]:
            return slots_read(*(part for term in side for part in factors(_cancelled(term))[0]))

        subtracted = slots_above(terms.minus)
        return bool(
            slots_above(terms.plus) & self._reactants
            and subtracted & self._products
            and not subtracted & self._reactants
        )


def _summands(law: Formula) -> list[tuple[Formula, bool]]:
    """List what a sum adds up: each part without its sign, and whether it is subtracted."""
    found: list[tuple[Formula, bool]] = []
    stack = [(law, False)]
    while stack:
        part, negative = stack.pop()
        if part.operator in ("add", "subtract") and len(found) + len(stack) < 1000:
            first, second = part.operands
            stack += [(second, negative != (part.operator == "subtract")), (first, negative)]
        elif _is_negated(part):
            found.append((_without_sign(part), not negative))
        else:
            found.append((part, negative))
    return found


def _is_negated(term: Formula) -> bool:
    above, below = factors(term)
    return sum(part.is_fixed and part.value < 0 for part in above + below) % 2 == 1


def _without_sign(term: Formula) -> Formula:
    """Return minus a negated term, with no negative number left among its factors."""
    if term.is_fixed:
        return term * -1
    first, second = term.operands
    if _is_negated(first):
        return apply(term.operator, _without_sign(first), second)
    return apply(term.operator, first, _without_sign(second))


def _sum(terms: list[Formula]) -> Formula:
    return combine("add", [number(0), *terms])


def _cancelled(term: Formula) -> Formula:
    """Cancel common factors, so that A·B/A is not undefined where A is 0."""
    above, below = factors(term)
    remaining = []
    for divisor in below:
        twin = next((part for part in above if _is_same(part, divisor)), None)
        if twin is None:
            remaining.append(divisor)
        else:
            above.remove(twin)
    if len(remaining) == len(below):
        return term
    return combine("divide", [combine("multiply", [number(1), *above]), *remaining])


def _is_same(first: Formula, second: Formula, depth: int = 4) -> bool:
    if first.is_fixed or (first.operator, first.value) != (second.operator, second.value):
        return False
    pairs = zip(first.operands, second.operands, strict=True)
    return first is second or all(
        a.value == b.value if a.is_fixed and b.is_fixed else depth and _is_same(a, b, depth - 1)
        for a, b in pairs
    )
