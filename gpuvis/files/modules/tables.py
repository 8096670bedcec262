"""Reading a table of modules by its roles: rows of members, rows of modules, lists or weights."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from gpuvis.errors import GpuvisError, counted, some
from gpuvis.feedback import collecting_notes, note
from gpuvis.files.cells import is_missing
from gpuvis.files.expression.matrix import Expression, audited
from gpuvis.files.form import stated_form
from gpuvis.files.genes import Genes, description_column, symbol_columns
from gpuvis.files.modules.columns import MODULE_FACTS, MODULE_TABLE, is_truth, type_column
from gpuvis.files.modules.headings import (
    column_named,
    is_heading,
    member_kind,
)
from gpuvis.files.modules.members import collect, is_listed, read_typed_rows
from gpuvis.files.modules.results import Module, ModuleResults, Weights
from gpuvis.files.roles.model import Doubt, Roles, ask, assign
from gpuvis.files.table import Table, read_table


def _starts_like_the_rest(table: Table) -> bool:
    """Tell whether each heading differs from a cell below it only in its digits, as M1 from M2."""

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

    names = table.names
    columns = range(table.width)
    if stated_form().header is None and table.width > 1 and len(table):
        if not table.has_header:
            if any(is_heading(cell) for cell in table.first_cells(1, 50)[0]):
                return read_table(path, header=True)
        elif not any(map(table.is_numeric, columns[1:])):
            recurs = any(names[at] and names[at] in table.text(at) for at in columns)
            if (recurs and not is_heading(names[0])) or _starts_like_the_rest(table):
                note(
                    f"{path.name} has no header: its first row was read as data. If it has, pass"
                    " --header yes."
                )
                return read_table(path, header=False)
            if not any(map(is_heading, names)):
                note(
                    f"{path.name}: the first row ({some(names, 3)}) is taken as a header; else pass"
                    " --header no."
                )

    for text in notes:
        note(text)
    return table


def identity_of(roles: Roles) -> tuple[Genes, list[str]]:
    """Return each row's gene with its symbol and description, and the headings of those two."""
    table = roles.table
    worded = (at for at in roles.of("annotation") if not table.is_numeric(at))
    columns = {table.names[at]: table.text(at) for at in worded}
    used = [*symbol_columns(columns), description_column(columns) or ""]
    return Genes.from_columns(table.text(roles.of("identifier")[0]), columns), used


def _expression(roles: Roles) -> Expression:
    table = roles.table
    columns = roles.of("value")
    samples = [roles.heading(column) for column in columns]
    note(
        f"{table.path.name}: {counted(len(samples), 'column')} were read as expression:"
        f" {some(samples, 3)}."
    )
    genes = table.text(roles.of("identifier")[0])
    return audited(Expression(table.path.name, table.matrix(columns, np.float32), genes, samples))


def read_members(roles: Roles, quiet: Iterable[int] = ()) -> ModuleResults:
    """Read a table that has a label. The columns in `quiet` are read by the caller."""
    table = roles.table
    owner = roles.of("label")[0]
    gene = roles.first("identifier")
    if gene is not None and (typed := type_column(roles)) is not None:
        return ModuleResults(read_typed_rows(table, owner, typed, gene))

    found = {"genes": gene, "experiments": roles.first("run")}
    for kind in ("regulators", "motifs"):
        named = (
            at for at in (owner, *roles.of("annotation")) if member_kind(table.names[at]) == kind
        )
        found[kind] = next(named, None)
    columns = {kind: column for kind, column in found.items() if column is not None}
    if gene is None and "experiments" not in columns:
        raise GpuvisError(
            f"{table.path} has no column of genes among"
            f" {some(filter(None, table.names)) or 'its columns'}.\n"
            "Give a table with the columns module and gene, or name the genes' column with --role"
            " NAME=identifier."
        )
    if gene is not None and not all(is_heading(table.names[at]) for at in (owner, gene)):
        read = ", ".join(f"{kind} from {roles.heading(at)}" for kind, at in columns.items())
        note(f"{table.path.name}: modules were read from {roles.heading(owner)}, {read}.")

    facts = [at for at in roles.of("annotation") if at not in {*columns.values(), *quiet}]
    values = [] if gene is None else roles.of("value")
    weight = values[0] if len(values) == 1 else None
    results = ModuleResults(collect(table, owner, columns, facts, weight))
    if len(values) > 1:
        results.expression = _expression(roles)

    used = [title for module in results.modules for title in module.details]
    if gene is not None and not is_listed(table, table.text(owner)):
        results.genes, described = identity_of(roles)
        if unused := [
            table.names[at] for at in facts if table.names[at] not in {"", *used, *described}
        ]:
            note(f"{table.path.name}: not used: column {some(unused)}.")

    lonely = len(results.modules) > 20 and all(len(one.genes) == 1 for one in results.modules)
    if lonely and gene is not None:
        cause = f"read by {roles.heading(owner)}, every module would have a single gene."
        ask(roles, Doubt(cause, {owner: "label"}))
    return results


def read_assignments(table: Table, owner: int | None = None) -> list[Module]:
    """Read regulators, motifs and any other facts by module."""
    roles = assign(table, MODULE_FACTS, None if owner is None else {owner: "label"})
    if (owner := roles.first("label")) is None:
        raise GpuvisError(f"{table.path} names no modules. Give a column the role label.")

    facts = roles.of("annotation")
    if len(facts) > 1 and (typed := type_column(roles)) is not None:
        return read_typed_rows(table, owner, typed, next(at for at in facts if at != typed))

    kinds = {member_kind(table.names[at]): at for at in facts[::-1]}
    columns = {str(kind): kinds[kind] for kind in ("regulators", "motifs") if kind in kinds}
    if len(facts) == 1 and not table.has_header and not table.is_numeric(facts[0]):
        columns = {"regulators": facts[0]}
    if not columns and column_named(table.names, "threshold") is None:
        note(f"{table.path.name} has no column named regulator or motif, so it assigns none.")
    return collect(table, owner, columns, [at for at in facts if at not in columns.values()])


def read_weights(roles: Roles) -> Weights:
    """Read a table of names and values. True counts as 1."""
    table = roles.table
    columns = roles.of("value")
    key = roles.first("identifier")
    names = [] if key is None else table.text(key)
    if not (table.has_header and names and all(names)):
        raise GpuvisError(
            f"{table.path} needs names for its columns in the first row, and for its rows in a"
            " column."
        )

    values = np.empty((len(table), len(columns)))
    for at, column in enumerate(columns):
        if table.numeric_share(column) < 1 and is_truth(table, column):
            values[:, at] = [cell.lower() in ("true", "yes", "x") for cell in table.text(column)]
        else:
            values[:, at] = table.numbers(column)
    return Weights(table.path.name, names, [table.names[at] for at in columns], values)


def read_by_roles(table: Table) -> ModuleResults:
    roles = assign(table, MODULE_TABLE)
    if roles.of("label"):
        return read_members(roles)
    if roles.of("value"):
        weights = read_weights(roles)
        return ModuleResults(gene_weights=weights, genes=identity_of(roles)[0])

    columns = roles.of("identifier")
    if len(columns) < 2 or roles.of("run"):
        raise GpuvisError(
            f"{table.path} has no column that names the modules.\n"
            "Add one, headed module, or name it with --role NAME=label."
        )
    note(f"{table.path.name} was read as gene sets, each column a name above its genes.")
    return ModuleResults(
        [
            Module(roles.heading(at), [cell for cell in table.text(at) if not is_missing(cell)])
            for at in columns
        ]
    )
