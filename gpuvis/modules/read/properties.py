"""Properties of genes or experiments: wide tables, lists of pairs, GAF, GMT and class files."""

import re
from collections.abc import Set
from pathlib import Path

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note
from gpuvis.files.access import stem
from gpuvis.files.cells import is_missing
from gpuvis.files.formats.gaf import GAF
from gpuvis.files.formats.registry import identify
from gpuvis.files.genes import Genes, description_column
from gpuvis.files.modules.results import ModuleResults
from gpuvis.files.modules.tables import read_named_table
from gpuvis.files.roles.model import Roles, assign
from gpuvis.files.table import Table
from gpuvis.modules.data import Kind, Property
from gpuvis.modules.read.found import Sheet, flags
from gpuvis.modules.read.property_roles import TRUTH, is_flag, listed_column, scheme

USUAL_SCORE = 0.9
USUAL_P_VALUE = 0.001
USUAL_QUANTILE = 0.95

_P_VALUES = re.compile(
    r"(?i)(?<![a-z])([pq][ ._-]?val(ue)?s?|p[ ._]?adj|fdr|p(?!\d)|chip|binding)(?![a-z])"
)
_SCORES = re.compile(r"(?i)score")
_GENE_SET_FORMATS = ("gaf", "gmt", "gene-list-json")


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

    threshold = USUAL_SCORE
    if not _is_unit(values):
        threshold = float(np.quantile(values, USUAL_QUANTILE, method="higher"))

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


def _pairs(roles: Roles, items: Ints, column: int, kind: Kind, scores: str) -> list[Property]:
    """Read a row per regulator and target, or per motif and gene, perhaps with a score."""
    table = roles.table
    names = table.text(column)
    if (scored := roles.first("value")) is None:
        return flags(
            ((item, name) for item, name in zip(items.tolist(), names, strict=True) if name), kind
        )

    values = table.numbers(scored)
    p_values = _are_p_values(table, scored, scores)
    by_name = flags(((row, name) for row, name in enumerate(names) if name), kind)
    return [
        _measured(rows.name, kind, items[rows.items], values[rows.items], p_values)
        for rows in by_name
    ]


def _classes(table: Table, column: int, items: Ints, alone: bool) -> list[Property]:
    """Return a column as one flag, or as a class for each of its values."""
    title = table.names[column]
    if is_flag(table, column):
        flagged = np.unique(items[table.numbers(column) == 1])
        return [Property(title or f"column {column + 1}", "class", flagged)]

    pairs = zip(items.tolist(), table.text(column), strict=True)
    cells = [(item, cell) for item, cell in pairs if not is_missing(cell)]
    if all(cell.lower() in TRUTH for _, cell in cells):
        return flags(((item, title) for item, cell in cells if TRUTH[cell.lower()]), "class")

    parts = ((item, part.strip()) for item, cell in cells for part in re.split(r"[;|]", cell))
    prefix = "" if alone or not title else f"{title}: "
    return flags(((item, name) for item, name in parts if name), "class", title, prefix)


def _identity(roles: Roles, keys: list[str]) -> Genes:
    table = roles.table
    label = roles.first("label")
    symbols = (
        [] if label is None else ["" if is_missing(cell) else cell for cell in table.text(label)]
    )
    worded = {
        table.names[at]: table.text(at)
        for at in roles.of("ignored")
        if at not in roles.stated and not table.is_numeric(at)
    }
    return Genes(keys, symbols, worded.get(description_column(worded) or "", ()))


def from_table(table: Table, of_genes: bool, scores: str, members: Set[str]) -> Sheet:
    """Read a table with a column that names the modules' `members`, and perhaps others."""
    if table.width < 2:
        raise GpuvisError(
            f"{table.path} has one column. Give names in the first, and their properties beside"
            " them."
        )
    roles = assign(table, scheme(of_genes, members))
    if not (key := roles.of("identifier", "run")):
        raise GpuvisError(f"{table.path} has no column of names. Give one the role identifier.")

    # Rows without a name fall to the last place, which is no member's.
    keys = table.text(key[0])
    positions = {name: at for at, name in enumerate(dict.fromkeys(filter(None, keys)))}
    items = np.array([positions.get(name, len(positions)) for name in keys], np.int64)
    sheet = Sheet(table.path.name, list(positions)).naming(_identity(roles, keys))
    if nameless := keys.count(""):
        note(
            f"{sheet.source}: {nameless:,} rows have no name in {roles.heading(key[0])}, and were"
            " left out."
        )

    if of_genes and (listed := listed_column(roles)):
        if not table.has_header:
            note(f"{sheet.source} was read as regulators and their targets.")
        sheet.properties = _pairs(roles, items, listed[1], listed[0], scores)
    else:
        sheet.properties = _by_column(roles, items, scores)
    return _noted(sheet)


def _by_column(roles: Roles, items: Ints, scores: str) -> list[Property]:
    table = roles.table
    alone = (
        len(roles.of("annotation", "value", "label"))
        + sum(bool(table.names[at]) for at in roles.of("ignored"))
        == 1
    )
    skipped = [at for at in roles.of("ignored") if table.names[at] and at not in roles.stated]

    properties = []
    groupings: set[object] = set()
    for column in roles.of("annotation", "value"):
        if roles.roles[column] == "value":
            p_values = _are_p_values(table, column, scores)
            properties.append(
                _measured(roles.heading(column), None, items, table.numbers(column), p_values)
            )
            continue
        classes = _classes(table, column, items, alone)
        grouping = frozenset(one.items.tobytes() for one in classes) if len(classes) > 1 else column
        if classes and grouping not in groupings:
            properties += classes
            groupings.add(grouping)
        else:
            skipped.append(column)

    if skipped:
        note(
            f"{table.path.name}: these columns give no classes of their own and are not used:"
            f" {some(map(roles.heading, sorted(skipped)), 12)}."
        )
    return properties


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


def from_gene_sets(results: ModuleResults, path: Path, group: str = "") -> Sheet:
    """Make a class of each gene set."""
    positions = {name: at for at, name in enumerate(results.synonyms)}
    pairs = [
        (positions.setdefault(gene, len(positions)), one.name)
        for one in results.modules
        for gene in one.genes
    ]
    classes = flags(pairs, "class", group or stem(path))
    return Sheet(path.name, list(positions), classes, aliases=results.synonyms)


def read_properties(
    source: Path | Table, of_genes: bool, members: Set[str], scores: str = "auto"
) -> Sheet:
    if isinstance(source, Table):
        return from_table(source, of_genes, scores, members)
    format = identify(source)
    if format and format.read and format.name in _GENE_SET_FORMATS:
        return from_gene_sets(format.read(source), source, "GO" if format is GAF else "")
    return from_table(read_named_table(source), of_genes, scores, members)
