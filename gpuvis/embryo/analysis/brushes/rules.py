"""A rule as a tree, and how it is spelled."""

import base64
import re
import zlib
from dataclasses import dataclass

import numpy as np

from gpuvis.arrays import Ints

_PLAIN = re.compile(
    r"(?!(?i:not|and|or|all|none|brush|cells)\b)[^\W\d][\w.+-]*(\([\w.+-]+\)[\w.+-]*)*"
)
_LONGEST_LIST = 60  # runs of rows; more are packed


@dataclass(frozen=True)
class Compare:
    name: str
    operator: str  # <, <=, >, >=, == or !=
    value: float | str  # text for a category


@dataclass(frozen=True)
class Drawn:
    """Cells by their rows in the input: `3, 7-12`, or `packed` and their compressed bits."""

    rows: str


@dataclass(frozen=True)
class Named:
    brush: str


@dataclass(frozen=True)
class Not:
    part: "Rule"


@dataclass(frozen=True)
class Join:
    word: str  # and, or
    parts: tuple["Rule", ...]


Rule = Compare | Drawn | Named | Not | Join
ALL, NONE = Join("and", ()), Join("or", ())


def parts_of(rule: Rule, word: str) -> tuple[Rule, ...]:
    return rule.parts if isinstance(rule, Join) and rule.word == word else (rule,)


def join(word: str, *rules: Rule) -> Rule:
    parts = tuple(part for rule in rules for part in parts_of(rule, word))
    return parts[0] if len(parts) == 1 else Join(word, parts)


def leaves(rule: Rule) -> list[Compare | Drawn | Named]:
    if isinstance(rule, Join):
        return [leaf for part in rule.parts for leaf in leaves(part)]
    return leaves(rule.part) if isinstance(rule, Not) else [rule]


def drawn(rows: Ints) -> Drawn:
    """Spell ascending rows."""
    breaks = np.flatnonzero(np.diff(rows) != 1)
    if len(breaks) < _LONGEST_LIST:
        runs = [run for run in np.split(rows, breaks + 1) if len(run)]
        return Drawn(
            ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
        )
    bits = np.zeros(rows[-1] + 1, bool)
    bits[rows] = True
    return Drawn("packed " + base64.b64encode(zlib.compress(np.packbits(bits).tobytes())).decode())


def among(cells: Drawn, rows: Ints) -> np.ndarray:
    """Tell which of these ascending rows are drawn. Raise ValueError if the spelling is wrong."""
    listed = np.zeros(rows[-1] + 1, bool)
    if cells.rows.startswith("packed"):
        try:
            data = zlib.decompressobj().decompress(
                base64.b64decode(cells.rows[6:]), len(listed) // 8 + 1
            )
        except zlib.error as error:
            raise ValueError(error) from None
        bits = np.unpackbits(np.frombuffer(data, np.uint8))[: len(listed)]
        listed[: len(bits)] = bits
    else:
        for run in filter(str.strip, cells.rows.split(",")):
            first, dash, last = run.partition("-")
            if not 0 <= int(first) <= int(last if dash else first):
                raise ValueError(run)
            listed[int(first) : int(last or first) + 1] = True
    return listed[rows]


def quoted(name: str) -> str:
    return name if _PLAIN.fullmatch(name) else '"' + name.replace('"', '""') + '"'


def spell(rule: Rule, brief: bool = False) -> str:
    """Return text that parses to this rule. `brief` leaves out the rows of drawn cells."""
    match rule:
        case Compare(name, operator, str(label)):
            return f"{quoted(name)}{operator}{label if label.isdecimal() else quoted(label)}"
        case Compare(name, operator, value):
            return f"{quoted(name)}{operator}{repr(value).removesuffix('.0')}"
        case Drawn(rows):
            return "drawn cells" if brief else f"cells({rows})"
        case Named(brush):
            return f"brush({quoted(brush)})"
        case Not(part):
            return f"not {_enclosed(part, brief)}"
    assert isinstance(rule, Join)
    if not rule.parts:
        return "all" if rule == ALL else "none"
    return f" {rule.word} ".join(_enclosed(part, brief) for part in rule.parts)


def _enclosed(rule: Rule, brief: bool) -> str:
    text = spell(rule, brief)
    return f"({text})" if isinstance(rule, Join) and rule.parts else text
