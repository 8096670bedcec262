"""Tables that do not have a row per cell: long ones, turned ones, and those that end in a total."""

import re
from dataclasses import replace

import numpy as np

from gpuvis.feedback import note
from gpuvis.files.annotated import Annotated
from gpuvis.files.matrix import DenseMatrix, matrix_of
from gpuvis.files.roles.kinds import plain_heading
from gpuvis.files.roles.model import Roles
from gpuvis.files.roles.reshaping import numbered, pivot
from gpuvis.files.roles.rules import Role
from gpuvis.files.table import table_of
from gpuvis.files.totals import rows_above_totals

_GENE = re.compile(r"(gene|feature|marker|channel|variable|protein|target)(id|name|symbol)?|symbol")


def without_total(part: Annotated) -> Annotated:
    """Leave out the rows that a spreadsheet's user put below the cells."""
    if part.matrix or part.obsm:
        return part
    rows = rows_above_totals(part.obs, part.name)
    return part if rows == len(part.obs) else part.take(np.arange(rows))


def pivoted(part: Annotated, roles: Roles) -> tuple[Annotated, Roles]:
    """Give each gene a column, if the table has a row per cell and gene."""
    table = part.obs
    values = roles.of("value")
    stated_labels = roles.stated.intersection(roles.of("label"))
    naming = [
        column
        for column in roles.of("label", "identifier")
        if column in stated_labels or _GENE.fullmatch(plain_heading(table.names[column]))
    ]
    if part.matrix or len(values) != 1 or not naming:
        return part, roles

    spent = (naming[0], values[0])
    left = tuple("ignored" if at in spent else role for at, role in enumerate(roles.roles))
    cells = numbered(replace(roles, roles=left).key("identifier", "position", "time", "run"))
    genes = numbered(table.text(naming[0]))
    pairs = len(np.unique(cells.codes * len(genes.names) + genes.codes))
    if pairs < len(table) or len(cells.names) > 0.8 * len(table):
        return part, roles

    note(
        f"{part.name} has a row per cell and {roles.heading(naming[0])};"
        f" {roles.heading(values[0])} was spread into {len(genes.names):,} genes."
    )
    grid = pivot(genes, cells, table.numbers(values[0]).astype(np.float32), part.name)
    part = part.take(np.unique(cells.codes, return_index=True)[1])
    wide = replace(part, matrix=DenseMatrix(grid), var_names=genes.names)
    return wide, replace(roles, table=part.obs, roles=left)


def turned(part: Annotated, geometry: Roles) -> Annotated:
    """Turn a table that has a row per gene and a column per cell."""
    table = part.obs
    if part.matrix or table.is_numeric(0):
        return part

    headings = table.names[1:]
    ids = geometry.first("identifier")
    known = set() if ids is None else set(geometry.table.text(ids))
    by_name = 2 * len(known.intersection(headings)) > len(headings)
    by_number = len(headings) == len(geometry.table) != len(table)
    if not by_name and not by_number:
        return part

    note(f"{part.name} has a column per cell.")
    matrix = matrix_of(table.matrix(range(1, table.width), np.float32).T)
    obs = table_of(str(table.path), [("", headings)])
    roles: dict[int, Role] = {} if by_name else {0: "ignored"}
    return Annotated(part.name, obs, matrix, table.text(0), roles=roles)
