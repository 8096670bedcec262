"""Formulas that change with time only at certain moments, as `time >= 10` does."""

from collections.abc import Sequence

from gpuvis.kinetics.formula import Formula, apply, rebuild, slots_read


def without_switches(
    formulas: Sequence[Formula], clock: int, held: Formula
) -> tuple[list[Formula], list[Formula]]:
    """Put `held` in the place of the time wherever that is compared with a moment.

    Return the formulas, and the moments. Any dependence on the slot `clock` that is left is of
    another kind.
    """
    moments: dict[object, Formula] = {}

    def is_clock(part: Formula) -> bool:
        return part.operator == "slot" and part.value == clock

    def replace(part: Formula) -> Formula:
        if part.operator not in ("less", "at most") or sum(map(is_clock, part.operands)) != 1:
            return part
        moment = next(side for side in part.operands if not is_clock(side))
        if slots_read(moment) & {clock, *slots_read(held)}:
            return part
        moments[moment.value if moment.is_number else moment] = moment
        return apply(part.operator, *(held if is_clock(side) else side for side in part.operands))

    return rebuild(formulas, replace), list(moments.values())
