"""From rules to cells."""

from collections.abc import Mapping

import numpy as np

from gpuvis.arrays import Bools, Floats, frozen
from gpuvis.embryo.analysis.brushes.rules import (
    ALL,
    Compare,
    Drawn,
    Join,
    Named,
    Not,
    Rule,
    among,
    leaves,
)
from gpuvis.embryo.analysis.channels import Channels
from gpuvis.errors import GpuvisError, unknown
from gpuvis.kernels.brush import AND, NOT, OR, select_cells

_TINY = np.finfo(np.float32).tiny


def _bounds(operator: str, value: float) -> tuple[float, float]:
    """Return a closed range.

    The value is rounded as the data was, so that a 0.2 in the file meets `<=0.2`.
    """
    with np.errstate(over="ignore"):
        at = np.float32(value)
        # A GPU takes numbers below the smallest normal one for zero.
        below, above = (
            np.nextafter(at, np.float32(sign * np.inf)) if at else sign * _TINY for sign in (-1, 1)
        )
    lows = {"<": -np.inf, "<=": -np.inf, ">": float(above)}
    highs = {">": np.inf, ">=": np.inf, "<": float(below)}
    return lows.get(operator, float(at)), highs.get(operator, float(at))


class Evaluator:
    """Evaluates brushes on one set of channels.

    A brush that has not changed keeps the very same mask.
    """

    def __init__(self, channels: Channels) -> None:
        self.channels = channels
        self._masks: dict[object, Bools] = {}
        self._drawn: dict[Drawn, Floats] = {}

    def masks(self, rules: Mapping[str, Rule]) -> dict[str, Bools]:
        done: dict[str, Bools] = {}
        keys: dict[str, int] = {}
        kept: dict[object, Bools] = {}

        def visit(name: str, path: tuple[str, ...]) -> None:
            if name in path:
                raise GpuvisError(
                    f"The brush {name!r} depends on itself. Take brush({name}) out of {path[-1]!r}."
                )
            if name not in rules:
                raise GpuvisError(
                    f"The brush {path[-1]!r} uses another. {unknown('brush', name, rules)}"
                )
            if name not in done:
                others = [leaf.brush for leaf in leaves(rules[name]) if isinstance(leaf, Named)]
                for other in others:
                    visit(other, (*path, name))
                key = (rules[name], *(keys[other] for other in others))
                known = kept.get(key, self._masks.get(key))
                done[name] = kept[key] = self._mask(rules[name], done) if known is None else known
                keys[name] = id(done[name])

        for name in rules:
            visit(name, ())
        used = {leaf for rule in rules.values() for leaf in leaves(rule) if isinstance(leaf, Drawn)}
        self._masks = kept
        self._drawn = {leaf: column for leaf, column in self._drawn.items() if leaf in used}
        return {name: done[name] for name in rules}

    def _listed(self, cells: Drawn) -> Floats:
        if cells not in self._drawn:
            try:
                self._drawn[cells] = frozen(
                    among(cells, self.channels.cloud.rows).astype(np.float32)
                )
            except ValueError:
                raise GpuvisError(
                    f"cells({cells.rows[:40]}) should list rows from 0, as in cells(3, 7-12)."
                ) from None
        return self._drawn[cells]

    def _mask(self, rule: Rule, others: Mapping[str, Bools]) -> Bools:
        columns: list[Floats] = []
        bounds: list[tuple[float, float]] = []
        program: list[int] = []

        def push(column: Floats, span: tuple[float, float]) -> None:
            program.append(len(columns))
            columns.append(column)
            bounds.append(span)

        def emit(rule: Rule) -> None:
            match rule:
                case Compare(name, "!=", value):
                    emit(Join("or", (Compare(name, "<", value), Compare(name, ">", value))))
                case Compare(name, operator, str(label)):
                    category = self.channels.categories[name]
                    push(category.codes, _bounds(operator, category.labels.index(label)))
                case Compare(name, operator, value):
                    push(self.channels[name], _bounds(operator, float(value)))
                case Drawn():
                    push(self._listed(rule), (1, 1))
                case Named(brush):
                    push(others[brush].astype(np.float32), (1, 1))
                case Not(part):
                    emit(part)
                    program.append(NOT)
                case Join(_, ()):
                    push(self.channels.position("ap"), (-np.inf, np.inf) if rule == ALL else (1, 0))
                case Join(word, parts):
                    emit(parts[0])
                    for part in parts[1:]:
                        emit(part)
                        program.append(AND if word == "and" else OR)

        emit(rule)
        return frozen(
            select_cells(columns, np.array(bounds, np.float32), np.array(program, np.int32))
        )
