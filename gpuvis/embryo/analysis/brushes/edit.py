"""What gestures do to a rule, and how the list of brushes keeps its names."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Bools, Ints
from gpuvis.embryo.analysis.brushes.rules import (
    ALL,
    NONE,
    Compare,
    Drawn,
    Join,
    Not,
    Rule,
    among,
    drawn,
    join,
    leaves,
    parts_of,
)
from gpuvis.embryo.analysis.hues import BRUSH_COLOURS
from gpuvis.embryo.settings import Brush

Span = tuple[float | None, float | None]  # None: no bound on that side


class Selection(NamedTuple):
    """A brush, evaluated."""

    name: str
    rule: Rule
    colour: str
    shown: bool
    mask: Bools
    cells: int


def _is_limit(rule: Rule) -> bool:
    return isinstance(rule, Compare) and rule.operator[0] in "<>"


def _limits(rule: Rule, name: str) -> bool:
    return isinstance(rule, Compare) and _is_limit(rule) and rule.name == name


def _is_drawn_on(rule: Rule) -> bool:
    return any(isinstance(leaf, Drawn) for leaf in leaves(rule))


def _ranges(rule: Rule) -> Rule | None:
    """Return the part of a rule that the sliders stand for, if it has one yet.

    It is the whole rule, unless drawn cells are joined to it.
    """
    if not _is_drawn_on(rule) or any(map(_is_limit, parts_of(rule, "and"))):
        return rule
    for part in reversed(rule.parts if isinstance(rule, Join) else ()):
        inner = part.part if isinstance(part, Not) else part
        if (found := _ranges(inner)) and any(map(_is_limit, parts_of(found, "and"))):
            return found
    return None


def _replaced(rule: Rule, old: Rule, new: Rule | None) -> Rule | None:
    """Put `new` in the place of the very part `old`. None takes it out."""
    if rule is old:
        return new
    if isinstance(rule, Not):
        part = _replaced(rule.part, old, new)
        return part and Not(part)
    if isinstance(rule, Join) and rule.parts:
        parts = [kept for part in rule.parts if (kept := _replaced(part, old, new))]
        return join(rule.word, *parts) if parts else None
    return rule


def range_of(rule: Rule, name: str) -> Span:
    """Return the bounds that a channel's two sliders show."""
    parts = parts_of(_ranges(rule) or ALL, "and")
    terms = [part for part in parts if isinstance(part, Compare) and _limits(part, name)]
    lows = [float(term.value) for term in terms if term.operator[0] == ">"]
    highs = [float(term.value) for term in terms if term.operator[0] == "<"]
    return max(lows, default=None), min(highs, default=None)


def with_range(rule: Rule, name: str, span: Span, how: str = "and") -> Rule:
    """Replace those bounds. Ranges narrow each other, and together join drawn cells by `how`.

    An empty brush starts from all cells, and is empty again without any bound.
    """
    bounds = [
        Compare(name, sign, value)
        for sign, value in zip((">=", "<="), span, strict=True)
        if value is not None
    ]
    ranges = _ranges(rule)
    if ranges is None:
        return combined(rule, how, join("and", *bounds)) if bounds else rule

    parts = list(parts_of(ALL if ranges == NONE else ranges, "and"))
    place = next((index for index, part in enumerate(parts) if _limits(part, name)), len(parts))
    later = [part for part in parts[place:] if not _limits(part, name)]
    result = join("and", *parts[:place], *bounds, *later)
    return _replaced(rule, ranges, None if result == ALL else result) or NONE


def combined(rule: Rule, how: str, other: Rule) -> Rule:
    """Join `other` to a rule by or, and, or and not."""
    if rule == NONE:
        return Not(other) if how == "and not" else other
    return join(how.split()[0], rule, Not(other) if how == "and not" else other)


def with_cells(rule: Rule, how: str, cells: Bools, rows: Ints) -> Rule:
    """Join drawn cells to a rule. Strokes of one kind merge, so that the rule stays short."""
    *earlier, last = parts_of(rule, how.split()[0]) or (NONE,)
    before = last.part if how == "and not" and isinstance(last, Not) else last
    every = np.arange(rows[-1] + 1)
    stroke = np.zeros(len(every), bool)
    stroke[rows[cells]] = True
    if isinstance(rule, Drawn):
        old = among(rule, every)
        return drawn(
            np.flatnonzero({"or": old | stroke, "and": old & stroke, "and not": old & ~stroke}[how])
        )
    if isinstance(before, Drawn) and (before is not last) == (how == "and not"):
        old = among(before, every)
        stroke = old & stroke if how == "and" else old | stroke
        rule = join(how.split()[0], *earlier)
    return combined(rule, how, drawn(np.flatnonzero(stroke)))


def completed(brushes: Sequence[Brush], before: Sequence[Brush] = ()) -> tuple[Brush, ...]:
    """Give each brush the name and colour that it had in `before`, or else free ones."""
    known = dict(zip(before, completed(before), strict=True)) if before else {}
    result = [known.pop(brush, brush) for brush in brushes]
    names = {brush.name for brush in result}
    colours = {brush.colour for brush in result}
    free_names = (name for number in itertools.count(1) if (name := f"brush{number}") not in names)
    free_colours = itertools.cycle(
        [colour for colour in BRUSH_COLOURS if colour not in colours] or BRUSH_COLOURS
    )

    for index, brush in enumerate(result):
        if not (brush.name and brush.colour):
            name = brush.name or next(free_names)
            result[index] = brush.replace(name=name, colour=brush.colour or next(free_colours))
    return tuple(result)
