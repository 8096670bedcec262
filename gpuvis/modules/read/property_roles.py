"""The roles that are proposed for a table of the properties of genes or experiments."""

import re
from collections.abc import Set
from functools import partial

import numpy as np

from gpuvis.files.cells import is_missing
from gpuvis.files.modules.headings import (
    EXPERIMENT,
    GENE,
    MOTIF,
    REGULATOR,
    columns_named,
)
from gpuvis.files.roles.model import Roles, Scheme
from gpuvis.files.roles.rules import Role
from gpuvis.files.table import Table
from gpuvis.modules.data import Kind

_SCORE_COLUMN = r".*score|[pq]val(ue)?|p|padj|fdr|value"
_LABEL = r"(gene)?(name|symbol)|label"
_BOOKKEEPING = (
    r"start|end|stop|strand|length|accession|doi|geo|(biological)?replicates?"
    r"|.*(description|details)"
)
TRUTH = {"true": True, "yes": True, "x": True, "false": False, "no": False}
_FEW_LEVELS = 8
_KEY_AMONG = 12  # the first columns


def is_flag(table: Table, column: int) -> bool:
    if table.numeric_share(column) < 1:
        return False
    values = table.numbers(column)
    return bool(np.isin(values[np.isfinite(values)], (0, 1)).all())


def _proposed_role(table: Table, column: int, of_genes: bool, alone: bool) -> Role:
    """A column is left out if it forms no groups, or says nothing about biology."""
    cells = [cell for cell in table.text(column) if not is_missing(cell)]
    if not cells or columns_named([table.names[column]], _BOOKKEEPING):
        return "ignored"
    if is_flag(table, column) or all(cell.lower() in TRUTH for cell in cells):
        return "annotation"
    if of_genes and table.is_numeric(column):
        return "value"
    if table.numeric_share(column) == 1 and len(set(cells)) > _FEW_LEVELS:
        return "ignored"

    members = [part.strip() for cell in cells for part in re.split(r"[;|]", cell) if part.strip()]
    classes = len(set(members))
    only_names = classes > max(30, len(table) / 3) and 3 * classes > len(members)
    everywhere = classes == 1 and len(cells) == len(table)
    return "ignored" if not alone and (only_names or everywhere) else "annotation"


def _key_column(roles: Roles, of_genes: bool, members: Set[str]) -> int:
    """Return the column that holds most of the modules' members; failing any, go by the heading."""
    table = roles.table
    first = int(table.width > 2 and roles.kinds[0] == "row number")
    named = columns_named(table.names, GENE if of_genes else EXPERIMENT)
    candidates = list(dict.fromkeys([*named, *range(min(table.width, _KEY_AMONG))]))
    matches = {column: len(members & set(table.text(column))) for column in candidates}

    best = max(matches, key=matches.__getitem__)
    if matches[best] and not (matches[first] == matches[best] and not table.names[first]):
        return best
    return named[0] if named and table.names[first] else first


def listed_column(roles: Roles) -> tuple[Kind, int] | None:
    """Find the regulators or motifs in a table with a row for each of their targets."""
    table = roles.table
    patterns: dict[Kind, str] = {"regulator": f"{REGULATOR}|source", "motif": MOTIF}
    for kind, pattern in patterns.items():
        for column in columns_named(table.names, pattern):
            filled = 2 * table.text(column).count("") < len(table)
            if roles.roles[column] == "annotation" and filled and not table.is_numeric(column):
                return kind, column
    if (
        not table.has_header
        and roles.roles[:2] == ("annotation", "identifier")
        and not table.is_numeric(0)
    ):
        return "regulator", 0
    return None


def _refine(roles: Roles, of_genes: bool, members: Set[str]) -> Roles:
    table = roles.table
    everything = range(table.width)
    roles = roles.giving(everything, "annotation")
    if not roles.of("identifier", "run"):
        roles = roles.giving([_key_column(roles, of_genes, members)], "identifier")
    key = next(iter(roles.of("identifier", "run")), 0)
    others = [at for at in everything if at != key]

    if of_genes and (listed := listed_column(roles)):
        scored = [at for at in columns_named(table.names, _SCORE_COLUMN) if table.is_numeric(at)]
        return roles.giving(set(others) - {listed[1]}, "ignored").giving(scored[:1], "value")

    unnamed = [at for at in others if at < key and not table.names[at]]
    others = [at for at in others if at not in unnamed]
    for column in others:
        roles = roles.giving([column], _proposed_role(table, column, of_genes, len(others) == 1))
    labels = [at for at in columns_named(table.names, _LABEL) if at != key]
    return roles.giving(unnamed, "ignored").giving(
        [] if roles.is_stated("label") else labels[:1], "label"
    )


def scheme(of_genes: bool, members: Set[str]) -> Scheme:
    meanings: dict[Role, str] = {
        "identifier": "gene" if of_genes else "experiment",
        "label": "the name to show",
        "annotation": "class, regulator or motif" if of_genes else "class",
    }
    meanings |= {"value": "score or p-value"} if of_genes else {"run": "experiment"}
    return Scheme(meanings, refine=partial(_refine, of_genes=of_genes, members=members))
