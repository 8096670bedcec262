"""Properties of genes or experiments: wide tables, lists of pairs, GAF, GMT and class files."""

import re
from collections import defaultdict
from collections.abc import Iterable, Set
from pathlib import Path

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note
from gpuvis.files.access import stem, suffix
from gpuvis.files.cells import is_missing
from gpuvis.files.gene_lists import read_lists
from gpuvis.files.table import Table
from gpuvis.files.text import peek, read_text
from gpuvis.modules.data import Kind, Property
from gpuvis.modules.read.found import (
    EXPERIMENT,
    GENE,
    MOTIF,
    REGULATOR,
    Sheet,
    column_named,
    heading,
)
from gpuvis.modules.read.gaf import is_gaf, read_gaf
from gpuvis.modules.read.tables import counts_rows, read_named_table

USUAL_SCORE, USUAL_P_VALUE, USUAL_QUANTILE = 0.9, 0.001, 0.95

_P_VALUES = re.compile(
    r"(?i)(?<![a-z])([pq][ ._-]?val(ue)?s?|p[ ._]?adj|fdr|p(?!\d)|chip|binding)(?![a-z])"
)
_SCORES = re.compile(r"(?i)score")
_PROPERTY = f"{REGULATOR}|{MOTIF}|class|term|category|source|go(id|term)?"
_LABEL = r"(gene)?(name|symbol)|label"
_BOOKKEEPING = (
    r"start|end|stop|strand|length|accession|doi|geo|(biological)?replicates?"
    r"|.*(description|details)"
)
_TRUTH = {"true": True, "yes": True, "x": True, "false": False, "no": False}
_FEW_LEVELS = 8


def _flags(
    members: Iterable[tuple[int, str]], kind: Kind, group: str = "", prefix: str = ""
) -> list[Property]:
    sets: dict[str, set[int]] = defaultdict(set)
    for item, name in members:
        sets[name].add(item)
    return [
        Property(prefix + name, kind, np.array(sorted(items)), group=group)
        for name, items in sets.items()
    ]


def _measured(
    name: str, kind: Kind | None, items: Ints, values: Floats, p_values: bool
) -> Property:
    """Make a score or p-value.

    An item that is listed several times, as a gene with several sites, keeps its best.
    """
    present = np.isfinite(values)
    items, values = items[present], values[present]
    order = np.lexsort((values if p_values else -values, items))
    items, first = np.unique(items[order], return_index=True)
    values = values[order][first]
    if p_values:
        return Property(name, kind or "regulator", items, "p-value", values, USUAL_P_VALUE)

    threshold = (
        USUAL_SCORE
        if _is_unit(values)
        else float(np.quantile(values, USUAL_QUANTILE, method="higher"))
    )

    # Mostly zeros: those are no hits.
    if threshold == values.min(initial=np.inf) < values.max(initial=-np.inf):
        threshold = float(values[values > threshold].min())
    return Property(name, kind or "motif", items, "score", values, threshold)


def _is_unit(values: Floats) -> bool:
    return not ((values < 0) | (values > 1)).any()


def _says_its_measure(name: str) -> bool:
    return bool(_P_VALUES.search(name) or _SCORES.search(name))


def _are_p_values(table: Table, column: int, scores: str) -> bool:
    values = table.numbers(column)
    if scores == "p-values" and not _is_unit(values):
        row = int(np.argmax((values < 0) | (values > 1)))
        raise GpuvisError(
            f"{table.place(row, column)}: {values[row]:g} is no p-value. Pass --scores auto or"
            " high."
        )

    title = next(
        (name for name in (table.names[column], stem(table.path)) if _says_its_measure(name)), ""
    )
    named = _P_VALUES.search(title) is not None and not _SCORES.search(title)
    return scores == "p-values" or (scores == "auto" and named and _is_unit(values))


def _pairs(table: Table, items: Ints, column: int, kind: Kind, scores: str) -> list[Property]:
    """Read a row per regulator and target, or per motif and gene, perhaps with a score."""
    names = table.text(column)
    scored = column_named(table.names, r".*score|[pq]val(ue)?|p|padj|fdr|value")
    if scored is None or not table.is_numeric(scored):
        return _flags(
            ((item, name) for item, name in zip(items.tolist(), names, strict=True) if name), kind
        )

    values = table.numbers(scored)
    p_values = _are_p_values(table, scored, scores)
    by_name = _flags(((row, name) for row, name in enumerate(names) if name), kind)
    return [
        _measured(rows.name, kind, items[rows.items], values[rows.items], p_values)
        for rows in by_name
    ]


def _column(
    table: Table, column: int, items: Ints, of_genes: bool, scores: str, alone: bool
) -> list[Property]:
    """Return the properties in one column: a flag, a score, or a class per value.

    None if it describes no groups.
    """
    title = table.names[column]
    if table.numeric_share(column) == 1 or (of_genes and table.is_numeric(column)):
        values = table.numbers(column)
        known = np.unique(values[np.isfinite(values)])
        if not len(known):
            return []
        if np.isin(known, (0, 1)).all():
            return [
                Property(title or f"column {column + 1}", "class", np.unique(items[values == 1]))
            ]
        if of_genes:
            p_values = _are_p_values(table, column, scores)
            return [_measured(title or f"column {column + 1}", None, items, values, p_values)]
        if len(known) > _FEW_LEVELS:
            return []

    cells = [
        (item, cell)
        for item, cell in zip(items.tolist(), table.text(column), strict=True)
        if not is_missing(cell)
    ]
    if all(cell.lower() in _TRUTH for _, cell in cells):
        return _flags(((item, title) for item, cell in cells if _TRUTH[cell.lower()]), "class")

    members = [
        (item, part.strip())
        for item, cell in cells
        for part in re.split(r"[;|]", cell)
        if part.strip()
    ]
    classes = _flags(members, "class", title, "" if alone or not title else f"{title}: ")
    only_names = len(classes) > max(30, len(table) / 3) and 3 * len(classes) > len(members)
    everywhere = len(classes) == 1 and len(cells) == len(table)
    return [] if not alone and (only_names or everywhere) else classes


def _key_column(table: Table, of_genes: bool, members: Set[str]) -> int:
    first = int(counts_rows(table))
    named = column_named(table.names, GENE if of_genes else EXPERIMENT)
    if named is None and members.isdisjoint(table.text(first)):
        worded = (
            column for column in range(first, min(table.width, 3)) if not table.is_numeric(column)
        )
        return next(
            (column for column in worded if not members.isdisjoint(table.text(column))), first
        )
    if named is None or named == first or not table.names[first]:
        return first

    is_property = re.fullmatch(_PROPERTY, heading(table.names[first]))
    has_fractions = table.numeric_share(first) == 1 and any(
        "." in cell for cell in table.text(first)
    )
    fewer_names = len(set(table.text(first))) < len(set(table.text(named)))
    return named if is_property or has_fractions or fewer_names else first


def from_table(table: Table, of_genes: bool, scores: str, members: Set[str]) -> Sheet:
    """Read a table whose first column, or whose column of targets, names the modules' `members` and
    others.
    """
    if table.width < 2:
        raise GpuvisError(
            f"{table.path} has one column. Give names in the first, and their properties beside"
            " them."
        )

    key = _key_column(table, of_genes, members)
    positions = dict[str, int]()
    keys = table.text(key)
    if "" in keys:
        raise GpuvisError(
            f"{table.place(keys.index(''), key)}: the name is missing. Fill it in or remove that"
            " line."
        )

    items = np.array([positions.setdefault(name, len(positions)) for name in keys], np.int64)
    sheet = Sheet(table.path.name, list(positions))
    columns = [
        column
        for column in range(table.width)
        if column > key or (column < key and table.names[column])
    ]
    listed: tuple[tuple[Kind, str], ...] = (("regulator", f"{REGULATOR}|source"), ("motif", MOTIF))
    for kind, pattern in listed if of_genes else ():
        if (column := column_named(table.names, pattern)) in columns and not table.is_numeric(
            column
        ):
            sheet.properties = _pairs(table, items, column, kind, scores)
            return _noted(sheet)

    if of_genes and key == 1 and not table.has_header and not table.is_numeric(0):
        note(f"{sheet.source} was read as regulators and their targets.")
        sheet.properties = _pairs(table, items, 0, "regulator", scores)
        return sheet

    skipped = []
    groupings = set()
    for column in columns:
        title = heading(table.names[column])
        if re.fullmatch(_LABEL, title) and not sheet.labels:
            sheet.labels = {
                name: label for name, label in zip(keys, table.text(column), strict=True) if label
            }
            continue
        alone = len(columns) == 1
        found = (
            []
            if re.fullmatch(_BOOKKEEPING, title)
            else _column(table, column, items, of_genes, scores, alone)
        )
        grouping = frozenset(one.items.tobytes() for one in found) if len(found) > 1 else column
        if found and grouping not in groupings:
            sheet.properties += found
            groupings.add(grouping)
        else:
            skipped.append(table.names[column] or f"column {column + 1}")

    if skipped:
        note(
            f"{sheet.source}: these columns give no classes of their own and are not used:"
            f" {some(skipped, 12)}."
        )
    return _noted(sheet)


def _noted(sheet: Sheet) -> Sheet:
    if names := [one.name for one in sheet.properties if one.measure == "score"]:
        note(
            f"{sheet.source}: read as scores, high being strong: {some(names, 3)}. The threshold is"
            f" {USUAL_SCORE} for scores from 0 to 1, and else the top 5%. See --scores and"
            " --score-threshold."
        )
    if names := [one.name for one in sheet.properties if one.measure == "p-value"]:
        note(f"{sheet.source}: read as p-values: {some(names, 3)}. See --scores and --p-threshold.")
    return sheet


def read_properties(path: Path, of_genes: bool, members: Set[str], scores: str = "auto") -> Sheet:
    if of_genes and (suffix(path) == ".gaf" or is_gaf(peek(path))):
        return read_gaf(path)
    if suffix(path) != ".gmt":
        return from_table(read_named_table(path), of_genes, scores, members)
    positions: dict[str, int] = {}
    sets = read_lists(read_text(path), path)
    pairs = [
        (positions.setdefault(name, len(positions)), one.name) for one in sets for name in one.genes
    ]
    return Sheet(path.name, list(positions), _flags(pairs, "class", stem(path)))
