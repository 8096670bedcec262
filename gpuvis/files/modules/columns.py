"""The roles that are proposed for a table of modules.

A table is one of three kinds. With a label, which names the module, it has a row per member or per
module. Without one, it is a matrix of weights if it has values, and else has a list of genes in
each column.
"""

import re

from gpuvis.errors import some
from gpuvis.files.cells import is_missing
from gpuvis.files.modules.headings import (
    EXPERIMENT,
    GENE,
    GENE_COUNT,
    MODULE,
    REGULATOR,
    WEIGHT,
    column_named,
    columns_named,
    is_heading,
    member_kind,
)
from gpuvis.files.roles.doubts import mixed_values
from gpuvis.files.roles.model import Doubt, Roles, Scheme
from gpuvis.files.table import Table

_TRUTH = frozenset({"true", "false", "yes", "no", "x", ""})
_LOOKED_AT = 30  # columns of a matrix
_FEW_ROWS = 20
_FEWEST_SAMPLES = 4
_NETWORK_MEASURE = re.compile(r"([pq][._])?(MM|kME|GS)|k(Total|Within|Out|Diff|IM)|.*(ID|_id)$|pct")
_REPEATS = r"genes(up|down)|(gene|sample)indexes"  # UnPaSt's further spellings of its lists


def is_truth(table: Table, column: int) -> bool:
    words = {cell.lower() for cell in table.text(column)}
    return words <= _TRUTH and words != {""}


def type_column(roles: Roles) -> int | None:
    """Return the column that says of each row whether it is a gene, an experiment or other."""
    table = roles.table
    for column in roles.of("annotation")[:5]:
        words = table.text(column)
        if len(set(words)) < 20:
            kinds = {word: member_kind(word) for word in set(words)}
            known = sum(kinds[word] is not None for word in words)
            if 2 * known > len(words) or (
                known and columns_named([table.names[column]], "type|kind")
            ):
                return column
    return None


def _is_distinct(table: Table, column: int) -> bool:
    return len(set(table.text(column))) == len(table)


def _as_matrix(roles: Roles) -> Roles | None:
    """Names, perhaps with their symbols and descriptions, and then only numbers or truth values."""
    table = roles.table
    if not (table.has_header and len(table) and table.width > 1) or roles.is_stated("label"):
        return None

    numbering = roles.kinds[:2] in (["row number", "name"], ["row number", "symbol"])
    key = roles.first("identifier") if roles.is_stated("identifier") else int(numbering)
    assert key is not None
    worded = [
        at for at in range(min(table.width, 4)) if not (table.is_numeric(at) or is_truth(table, at))
    ]
    naming = roles.of_kind("name", "symbol")
    is_wide = table.width - len(worded) >= _FEWEST_SAMPLES
    beside = [at for at in worded if at != key and (is_wide or at in naming)]
    values = [at for at in range(int(numbering), table.width) if at != key and at not in beside]
    proposed = [at for at in values if at not in roles.stated]
    if not all(table.is_numeric(at) or is_truth(table, at) for at in proposed[:_LOOKED_AT]):
        return None

    # Modules and their members may be named by numbers too.
    headings = [table.names[at] for at in proposed]
    listing = column_named(table.names[key + 1 :], MODULE) is not None
    listing |= bool(beside) and 10 * len(set(table.text(key))) <= 9 * len(table)
    listing |= any(member_kind(table.names[at]) not in (None, "genes") for at in beside)
    listing |= column_named(table.names, GENE_COUNT) is not None
    listing |= table.width < 4 and any(map(is_heading, headings))
    listing |= len(values) == 1 and not _is_distinct(table, key)
    if not values or listing:
        return None
    roles = roles.giving(range(table.width), "ignored").giving(beside, "annotation")
    return roles.giving([key], "identifier").giving(values, "value")


def _as_lists(roles: Roles, columns: list[int]) -> Roles | None:
    """Each column holds different names, under a heading that is no word for a column."""
    table = roles.table
    if roles.is_stated("identifier") and len(roles.of("identifier")) > 1:
        return roles
    if roles.stated or len(columns) < 2 or any(is_heading(table.names[at]) for at in columns):
        return None

    for column in columns[:_LOOKED_AT]:
        names = [cell for cell in table.text(column) if not is_missing(cell)]
        listed = sum(" " in name or "," in name or ";" in name for name in names)
        if (
            table.is_numeric(column)
            or 10 * len(set(names)) < 9 * len(names)
            or 2 * listed > len(names)
        ):
            return None
    return roles.giving(columns, "identifier") if table.has_header else None


def _module_column(roles: Roles, usable: list[int]) -> int | None:
    """Go by its heading. Failing that, it is the first column that names no kind of member."""
    table = roles.table
    names = table.names
    for pattern in (r"(?=.*modul)" + MODULE, MODULE):
        if named := [at for at in columns_named(names, pattern) if at in usable]:
            return named[0]

    unclaimed = [at for at in usable if member_kind(names[at]) is None]
    counted = column_named(names, GENE_COUNT) is not None
    named = [at for at in columns_named(names, "id|name") if at in usable]
    if named and (counted or unclaimed[:1] == usable[:1]):
        return named[0]

    # In a list of regulators and targets, each regulon is a module.
    regulator = column_named(names, REGULATOR)
    if (
        regulator in usable
        and regulator < min(unclaimed, default=table.width)
        and columns_named(names, GENE)
    ):
        return regulator

    # Where each row is another gene, the module is the column whose names repeat.
    repeating = [at for at in unclaimed if 2 < 2 * len(set(table.text(at))) <= len(table)]
    worded = [at for at in unclaimed if not table.is_numeric(at)]
    has_lists = any(re.search("[,; ]", cell) for at in usable for cell in table.text(at)[:20])
    if worded and repeating and worded[0] not in repeating and not (counted or has_lists):
        return repeating[0]
    return next(iter(unclaimed), None)


def _gene_column(roles: Roles, free: list[int]) -> int | None:
    """Of several columns of names, prefer one that is complete and tells the rows apart."""
    table = roles.table
    named = [at for at in columns_named(table.names, GENE) if at in free]
    others = [at for at in roles.of_kind("name", "symbol") if at in free]
    if not named and not others:
        return None

    # Several probes may share a symbol, or have none; then their own names are the genes.
    spare = [at for at in free if at == free[0] or re.search(r"(?i)^$|id$", table.names[at])]
    candidates = [*named, *others, *(at for at in spare if not table.is_numeric(at))]
    modules = roles.key("label") or [""] * len(table)

    def faults(column: int) -> int:
        cells = table.text(column)
        lacking = cells.count("") + max(0, cells.count("NA") - 1)
        repeated = len(cells) - len(set(zip(modules, cells, strict=True)))
        return lacking + repeated if roles.kinds[column] == "symbol" else lacking

    # With experiments, a gene has a row for each, and rows may lack a gene.
    candidates = [
        at for at in candidates if at in named or not table.is_row_index(at)
    ] or candidates
    return candidates[0] if roles.of("run") else min(candidates, key=faults)


def _are_experiments(table: Table, genes: int, column: int) -> bool:
    """A column with one value for each of many genes holds their other names, not experiments."""
    if table.is_numeric(column):
        return False
    names = table.text(genes)
    cells = table.text(column)
    by_gene = len(set(zip(names, cells, strict=True))) == len(set(names))
    return not (by_gene and len(table) > _FEW_ROWS)


def _with_values(roles: Roles) -> Roles:
    """Beside a row per gene, one column may hold its weight, or many alike its expression."""
    table = roles.table
    numeric = [at for at in roles.of("annotation") if table.numeric_share(at) == 1]
    if weights := [at for at in columns_named(table.names, WEIGHT) if at in numeric]:
        return roles.giving(weights[:1], "value")

    samples = [
        at
        for at in numeric
        if roles.kinds[at] == "number" and not _NETWORK_MEASURE.match(table.names[at])
    ]
    measured = roles.giving(samples, "value")
    return measured if len(samples) >= _FEWEST_SAMPLES and not mixed_values(measured) else roles


def _as_members(roles: Roles, usable: list[int]) -> Roles:
    table = roles.table
    names = table.names
    if not roles.is_stated("label"):
        module = _module_column(roles, usable)
        if module is None and roles.kinds[0] == "row number" and columns_named(names, "genes"):
            module = 0
        roles = roles.giving([] if module is None else [module], "label")

    free = [at for at in usable if roles.roles[at] != "label"]
    if not roles.is_stated("run"):
        roles = roles.giving(
            [at for at in columns_named(names, EXPERIMENT) if at in free][:1], "run"
        )
    typed = type_column(roles) if len(free) > 1 else None
    free = [at for at in free if roles.roles[at] != "run" and at != typed]

    if not roles.is_stated("identifier"):
        gene = _gene_column(roles, free)
        unnamed = [at for at in free if member_kind(names[at]) is None]
        if gene is not None:
            roles = roles.giving([gene], "identifier")
        else:
            roles = roles.giving(unnamed[:1], "identifier")
            if len(unnamed) == 2 and not roles.of("run") and _are_experiments(table, *unnamed):
                roles = roles.giving(unnamed[1:], "run")

    if not roles.is_stated("value") and not _is_distinct(table, roles.first("label") or 0):
        roles = _with_values(roles)
    return roles.giving(columns_named(names, _REPEATS), "ignored")


def _refine(roles: Roles) -> Roles:
    table = roles.table
    if matrix := _as_matrix(roles):
        return matrix

    # Row numbers name the modules where nothing else does, and each row lists its genes.
    lists_genes = column_named(table.names, GENE_COUNT) is not None
    has_name = column_named(table.names, f"{MODULE}|id|name") is not None
    numbers = (
        roles.of_kind("row number") if table.width > 2 and (has_name or not lists_genes) else []
    )
    roles = roles.giving(range(table.width), "annotation").giving(numbers, "ignored")
    usable = [at for at in range(table.width) if at not in numbers and at not in roles.stated]
    return _as_lists(roles, usable) or _as_members(roles, usable)


def _unnamed_module(roles: Roles) -> Doubt | None:
    """A module's column that was chosen by its place alone is unsafe among many."""
    table = roles.table
    module = roles.first("label")
    if module is None or column_named(table.names, GENE_COUNT) is not None:
        return None
    if columns_named([table.names[module]], f"{MODULE}|{REGULATOR}|id|name|term|description"):
        return None

    numeric = [at for at in roles.of("annotation") if table.is_numeric(at)]
    if numeric and table.is_numeric(module) and not roles.of("run"):
        worded = [at for at in roles.of("annotation") if at not in numeric]
        return Doubt(
            "it has several columns of numbers, and none named module.",
            {**dict.fromkeys([module, *numeric], "value"), **dict.fromkeys(worded, "ignored")},
        )
    if table.width > 4 and not roles.of("run"):
        return Doubt(
            f"no column is named module, and {roles.heading(module)} is only a guess.",
            {module: "label"},
        )
    return None


def _unnamed_genes(roles: Roles) -> Doubt | None:
    table = roles.table
    genes = roles.first("identifier")
    if genes is None or roles.first("label") is None or not table.has_header:
        return None
    known = roles.kinds[genes] in ("name", "symbol") or is_heading(table.names[genes])
    if known or "symbol" in roles.kinds or len(roles.of("annotation")) < 2:
        return None
    return Doubt(f"none of {some(filter(None, table.names))} is named gene.", {genes: "identifier"})


MODULE_TABLE = Scheme(
    meanings={
        "identifier": "gene, or a list of genes",
        "label": "module",
        "run": "experiment, or a list of them",
        "value": "a gene's weight, or its expression",
        "annotation": "symbol, regulator or other fact",
    },
    refine=_refine,
    checks=(_unnamed_module, _unnamed_genes),
)


def _refine_facts(roles: Roles) -> Roles:
    names = roles.table.names
    roles = roles.giving(range(len(names)), "annotation")
    if roles.is_stated("label"):
        return roles

    named = column_named(names, MODULE)
    if named is None:
        named = column_named(names, "name")
    if named is not None:
        roles = roles.giving(roles.of_kind("row number"), "ignored")
    return roles.giving([named or 0], "label")


MODULE_FACTS = Scheme(
    {"label": "module", "annotation": "regulator, motif, threshold or other fact"},
    refine=_refine_facts,
)
