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
    Not,
    Rule,
    among,
    drawn,
    join,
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


def _limits(rule: Rule, name: str) -> bool:
    return isinstance(rule, Compare) and rule.name == name and rule.operator[0] in "<>"


def range_of(rule: Rule, name: str) -> Span:
    """Return the bounds that the whole rule sets on a channel: what its two sliders show."""
    terms = [
        part for part in parts_of(rule, "and") if isinstance(part, Compare) and _limits(part, name)
    ]
    lows, highs = (
        [float(term.value) for term in terms if term.operator[0] == sign] for sign in "><"
    )
    return max(lows, default=None), min(highs, default=None)


def with_range(rule: Rule, name: str, span: Span) -> Rule:
    """Replace those bounds.

    An empty brush starts from all cells, and is empty again without any bound.
    """
    parts = list(parts_of(ALL if rule == NONE else rule, "and"))
    place = next((index for index, part in enumerate(parts) if _limits(part, name)), len(parts))
    bounds = [
        Compare(name, sign, value)
        for sign, value in zip((">=", "<="), span, strict=True)
        if value is not None
    ]
    result = join(
        "and", *parts[:place], *bounds, *(part for part in parts[place:] if not _limits(part, name))
    )
    return NONE if result == ALL else result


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
