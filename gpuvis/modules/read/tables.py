"""Modules and their assigned regulators in tables: a row per module, as UnPaSt writes, or a row per
member.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import collecting_notes, note
from gpuvis.files.cells import is_missing
from gpuvis.files.form import stated_form
from gpuvis.files.table import Table, read_table
from gpuvis.modules.data import Module
from gpuvis.modules.read.found import (
    EXPERIMENT,
    GENE,
    MODULE,
    MOTIF,
    REGULATOR,
    column_named,
    heading,
)

_ROLES = {"genes": GENE, "experiments": EXPERIMENT, "regulators": REGULATOR, "motifs": MOTIF}
_KNOWN = "|".join(
    [MODULE, *_ROLES.values(), "type|kind|member|item|class|term|category|go(id|term)?|name|id"]
)
_COUNTS = {"genes": "n(um)?genes", "experiments": "n(um)?(samples|conditions|experiments)"}
_UNPAST_LISTS = r"genes(up|down)|(gene|sample)indexes"


def is_heading(cell: str) -> bool:
    return re.fullmatch(_KNOWN, heading(cell)) is not None


def counts_rows(table: Table) -> bool:
    """Tell whether the first column is the unnamed row number that pandas and R write."""
    return table.width > 2 and table.has_header and not table.names[0] and table.is_row_index()


def _starts_like_the_rest(table: Table) -> bool:
    """Tell whether each heading differs from a cell below it only in its digits, as M1 and b0001
    would.
    """

    def shape(cell: str) -> str:
        return re.sub(r"\d+", "0", cell)

    return all(
        name and shape(name) in map(shape, table.text(column))
        for column, name in enumerate(table.names)
    )


def read_named_table(path: Path) -> Table:
    """Read a table of names, where only the words can tell whether the first row is a header."""
    with collecting_notes() as notes:
        table = read_table(path)
    if stated_form().header is None and table.width > 1:
        if table.has_header and not any(
            table.is_numeric(column) for column in range(1, table.width)
        ):
            recurs = any(
                name and name in table.text(column) for column, name in enumerate(table.names)
            )
            if (recurs and not is_heading(table.names[0])) or _starts_like_the_rest(table):
                note(
                    f"{path.name} has no header: its first row was read as data. If it has, pass"
                    " --header yes."
                )
                return read_table(path, header=False)
            if not any(map(is_heading, table.names)):
                note(
                    f"{path.name}: the first row ({some(table.names, 3)}) is taken as a header;"
                    " else pass --header no."
                )
        elif not table.has_header and any(
            is_heading(table.text(column)[0]) for column in range(table.width)
        ):
            return read_table(path, header=True)

    for text in notes:
        note(text)
    return table


def split_regulators(cell: str) -> list[str]:
    """Split `allR/araC`, `cbl+cysB` or a list.

    A semicolon may name a complex, so it is left for the join.
    """
    return (
        []
        if is_missing(cell)
        else [name.strip() for name in re.split(r"[/+,|]", cell) if name.strip()]
    )


def _role_of(word: str) -> str | None:
    return next(
        (role for role, pattern in _ROLES.items() if re.fullmatch(pattern, heading(word))), None
    )


def _module_names(table: Table, column: int) -> list[str]:
    names = table.text(column)
    if "" in names:
        raise GpuvisError(
            f"{table.place(names.index(''), column)}: the module has no name. Fill it in on every"
            " row."
        )
    return names


def _module(name: str, parts: Mapping[str, Iterable[str]], details: dict[str, str]) -> Module:
    genes, experiments, regulators, motifs = (list(parts[role]) for role in _ROLES)
    return Module(name, genes, experiments, regulators, motifs, details)


def _typed_rows(table: Table, owner: int, others: list[int]) -> list[Module] | None:
    """Read rows of module, kind of member, member."""
    for column in others if len(others) > 1 else ():
        words = table.text(column)
        roles = {word: _role_of(word) for word in set(words)}
        known = sum(roles[word] is not None for word in words)
        if 2 * known > len(words) or (known and heading(table.names[column]) in ("type", "kind")):
            member = next(other for other in others if other != column)
            lists: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
            for row, (name, word, cell) in enumerate(
                zip(_module_names(table, owner), words, table.text(member), strict=True)
            ):
                if (role := roles[word]) is None:
                    raise GpuvisError(
                        f"{table.place(row, column)}: {word[:40]!r} is no kind of member.\n"
                        "Write gene, experiment, regulator or motif."
                    )
                lists[name][role] += [cell] if cell else []
            return [_module(name, parts, {}) for name, parts in lists.items()]
    return None


def _members(
    table: Table, role: str, column: int, one_row_each: bool, punctuated: bool
) -> list[list[str]]:
    cells = table.text(column)
    if role in ("regulators", "motifs"):
        return [split_regulators(cell) for cell in cells]
    if not one_row_each:
        return [[cell] if cell else [] for cell in cells]

    separators = [
        mark for mark in (r"[,;]", r"\|") if any(re.search(mark, cell) for cell in cells)
    ] + [r"\s"]
    ways = [
        [list(filter(None, map(str.strip, re.split(mark, cell)))) for cell in cells]
        for mark in separators
    ]
    lists = ways[0]
    title = table.names[column]
    if len(ways) == 1 and (
        punctuated or (is_heading(title) and not re.search(r"s(id|name)?$", heading(title)))
    ):
        lists = [[cell] if cell else [] for cell in cells]  # "heat shock" is one condition
    if (counted := column_named(table.names, _COUNTS[role])) is not None:
        # Names may hold a separator, as TP53|7157 does, so the counts decide.
        lists = max(
            ways, key=lambda way: np.count_nonzero(table.numbers(counted) == list(map(len, way)))
        )
        for row, declared in enumerate(table.numbers(counted)):
            if declared != len(lists[row]):
                raise GpuvisError(
                    f"{table.place(row, counted)} declares {declared:g} {role}, but"
                    f" {len(lists[row]):,} are listed.\nThe list may have been cut short, as"
                    " spreadsheets do; write the file again or correct the count."
                )
    return lists


def _collect(table: Table, owner: int, columns: dict[str, int]) -> list[Module]:
    names = _module_names(table, owner)
    one_row_each = (
        len(set(names)) == len(names) or column_named(table.names, _COUNTS["genes"]) is not None
    )
    keys = list(enumerate(names)) if one_row_each else [(0, name) for name in names]
    lists: dict[tuple[int, str], dict[str, dict[str, None]]] = {
        key: {role: {} for role in _ROLES} for key in keys
    }
    punctuated = "genes" in columns and any(
        re.search("[,;]", cell) for cell in table.text(columns["genes"])
    )
    for role, column in columns.items():
        for key, members in zip(
            keys, _members(table, role, column, one_row_each, punctuated), strict=True
        ):
            lists[key][role].update(dict.fromkeys(members))

    rest = [
        column
        for column, name in enumerate(table.names)
        if name
        and column not in (owner, *columns.values())
        and not re.fullmatch(_UNPAST_LISTS, heading(name))
    ]
    if rest and not one_row_each:
        note(f"{table.path.name}: not used: column {some(table.names[column] for column in rest)}.")

    about = {table.names[column]: table.text(column) for column in rest if one_row_each}
    return [
        _module(name, parts, {title: cells[row] for title, cells in about.items() if cells[row]})
        for (row, name), parts in lists.items()
    ]


def _columns(table: Table) -> tuple[int, list[int], dict[str, int]]:
    """Return the column that names the module, the other columns, and those of them whose role is
    known.
    """
    usable = list(range(table.width))
    found = {
        role: at
        for role, pattern in _ROLES.items()
        if (at := column_named(table.names, pattern)) is not None
    }
    owner = column_named(table.names, MODULE)
    has_names = any(
        column not in found.values() and not table.is_numeric(column) for column in usable
    )
    lists_genes = (
        column_named(table.names, _COUNTS["genes"] + "|genes" * (not has_names)) is not None
    )
    if counts_rows(table) and (owner is not None or not lists_genes):
        del usable[0]
    if owner is None:
        unclaimed = [column for column in usable if column not in found.values()]
        declares = column_named(table.names, _COUNTS["genes"]) is not None
        owner = (
            column_named(table.names, "id|name")
            if declares or unclaimed[:1] == usable[:1]
            else None
        )
        if (
            owner is None
            and {"genes", "regulators"} <= set(found)
            and found["regulators"] < min(unclaimed, default=99)
        ):
            owner = found["regulators"]  # a regulator-target list: each regulon is a module
        owner = (unclaimed or usable)[0] if owner is None else owner
    return owner, [column for column in usable if column != owner], found


def read_members(table: Table) -> list[Module]:
    owner, others, found = _columns(table)
    if typed := _typed_rows(table, owner, others):
        return typed
    if owner in (found.get("genes"), found.get("experiments")) and {"genes", "experiments"} <= set(
        found
    ):
        raise GpuvisError(
            f"{table.path} has no column that names the modules. Add one, headed module."
        )

    unnamed = (
        column_named(table.names, f"{MODULE}|id|name|{_COUNTS['genes']}") is None
        and "experiments" not in found
    )
    if (
        unnamed
        and "genes" in found
        and table.is_numeric(owner)
        and any(map(table.is_numeric, set(others) - {found["genes"]}))
    ):
        raise GpuvisError(
            f"{table.path} has several columns of numbers, and none named module.\nName that column"
            " or, for a matrix of genes by modules, put the genes first and only numbers after"
            " them."
        )
    if list(found) == ["experiments"] and others == [found["experiments"]]:
        return _collect(table, owner, found)
    if "genes" not in found or found["genes"] == owner:
        if not 1 <= len(others) <= 2 or any(column in found.values() for column in others[:1]):
            raise GpuvisError(
                f"{table.path} has no column of genes among"
                f" {some(filter(None, table.names)) or 'its columns'}.\nGive a table with the"
                " columns module and gene, and perhaps experiment."
            )
        found = dict(zip(("genes", "experiments"), others, strict=False))
        note(
            f"{table.path.name}: the columns were read as module,"
            f" gene{', experiment' * (len(others) > 1)}."
        )
    return _collect(table, owner, found)


def read_assignments(table: Table) -> list[Module]:
    """Read regulators, motifs and any other facts by module."""
    found = {role: column_named(table.names, _ROLES[role]) for role in ("regulators", "motifs")}
    columns = {role: column for role, column in found.items() if column is not None}
    owner, others, _ = _columns(table)
    if typed := _typed_rows(table, owner, others):
        return typed
    if (
        not columns
        and len(others) == 1
        and not table.is_numeric(others[0])
        and not table.has_header
    ):
        columns = {"regulators": others[0]}
    if not columns and column_named(table.names, "threshold") is None:
        note(f"{table.path.name} has no column named regulator or motif, so it assigns none.")
    return _collect(table, owner, columns)
