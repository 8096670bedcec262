"""WGCNA and hdWGCNA: a row per gene with its module, and perhaps its membership in every module."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from gpuvis.errors import counted
from gpuvis.feedback import note
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format
from gpuvis.files.modules.results import ModuleResults, Weights

if TYPE_CHECKING:
    from gpuvis.files.table import Table

_COLOUR_COLUMN = r"(module|merged|dynamic|.*net|wgcna)[ ._$]?(colou?rs?)|nodeAttr.*"
_MEMBERSHIP = re.compile(r"(?:MM|kME)[._ ]?(?:ME)?(.+)")
_FIRST_COLOURS = re.compile(r'(?m)[\t,;]"?(?:ME)?(turquoise|blue|brown|yellow|grey)"?(?=[\t,;]|$)')
_NO_MODULE = re.compile(r"(?i)(ME|M)?(gr[ae]y|0)")


def _has_its_headings(names: Sequence[str]) -> bool:
    def has(pattern: str) -> bool:
        return any(re.fullmatch(pattern, name, re.IGNORECASE) for name in names)

    return len(names) > 1 and (has(_COLOUR_COLUMN) or (has("module") and has("kME.+|MM[._].+")))


def _matches(head: Head) -> bool:
    """Go by the headings that WGCNA's tutorials use, or by its first colours in a column."""
    sheet = head.table if head.suffix == ".xlsx" else None
    if _has_its_headings(head.header if sheet is None else sheet.names):
        return True

    body = head.text.partition("\n")[2]
    if "turquoise" not in body:
        return False
    colours = Counter(_FIRST_COLOURS.findall(body))
    return colours["turquoise"] > 2 and len(colours) > 1 and 3 * colours.total() > body.count("\n")


def _module_column(table: "Table") -> int | None:
    """hdWGCNA names its modules and gives each a colour; WGCNA names them by the colour."""
    for pattern in (r"modules?", r"(module|merged)[ ._]?colou?rs?", _COLOUR_COLUMN):
        for column, name in enumerate(table.names):
            if re.fullmatch(pattern, name, re.IGNORECASE):
                return column
    worded = (column for column in range(table.width) if not table.is_numeric(column))
    return next((at for at in worded if {"turquoise", "MEturquoise"} & set(table.text(at))), None)


def is_wgcna_table(table: "Table") -> bool:
    """Tell one whose head has no signature: under titles, in memory, or sorted by colour."""
    if _has_its_headings(table.names):
        return True
    column = _module_column(table)
    names = set() if column is None else set(table.text(column))
    return "grey" in names and not names.isdisjoint(("turquoise", "blue", "brown"))


def read_wgcna(path: Path) -> ModuleResults:
    from gpuvis.files.modules.tables import read_named_table

    return read_wgcna_table(read_named_table(path))


def read_wgcna_table(table: "Table") -> ModuleResults:
    from gpuvis.files.genes import Genes
    from gpuvis.files.modules.columns import MODULE_TABLE
    from gpuvis.files.modules.headings import columns_named
    from gpuvis.files.modules.tables import read_by_roles, read_members
    from gpuvis.files.roles.model import assign

    path = table.path
    owner = _module_column(table)
    if owner is None:
        return read_by_roles(table)

    roles = assign(table, MODULE_TABLE, {owner: "label"})
    if not roles.of("label"):
        return read_by_roles(table)
    names = {name.removeprefix("ME"): name for name in table.text(roles.of("label")[0])}
    memberships = {
        names[found[1]]: column
        for column in roles.of("annotation")
        if (found := _MEMBERSHIP.fullmatch(table.names[column])) and found[1] in names
    }
    tested = columns_named(table.names, r"p(mm|kme).*|altname")
    results = read_members(roles, quiet=[*memberships.values(), *tested])

    if results.genes and (other_names := table.find("altName")) is not None:  # as for Cytoscape
        results.genes = Genes.from_columns(results.genes.ids, {"symbol": table.text(other_names)})

    if grey := [one for one in results.modules if _NO_MODULE.fullmatch(one.name)]:
        genes = counted(sum(len(one.genes) for one in grey), "gene")
        note(f"{path.name}: {grey[0].name} is no module, and counts as background ({genes}).")
        results.modules = [one for one in results.modules if one not in grey]
        results.all_genes = True

    if results.genes and all(one.name in memberships for one in results.modules):
        ids = list(results.genes.ids)
        kept = [one.name for one in results.modules]
        values = table.matrix([memberships[name] for name in kept])
        results.gene_weights = Weights(path.name, ids, kept, values)
        for at, one in enumerate(results.modules):
            own = dict(zip(ids, values[:, at].tolist(), strict=True))
            results.modules[at] = replace(
                one, weights={gene: own[gene] for gene in one.genes if gene in own}
            )
    return results


WGCNA = Format(
    "wgcna",
    "WGCNA, hdWGCNA",
    "The table of genes and their modules; eigengenes may come with it",
    ("modules",),
    _matches,
    read_wgcna,
)
