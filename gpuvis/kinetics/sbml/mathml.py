"""libSBML's syntax trees as formulas."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import libsbml

from gpuvis.errors import GpuvisError
from gpuvis.kinetics.formula import Formula, apply, combine, number

_MOST_PARTS = 300_000  # functions that call functions can expand without end


def _truth(value: Formula) -> Formula:
    return value if value.operator in ("less", "at most") else apply("select", value, 1, 0)


def _not(value: Formula) -> Formula:
    return number(1) - _truth(value)


def _equal(a: Formula, b: Formula) -> Formula:
    return apply("min", apply("at most", a, b), apply("at most", b, a))


def _cosh(x: Formula) -> Formula:
    return (apply("exp", x) + apply("exp", x * -1)) / 2


def _one(name: str) -> Callable[[Formula], Formula]:
    return lambda x: apply(name, x)


def _all(*values: Formula) -> Formula:
    return combine("min", [*map(_truth, values)] or [number(1)])


def _chain(compare: Callable[[Formula, Formula], Formula]) -> Callable[..., Formula]:
    return lambda *values: combine("min", [compare(a, b) for a, b in itertools.pairwise(values)])


def _piecewise(*parts: Formula) -> Formula:
    result = parts[-1] if len(parts) % 2 else number(math.nan)
    for value, condition in reversed(list(zip(parts[::2], parts[1::2], strict=False))):
        result = apply("select", _truth(condition), value, result)
    return result


def _factorial(x: Formula) -> Formula:
    if x.is_fixed and 0 <= x.value <= 170:
        return number(math.gamma(x.value + 1))
    table = [apply("select", apply("at most", factor, x), factor, 1) for factor in range(2, 172)]
    return combine("multiply", table)


_TRIGONOMETRY: dict[str, Callable[[Formula], Formula]] = {
    **{name.upper(): _one(name) for name in ("sin", "cos", "sinh", "tanh")},
    **{
        f"ARC{name.upper()}": _one(f"a{name}")
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
    "TAN": lambda x: apply("sin", x) / apply("cos", x),
    "COSH": _cosh,
}
for _name, _of in {
    "SEC": "COS",
    "CSC": "SIN",
    "COT": "TAN",
    "SECH": "COSH",
    "CSCH": "SINH",
    "COTH": "TANH",
}.items():
    _TRIGONOMETRY[_name] = lambda x, of=_of: number(1) / _TRIGONOMETRY[of](x)  # type: ignore[misc]
    _TRIGONOMETRY[f"ARC{_name}"] = lambda x, of=_of: _TRIGONOMETRY[f"ARC{of}"](number(1) / x)  # type: ignore[misc]

_BY_NAME: dict[str, Callable[..., Formula]] = {
    "PLUS": lambda *terms: combine("add", [number(0), *terms]),
    # Numbers go first, so that they are multiplied out once.
    "TIMES": lambda *factors: combine(
        "multiply", [number(1), *sorted(factors, key=lambda f: not f.is_fixed)]
    ),
    "MINUS": lambda a, b=None: a * -1 if b is None else a - b,
    "DIVIDE": lambda a, b: a / b,
    "POWER": lambda a, b: apply("pow", a, b),
    "FUNCTION_POWER": lambda a, b: apply("pow", a, b),
    "FUNCTION_ROOT": lambda n, x: (
        apply("sqrt", x) if n.equals(2) else apply("pow", x, number(1) / n)
    ),
    "FUNCTION_LOG": lambda base, x: apply("log10", x) / apply("log10", base),
    "FUNCTION_LN": _one("log"),
    "FUNCTION_EXP": _one("exp"),
    "FUNCTION_FLOOR": _one("floor"),
    "FUNCTION_CEILING": _one("ceil"),
    "FUNCTION_ABS": lambda x: apply("max", x, x * -1),
    "FUNCTION_FACTORIAL": _factorial,
    "FUNCTION_MIN": lambda *values: combine("min", values),
    "FUNCTION_MAX": lambda *values: combine("max", values),
    "FUNCTION_QUOTIENT": lambda a, b: apply("trunc", a / b),
    "FUNCTION_REM": lambda a, b: a - b * apply("trunc", a / b),
    "FUNCTION_PIECEWISE": _piecewise,
    **{f"FUNCTION_{name}": function for name, function in _TRIGONOMETRY.items()},
    "RELATIONAL_LT": _chain(lambda a, b: apply("less", a, b)),
    "RELATIONAL_LEQ": _chain(lambda a, b: apply("at most", a, b)),
    "RELATIONAL_GT": _chain(lambda a, b: apply("less", b, a)),
    "RELATIONAL_GEQ": _chain(lambda a, b: apply("at most", b, a)),
    "RELATIONAL_EQ": _chain(_equal),
    "RELATIONAL_NEQ": lambda a, b: _not(_equal(a, b)),
    "LOGICAL_AND": _all,
    "LOGICAL_OR": lambda *values: combine("max", [*map(_truth, values)] or [number(0)]),
    "LOGICAL_XOR": lambda *values: apply(
        "less", combine("multiply", [number(1), *(_not(v) * 2 - 1 for v in values)]), 0
    ),
    "LOGICAL_NOT": _not,
    "LOGICAL_IMPLIES": lambda a, b: apply("max", _not(a), _truth(b)),
    "CONSTANT_E": lambda: number(math.e),
    "CONSTANT_PI": lambda: number(math.pi),
    "CONSTANT_TRUE": lambda: number(1),
    "CONSTANT_FALSE": lambda: number(0),
    "NAME_AVOGADRO": lambda: number(6.02214179e23),
}
_BY_TYPE = {getattr(libsbml, f"AST_{name}"): function for name, function in _BY_NAME.items()}


class Translator:
    """Translates a model's mathematics.

    `resolve(name, place)` gives the meaning of each global name.
    """

    def __init__(self, model: Any, resolve: Callable[[str, str], Formula], time: Formula) -> None:
        self._functions = {
            function.getId(): function for function in model.getListOfFunctionDefinitions()
        }
        self._resolve = resolve
        self._time = time
        self._parts = 0

    def formula(self, node: Any, place: str, local: Mapping[str, Formula] | None = None) -> Formula:
        """Translate a tree. `place` begins any message, and `local` names hide global ones."""
        if node is None:
            raise GpuvisError(
                f"{place} has no formula, or one that is not valid MathML. Give it one."
            )

        self._parts += 1
        if self._parts > _MOST_PARTS:
            raise GpuvisError(
                f"{place}: the model's formulas expand to over {_MOST_PARTS:,} terms. Simplify"
                " them."
            )

        kind = node.getType()
        if node.isNumber():
            return number(node.getValue())
        if kind == libsbml.AST_NAME_TIME:
            return self._time
        if kind == libsbml.AST_NAME:
            return (local or {}).get(node.getName()) or self._resolve(node.getName(), place)
        if kind != libsbml.AST_FUNCTION and kind not in _BY_TYPE:
            raise GpuvisError(
                f"{place} uses {_label(node)}, which gpuvis cannot simulate. Rewrite it without."
            )

        operands = [self.formula(child, place, local) for child in _operands(node)]
        if kind == libsbml.AST_FUNCTION:
            return self._expand(node.getName(), operands, place)

        try:
            return _BY_TYPE[kind](*operands)
        except (TypeError, IndexError):
            raise GpuvisError(
                f"{place} gives {_label(node)} the wrong number of arguments. Mend it."
            ) from None

    def condition(self, node: Any, place: str) -> Formula:
        return _truth(self.formula(node, place))

    def _expand(self, name: str, operands: list[Formula], place: str) -> Formula:
        if name not in self._functions:
            raise GpuvisError(
                f"{place} calls the function {name}, which the model does not define. Define it."
            )

        function = self._functions[name]
        if "distribution" in function.getAnnotationString():
            raise GpuvisError(
                f"{place} draws random numbers with {name}, which gpuvis cannot do. Use a fixed"
                " value."
            )

        names = [
            function.getArgument(index).getName() for index in range(function.getNumArguments())
        ]
        if len(names) != len(operands):
            raise GpuvisError(
                f"{place} gives {name} {len(operands)} arguments, but it takes {len(names)}."
                " Mend it."
            )
        return self.formula(function.getBody(), place, dict(zip(names, operands, strict=True)))


def names_in(node: Any) -> Iterator[str]:
    """Yield the names that a tree mentions."""
    stack = [] if node is None else [node]
    while stack:
        item = stack.pop()
        stack += [item.getChild(index) for index in range(item.getNumChildren())]
        if item.getType() == libsbml.AST_NAME:
            yield item.getName()


def _label(node: Any) -> str:
    special = {libsbml.AST_FUNCTION_DELAY: "delay", libsbml.AST_FUNCTION_RATE_OF: "rateOf"}
    name = special.get(node.getType()) or node.getName() or node.getOperatorName()
    return f"'{name or 'an unknown operator'}'"


def _operands(node: Any) -> list[Any]:
    """List a node's children, flattening the deep chain that libSBML makes of a sum or product."""
    kind = node.getType()
    found = []
    stack = [node]
    while stack:
        item = stack.pop()
        continues_chain = kind in (libsbml.AST_PLUS, libsbml.AST_TIMES) and item.getType() == kind
        if item is node or continues_chain:
            stack += [item.getChild(index) for index in reversed(range(item.getNumChildren()))]
        else:
            found.append(item)
    return found
