"""A table with a role for each column: proposed from its looks, and overruled by the user."""

import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.files.form import stated_form
from gpuvis.files.roles.kinds import Kind, kinds_of
from gpuvis.files.roles.preview import Preview, Question, current_record, is_asking
from gpuvis.files.roles.rules import Role, pattern_for
from gpuvis.files.table import Table

_PREVIEW_ROWS = 6
_PREVIEW_COLUMNS = 200
_MOST_OPTIONS = 12  # in one message

_USUAL_ROLES: dict[Kind, Role] = {
    "row number": "ignored",
    "name": "identifier",
    "symbol": "label",
    "run": "run",
    "time": "time",
    "position": "position",
    "class": "annotation",
    "size": "annotation",
    "statistic": "annotation",
    "quality": "quality",
    "number": "value",
    "text": "annotation",
}


class Doubt(NamedTuple):
    """Why a proposal is unsafe. It is settled once the user has given each of these columns a role.

    `advice` holds the columns in question, each with the role that we would give it.
    """

    cause: str
    advice: Mapping[int, Role]


@dataclass(frozen=True)
class Scheme:
    """What a workspace makes of a table."""

    meanings: Mapping[
        Role, str
    ]  # the roles that it uses, in a few words each; `ignored` is implied
    by_kind: Mapping[Kind, Role] = field(default_factory=dict)  # where it departs from the usual
    refine: Callable[["Roles"], "Roles"] = lambda roles: roles  # sees the user's roles already
    checks: Sequence[Callable[["Roles"], Doubt | None]] = ()

    def offered(self) -> dict[Role, str]:
        return {**self.meanings, "ignored": "left out"}


@dataclass(frozen=True)
class Roles:
    """Columns are given by position."""

    table: Table
    scheme: Scheme
    kinds: Sequence[Kind]
    roles: tuple[Role, ...]
    stated: frozenset[int]  # the columns whose role the user gave

    def of(self, *roles: Role) -> list[int]:
        return [column for column, role in enumerate(self.roles) if role in roles]

    def first(self, role: Role) -> int | None:
        return next(iter(self.of(role)), None)

    def of_kind(self, *kinds: Kind) -> list[int]:
        """Return the columns that look so, and whose role is still ours to propose."""
        fitting = (column for column, kind in enumerate(self.kinds) if kind in kinds)
        return [column for column in fitting if column not in self.stated]

    def is_stated(self, role: Role) -> bool:
        return any(self.roles[column] == role for column in self.stated)

    def giving(self, columns: Iterable[int], role: Role) -> "Roles":
        """Propose a role for these columns. Those that the user has spoken of keep theirs."""
        changed = set(columns) - self.stated
        roles = tuple(role if at in changed else old for at, old in enumerate(self.roles))
        return replace(self, roles=roles)

    def heading(self, column: int) -> str:
        return self.table.names[column] or f"column {column + 1}"

    def key(self, *roles: Role) -> list[str]:
        """Return each row's cells in all columns of these roles as one text, such as `13 / 2`."""
        columns = [self.table.text(column) for column in self.of(*roles)]
        return [" / ".join(cells) for cells in zip(*columns, strict=True)]


def propose(table: Table, scheme: Scheme, stated: Mapping[int, Role] | None = None) -> Roles:
    """Return the roles without asking or showing them, as for recognising a file.

    `stated` holds what other options say, such as `--time`, or what a format fixes.
    """
    kinds = kinds_of(table)
    offered = scheme.offered()
    usual = {**_USUAL_ROLES, **scheme.by_kind}
    spare: Role = "annotation" if "annotation" in offered else "ignored"
    given = {**(stated or {}), **_from_rules(table, offered)}

    proposed = [usual[kind] if usual[kind] in offered else spare for kind in kinds]
    roles = tuple(given.get(column, role) for column, role in enumerate(proposed))
    return scheme.refine(Roles(table, scheme, kinds, roles, frozenset(given)))


def assign(table: Table, scheme: Scheme, stated: Mapping[int, Role] | None = None) -> Roles:
    """Return the roles to read a table by, record them for the user, and ask if they are unsafe."""
    from gpuvis.files.roles.doubts import no_table

    roles = propose(table, scheme, stated)
    current_record().previews[table.path.name] = _preview(roles)
    for check in (no_table, *scheme.checks):
        if doubt := check(roles):
            ask(roles, doubt)
    return roles


def ask(roles: Roles, doubt: Doubt) -> None:
    """Raise the doubt as a question, unless the user has settled it."""
    if roles.stated.issuperset(doubt.advice):
        return
    cause = f"{roles.table.path}: {doubt.cause}"
    if not is_asking():
        note(f"{roles.table.path.name}: {doubt.cause}")
        return

    open_columns = [column for column in doubt.advice if column not in roles.stated]
    advised = roles
    for column in open_columns:
        advised = advised.giving([column], doubt.advice[column])
    remedy = (
        f"Say what the columns are, for example: {_options(advised, open_columns)}\n"
        f"The roles are {', '.join(roles.scheme.offered())}."
    )
    raise Question(cause, remedy, _preview(advised, open_columns))


def _options(roles: Roles, columns: Sequence[int]) -> str:
    """Spell these columns' roles as options. Many are given as runs of column numbers."""
    names = roles.table.names
    if len(columns) <= _MOST_OPTIONS:
        rules = [(pattern_for(names, column), roles.roles[column]) for column in columns]
    else:
        runs: list[list[int]] = []
        for column in sorted(columns):
            if (
                runs
                and runs[-1][1] == column - 1
                and roles.roles[column - 1] == roles.roles[column]
            ):
                runs[-1][1] = column
            else:
                runs.append([column, column])
        rules = [(f"#{first + 1}-{last + 1}", roles.roles[first]) for first, last in runs]
    return " ".join(f"--role {shlex.quote(f'{pattern}={role}')}" for pattern, role in rules)


def _from_rules(table: Table, offered: Mapping[Role, str]) -> dict[int, Role]:
    """A later rule overrules an earlier one."""
    given: dict[int, Role] = {}
    for rule in stated_form().rules:
        columns = rule.columns(table.path.name, table.names)
        if columns and rule.role not in offered:
            raise GpuvisError(
                f"{table.path}: no column of this table can have the role {rule.role}."
                f" Choose from {', '.join(offered)}."
            )
        if columns:
            current_record().used_rules.add(rule)
        given |= dict.fromkeys(columns, rule.role)
    return given


def _preview(roles: Roles, doubtful: Sequence[int] = ()) -> Preview:
    table = roles.table
    rows = table.first_cells(_PREVIEW_ROWS, _PREVIEW_COLUMNS)
    offered = roles.scheme.offered()
    return Preview(table.path.name, table.names, roles.roles, rows, offered, doubtful)
