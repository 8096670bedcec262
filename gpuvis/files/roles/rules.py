"""The roles that a column can have, and the user's rules that give them."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Literal, NamedTuple, get_args

Role = Literal[
    "identifier",
    "label",
    "value",
    "quality",
    "annotation",
    "position",
    "time",
    "run",
    "ignored",
]
ROLES: tuple[Role, ...] = get_args(Role)


class Rule(NamedTuple):
    """`pattern` is a heading, perhaps with `*` and `?`, or column numbers as `3` or `3-7`.

    With `FILE:` before it, the rule holds for that file alone.
    """

    pattern: str
    role: Role

    def columns(self, file: str, names: Sequence[str]) -> list[int]:
        """Return the columns that the rule names, by the most literal reading that finds any."""
        pattern = self.pattern.removeprefix(f"{file}:")
        folded = [name.casefold() for name in names]
        span = re.fullmatch(r"#?(\d{1,9})(?:-(\d{1,9}))?", pattern)
        numbers = range(int(span[1]) - 1, int(span[2] or span[1])) if span else range(0)
        readings = (
            lambda column: names[column] == pattern,
            lambda column: folded[column] == pattern.casefold(),
            lambda column: column in numbers,
            lambda column: fnmatchcase(folded[column], pattern.casefold()),
        )
        found = (list(filter(fits, range(len(names)))) for fits in readings)
        return next(filter(None, found), [])


def pattern_for(names: Sequence[str], column: int) -> str:
    """Return the plainest pattern that names this column alone."""
    name = names[column]
    return name if name and names.count(name) == 1 else f"#{column + 1}"
