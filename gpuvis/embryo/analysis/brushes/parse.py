"""Reading a typed rule. It is parsed here and never reaches Python's own evaluator.

Gene names hold brackets, dashes and spaces, so there is no tokeniser: where a comparison may start,
the text up to the next operator is looked up among the data's names, and only if it is not one do
brackets and `not` count.
"""

import math
import re
from collections.abc import Collection, Mapping, Sequence

from gpuvis.embryo.analysis.brushes.rules import ALL, NONE, Compare, Drawn, Named, Not, Rule, join
from gpuvis.errors import GpuvisError, unknown

_DEEPEST = 30
_MOST_TERMS = 1000
_SIGNS = {"=": "==", "≤": "<=", "≥": ">=", "≠": "!=", "=<": "<=", "=>": ">="}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}

_SPACE = re.compile(r"\s*")
_OPERATOR = re.compile(r"<=|>=|==|!=|=<|=>|[<>=≤≥≠]")
_END = r"(?=\s|[)&|<>=!≤≥≠]|$)"
_NUMBER = re.compile(rf"[-+−]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?{_END}", re.ASCII)
_QUOTED = re.compile(r""""((?:[^"]|"")*+)"|'([^']*)'""")
_WORDS = {
    "or": re.compile(r"(?i)or(?![\w.-])|\|\|?"),
    "and": re.compile(r"(?i)and(?![\w.-])|&&?"),
    "not": re.compile(r"(?i)not(?![\w.-])|[!~]"),
}
_CONSTANT = re.compile(r"(?i)(all|none)(?=\s|[)&|]|$)")
_CALL = re.compile(r"(?i)(brush|cells)\s*\(")
_BARE = re.compile(r"[^\s<>=!≤≥≠&|]+")
_INSIDE = re.compile(r"(?:[^()]|\([^()]*\))*+")
_OPEN = re.compile(r"\(")
_CLOSE = re.compile(r"\)")
_BOUNDARY = re.compile(_END)
_LONGEST_NAME = 300


def parse(text: str, columns: Collection[str], categories: Mapping[str, Sequence[str]]) -> Rule:
    """Return the tree of a rule over these columns, and these categories with their labels.

    No text is no cell.
    """
    if not text.strip():
        return NONE
    parser = _Parser(text, columns, categories)
    rule = parser.joined("or", 0)
    if parser.rest():
        raise parser.fault("'and', 'or' or the end")
    return rule


class _Parser:
    def __init__(
        self, text: str, columns: Collection[str], categories: Mapping[str, Sequence[str]]
    ) -> None:
        self.text = text
        self.at = 0
        self.terms = 0
        self.columns = columns
        self.categories = categories

    def rest(self) -> str:
        self.take(_SPACE)
        return self.text[self.at : self.at + _LONGEST_NAME]

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        spaces = _SPACE.match(self.text, self.at)
        if match := pattern.match(self.text, spaces.end() if spaces else self.at):
            self.at = match.end()
        return match

    def fault(self, expected: str) -> GpuvisError:
        found = repr(self.rest()[:20]) if self.rest() else "the end"
        return GpuvisError(
            f"At character {self.at + 1} there should be {expected}, but there is {found}.\n"
            "Write a rule such as: eve<=0.2 and not (ap<0.1 or ftz>0.5)"
        )

    def joined(self, word: str, depth: int) -> Rule:
        parts = []
        while True:
            parts.append(self.joined("and", depth) if word == "or" else self.term(depth))
            if not self.take(_WORDS[word]):
                return join(word, *parts)

    def term(self, depth: int) -> Rule:
        self.terms += 1
        if depth > _DEEPEST or self.terms > _MOST_TERMS:
            raise GpuvisError(
                f"A rule may have {_MOST_TERMS:,} terms, nested {_DEEPEST} deep. Split it into"
                " brushes."
            )

        ahead = _OPERATOR.split(self.rest(), maxsplit=1)
        if len(ahead) == 2 and self.knows(name := ahead[0].rstrip()):
            self.at += len(name)
            return self.comparison(name)
        if self.take(_WORDS["not"]):
            return Not(self.term(depth + 1))
        if self.take(_OPEN):
            return self.closed(self.joined("or", depth + 1))
        if constant := self.take(_CONSTANT):
            return ALL if constant[1].lower() == "all" else NONE
        if call := self.take(_CALL):
            inside = self.quoted()
            if inside is None:
                inside = (self.take(_INSIDE) or [""])[0].strip()
            return self.closed(Named(inside) if call[1].lower() == "brush" else Drawn(inside))
        if _NUMBER.match(self.text, self.at):
            value = self.number()
            operator = self.operator()
            name = self.name(self.columns)
            first = Compare(name, _MIRRORED[operator], value)
            return (
                join("and", first, self.comparison(name)) if _OPERATOR.match(self.rest()) else first
            )
        return self.comparison(self.name([*self.columns, *self.categories]))

    def knows(self, name: str) -> bool:
        return name in self.columns or name in self.categories

    def closed(self, rule: Rule) -> Rule:
        if not self.take(_CLOSE):
            raise self.fault("a closing bracket")
        return rule

    def quoted(self) -> str | None:
        match = self.take(_QUOTED)
        return (
            None if match is None else match[2] if match[1] is None else match[1].replace('""', '"')
        )

    def name(self, known: Collection[str], kind: str = "gene") -> str:
        """Read a quoted name, or else the longest known one that stands here."""
        name = self.quoted()
        rest = self.rest()
        if name is None:
            fitting = [option for option in known if option and rest.startswith(option)]
            name = max(
                (option for option in fitting if _BOUNDARY.match(rest, len(option))),
                key=len,
                default="",
            )
            self.at += len(name)
            if not name and not (name := (self.take(_BARE) or [""])[0]):
                raise self.fault(f"a {kind}")
        if name not in known:
            raise unknown(kind, name[:80], known)
        return name

    def operator(self) -> str:
        if not (match := self.take(_OPERATOR)):
            raise self.fault("a comparison such as <= or >")
        return _SIGNS.get(match[0], match[0])

    def number(self) -> float:
        match = self.take(_NUMBER)
        if not match or not math.isfinite(value := float(match[0].replace("−", "-"))):
            raise self.fault("a number")
        return value

    def comparison(self, name: str) -> Rule:
        operator = self.operator()
        if name not in self.categories:
            return Compare(name, operator, self.number())
        if operator not in ("==", "!="):
            raise GpuvisError(f"{name} holds labels, so compare it with == or !=.")
        return Compare(name, operator, self.name(self.categories[name], f"label of {name}"))
