"""Gathering modules from a table's rows, each of which holds one member or lists many."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from gpuvis.errors import GpuvisError, counted, some
from gpuvis.feedback import note
from gpuvis.files.cells import is_missing
from gpuvis.files.modules.headings import (
    EXPERIMENT_COUNT,
    GENE_COUNT,
    MEMBERS,
    column_named,
    is_heading,
    member_kind,
)
from gpuvis.files.modules.results import Module
from gpuvis.files.roles.kinds import plain_heading
from gpuvis.files.table import Table

_COUNTS = {"genes": GENE_COUNT, "experiments": EXPERIMENT_COUNT}
_NO_MODULE = frozenset({"", "NA", "NaN", "nan", "-1", "-1.0", "Not.Correlated", "unassigned"})
_LITERAL = re.compile(r"(?:c\(|[\[{(])(.*)[\]})]")  # a list as R or Python prints it

Parts = Mapping[str, Iterable[str]]  # the members of a module, by their kind


def split_regulators(cell: str) -> list[str]:
    """Split `allR/araC`, `cbl+cysB` or a list.

    A semicolon may name a complex, so it is left for the join.
    """
    if is_missing(cell):
        return []
    return [name.strip() for name in re.split(r"[/+,|]", cell) if name.strip()]


def _module_names(table: Table, column: int) -> list[str]:
    """Return each row's module, or "" for none. A name above blank cells holds for them too."""
    names = [unicodedata.normalize("NFC", name) for name in table.text(column)]
    written = list(filter(None, names))
    if names and names[0] and len(set(written)) == len(written) < len(names) / 2:
        note(f"{table.path.name}: rows without a module belong to the one above them.")
        for row in range(1, len(names)):
            names[row] = names[row] or names[row - 1]

    if strays := [name for name in names if name in _NO_MODULE]:
        spelled = some(repr(name) for name in dict.fromkeys(strays))
        note(f"{table.path.name}: {counted(len(strays), 'row')} with {spelled} are in no module.")
    return ["" if name in _NO_MODULE else name for name in names]


def _module(
    name: str, parts: Parts, details: Mapping[str, str], weights: Mapping[str, float]
) -> Module:
    genes, experiments, regulators, motifs = (list(parts.get(kind, ())) for kind in MEMBERS)
    return Module(name, genes, experiments, regulators, motifs, details, weights)


def read_typed_rows(table: Table, owner: int, typed: int, member: int) -> list[Module]:
    """Read rows of module, kind of member, member."""
    words = table.text(typed)
    kinds = {word: member_kind(word) for word in set(words)}
    lists: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    rows = zip(_module_names(table, owner), words, table.text(member), strict=True)
    for row, (name, word, cell) in enumerate(rows):
        if (kind := kinds[word]) is None:
            raise GpuvisError(
                f"{table.place(row, typed)}: {word[:40]!r} is no kind of member.\n"
                "Write gene, experiment, regulator or motif."
            )
        if name:
            lists[name][kind] += [cell] if cell else []
    return [_module(name, parts, {}, {}) for name, parts in lists.items()]


def _split(cell: str, mark: str) -> list[str]:
    if literal := _LITERAL.fullmatch(cell):
        names = (name.strip(" '\"") for name in re.split(mark, literal[1]))
    else:
        names = (name.strip() for name in re.split(mark, cell))
    return list(filter(None, names))


def _listed(table: Table, kind: str, column: int, punctuated: bool) -> list[list[str]]:
    """Split the cells of a table with a row per module."""
    cells = table.text(column)
    marks = [mark for mark in (r"[,;]", r"\|") if any(re.search(mark, cell) for cell in cells)]
    if 2 * sum(cell.count("/") > 1 for cell in cells) > len(cells):
        marks.append("/")
    ways = [[_split(cell, mark) for cell in cells] for mark in (*marks, r"\s")]

    # Names may hold a separator, as TP53|7157 does, so the counts decide where there are any.
    if (sizes := column_named(table.names, _COUNTS[kind])) is not None:
        declared = table.numbers(sizes)
        lists = max(ways, key=lambda way: np.count_nonzero(declared == list(map(len, way))))
        for row in np.flatnonzero(declared != list(map(len, lists)))[:1].tolist():
            raise GpuvisError(
                f"{table.place(row, sizes)} declares {declared[row]:g} {kind}, but"
                f" {len(lists[row]):,} are listed.\nThe list may have been cut short, as"
                " spreadsheets do; write the file again or correct the count."
            )
        return lists

    title = table.names[column]
    singular = is_heading(title) and not re.search(r"(s|list)(id|name)?$", plain_heading(title))
    if not marks and (punctuated or singular):
        return [[cell] if cell else [] for cell in cells]  # "heat shock" is one condition
    return ways[0]


def _members(
    table: Table, columns: Mapping[str, int], names: list[str], listed: bool
) -> dict[str, list[list[str]]]:
    """Return, for each kind of member, those of each row."""
    genes = table.text(columns["genes"]) if "genes" in columns else []
    punctuated = listed and any(re.search("[,;]", cell) for cell in genes)

    members = {}
    for kind, column in columns.items():
        cells = table.text(column)
        if kind in ("regulators", "motifs"):
            members[kind] = [split_regulators(cell) for cell in cells]
        elif listed:
            members[kind] = _listed(table, kind, column, punctuated)
        else:
            members[kind] = [[cell] if cell else [] for cell in cells]

    # A gene may be called NA, but not twice in one module.
    unknown = Counter(name for name, gene in zip(names, genes, strict=False) if gene == "NA")
    if "experiments" not in columns and max(unknown.values(), default=0) > 1:
        note(f"{table.path.name}: {unknown.total():,} rows with the gene NA were left out.")
        members["genes"] = [[] if one == ["NA"] else one for one in members["genes"]]
    return members


def is_listed(table: Table, names: Sequence[str]) -> bool:
    return len(set(names)) == len(names) or column_named(table.names, GENE_COUNT) is not None


def collect(
    table: Table,
    owner: int,
    columns: Mapping[str, int],
    facts: Sequence[int],
    weight: int | None = None,
) -> list[Module]:
    """Gather the modules from the columns of each kind of member.

    A column of `facts` becomes a detail if it has one value for each module.
    """
    names = _module_names(table, owner)
    listed = is_listed(table, names)
    members = _members(table, columns, names, listed)
    rows_of: dict[tuple[int, str], list[int]] = defaultdict(list)
    for row, name in enumerate(names):
        if name:
            rows_of[row if listed else 0, name].append(row)

    details = {}
    for column in facts:
        cells = table.text(column)
        if table.names[column] and all(
            len({cells[row] for row in rows}) == 1 for rows in rows_of.values()
        ):
            details[table.names[column]] = cells

    values = [] if weight is None else table.loose_numbers(weight).tolist()
    modules = []
    for (_, name), rows in rows_of.items():
        parts = {
            kind: dict.fromkeys(member for row in rows for member in by_row[row])
            for kind, by_row in members.items()
        }
        about = {title: cells[rows[0]] for title, cells in details.items() if cells[rows[0]]}
        weights = (
            {gene: values[row] for row in rows[::-1] for gene in members["genes"][row]}
            if values
            else {}
        )
        modules.append(_module(name, parts, about, weights))
    return modules
