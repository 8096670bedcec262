"""Judging whether plain tables are for a heatmap. A format's signature decides without this."""

import re
from collections.abc import Sequence
from pathlib import Path

from gpuvis.files.access import suffix
from gpuvis.files.binary import ARRAY_SUFFIXES
from gpuvis.files.expression.proposal import SCHEME
from gpuvis.files.expression.sources import holds_expression
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import find
from gpuvis.files.roles.kinds import plain_heading
from gpuvis.files.roles.model import Roles, propose
from gpuvis.heatmap.read.sorting import part_of

_NOT_A_SAMPLE = re.compile(r"[xyz](coord)?|time\d*|t")
_OF_GENES = re.compile(r"(ensembl|ens|entrez)?(gene|probe|transcript|protein|feature).*|symbol")
_MANY_GENES = 300  # columns
_JUDGED = 4  # files


def likelihood(paths: Sequence[Path]) -> float:
    """Judge these inputs as `Workspace.recognise` does."""
    found = find(paths)
    if any(holds_expression(item.format) for item in found):
        return 0.5 if any(item.format and item.format.cells for item in found) else 1

    in_folder = any(path.is_dir() for path in paths)
    parts = ((item, part_of(item, len(found) == 1, in_folder)) for item in found[: 3 * _JUDGED])
    matrices = [item.path for item, part in parts if part == "matrix"]
    score = min(map(_likelihood, matrices[:_JUDGED]), default=0)
    # Other workspaces know their folders by several files together.
    return min(score, 0.6) if in_folder else score


def _likelihood(path: Path) -> float:
    if suffix(path) in ARRAY_SUFFIXES:
        return 0.5
    if not (table := Head(path).table):
        return 0.5 if suffix(path) == ".xlsx" else 0
    return _of_table(propose(table, SCHEME))


def _of_table(roles: Roles) -> float:
    table = roles.table
    values = roles.of("value")
    if not values:
        return 0
    if roles.of("quality"):
        return 1

    gene = roles.first("identifier")
    of_genes = gene is not None and _OF_GENES.fullmatch(plain_heading(table.names[gene]))
    if "position" in roles.kinds or ("time" in roles.kinds and not of_genes):
        return 0.3
    if any(_NOT_A_SAMPLE.fullmatch(plain_heading(table.names[column])) for column in values):
        return 0.3
    if gene is None and roles.of("run") and len(values) > _MANY_GENES:
        return 0.8
    if gene is None:
        return 0.5 if roles.of("run") and not table.is_numeric(roles.of("run")[0]) else 0.3
    if table.is_numeric(gene):
        return 0.8 if of_genes else 0.5
    return 0.8 if table.has_header else 0.5
