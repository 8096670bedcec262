"""The roles that we propose for the columns of a plain table of expression.

It has a row per gene; or is long, with a row per gene and sample; or is turned, with a row per
sample. A column of runs tells the last two, and they differ in having an identifier or none.
"""

import re

import numpy as np

from gpuvis.files.cells import is_missing
from gpuvis.files.expression.columns import MISSING_WORDS
from gpuvis.files.expression.pairing import holds_calls, vaguely_paired
from gpuvis.files.roles.doubts import mixed_values, repeated_keys
from gpuvis.files.roles.kinds import LOG_FOLD, plain_heading
from gpuvis.files.roles.model import Doubt, Roles, Scheme
from gpuvis.files.table import Table

SIGNAL = re.compile(r"(?i)avg[ ._]signal")  # Illumina's values, among several columns per array

_OF_CELLS = re.compile(r"(cell)?barcodes?|cell(id|name)?")
# What only a sample or a cell is called: by that word, an accession, or a barcode.
_A_SAMPLE = re.compile(
    r"(?i:cell|sample|patient|donor)[ _.-]?\d+|(GSM|[SED]RR)\d+|TCGA[-.].+|[ACGT]{16}[-_.]\d+"
)
_USUAL_VALUE = re.compile(r"(norm\w*)?(values?|counts?|expr\w*|intensity|abundance|tpm|[fr]pkm)")
_OF_A_TEST = re.compile(r"(?i)(?<![a-z])(adj\.?)?([pq][ ._-]?val(ue)?s?|p[._]?adj|fdr)(?![a-z])")
_OF_A_CONTRAST = re.compile(
    r"(?i)(?<![a-z])(log[ _]?2?[ _(]*(fc|ratio)|fold|stat(?![a-z0-9])|l?fc(?![a-z0-9])|ratio)"
)
# Genes that nearly every table has, and identifiers that only genes have.
_COMMON_GENES = re.compile(
    r"(?i)ACTB|GAPDH|B2M|TP53|MYC|EGFR|KRAS|AKT1|PTEN|BRCA1|STAT[13]|TNF|IL6|VEGFA|CDKN1A|CD44"
    r"|HPRT1?|PPIA|TBP|ENS[A-Z]*G\d{11}.*|FBgn\d+|WBGene\d+|AT[1-5]G\d{5}|\d+_([a-z]_)?at"
)
_OF_GENES = re.compile(r"gene|probe|protein|transcript|symbol|feature")
_FEWEST_TURNED = 20  # columns that are taken for genes by their names
_MOST_LEADING = 12  # columns that describe the samples, before the genes
_OF_PARTS = re.compile(r"(phospho)?site|exon|residue|position|isoform")
_MOST_TURNED = 1000  # rows that may be samples, though there are fewer columns


def _refine(roles: Roles) -> Roles:
    for step in (_with_values, _with_names, _with_quality, _with_tests, _with_runs, _with_folds):
        roles = step(roles)
    return roles


def _with_values(roles: Roles) -> Roles:
    """A sample may be called x or time, or be mostly words that mean missing."""
    table = roles.table
    axes = [column for column in roles.of_kind("position", "time") if table.is_numeric(column)]
    if not roles.of_kind("run"):
        roles = roles.giving(axes, "value")
    gappy = [column for column in roles.of_kind("text") if _holds_numbers(table, column)]
    roles = roles.giving(gappy, "value")

    # A numbered heading between two samples is one too, whatever else it may mean, as `bb_1` may.
    values = set(roles.of("value"))
    between = [at for at in roles.of_kind("size", "class") if {at - 1, at + 1} <= values]
    roles = roles.giving([at for at in between if table.names[at][-1:].isdecimal()], "value")

    headings = {column: plain_heading(name) for column, name in enumerate(table.names)}
    present = set(headings.values())
    if {"aveexpr", "logcpm"} & present or ({"t", "b"} <= present and roles.of_kind("statistic")):
        of_tests = [column for column, name in headings.items() if name in ("t", "b", "f")]
        roles = roles.giving(of_tests, "annotation")
    if any(SIGNAL.search(name) for name in table.names):
        others = [column for column in roles.of("value") if not SIGNAL.search(table.names[column])]
        roles = roles.giving(others, "annotation")
    return roles


def _with_names(roles: Roles) -> Roles:
    """One column names the rows: the first that tells most of them apart."""
    table = roles.table
    proposed = roles.of_kind("name")
    roles = roles.giving(proposed, "annotation")
    if roles.is_stated("identifier") or (roles.is_stated("run") and not proposed):
        return roles

    symbols = roles.of_kind("symbol")
    first_value = min(roles.of("value"), default=table.width)
    leading = [at for at in roles.of_kind("text", "run") if at < first_value]
    leading = [at for at in leading if roles.roles[at] != "value"]
    if _first_column_names_rows(roles):
        leading.insert(0, 0)
    trailing = [at for at in roles.of_kind("text") if roles.roles[at] == "annotation"]
    about_rows = [at for at in roles.of("annotation", "label", "run") if at < _MOST_LEADING]
    if not roles.is_stated("run") and _headings_are_genes(roles, about_rows):
        return _with_rows_as_samples(roles, about_rows)

    candidates = [*sorted({*leading, *proposed, *symbols}), *trailing]
    if roles.of("run") and (proposed or symbols):  # a long table repeats its genes
        runs = roles.of("run")
        if not _is_distinct(table, runs[0]) and not _is_distinct(table, (proposed or symbols)[0]):
            candidates = proposed or symbols
    if not candidates:
        return roles.giving(roles.of_kind("row number"), "identifier")

    chosen = next((at for at in candidates if _is_distinct(table, at)), None)
    if chosen is None:
        chosen = max(proposed or symbols or candidates, key=lambda at: _variety(table, at))
    if _names_samples(roles, chosen):
        return roles.giving([chosen], "run")

    # A site or an exon only tells apart the rows of the gene that is named before it.
    is_part = roles.kinds[chosen] == "text" and bool(
        _OF_PARTS.match(plain_heading(table.names[chosen]))
    )
    whole = [column for column in (*proposed, *symbols) if column < chosen and is_part]
    return roles.giving([*whole[:1], chosen], "identifier")


def _headings_are_genes(roles: Roles, naming: list[int]) -> bool:
    table = roles.table

    def genes_among(names: list[str]) -> int:
        return sum(bool(_COMMON_GENES.fullmatch(name)) for name in names)

    if len(roles.of("value")) < _FEWEST_TURNED or genes_among(table.names) < 3:
        return False
    of_genes = any(_OF_GENES.match(plain_heading(table.names[column])) for column in naming)
    return not of_genes and not any(genes_among(table.text(column)) for column in naming)


def _with_rows_as_samples(roles: Roles, leading: list[int]) -> Roles:
    """The first column that tells the rows apart names them, or else all that precede the genes."""
    table = roles.table
    leading = leading or roles.of_kind("row number")
    distinct = [column for column in leading if _variety(table, column) == 1]
    roles = roles.giving(roles.of("run", "label"), "annotation")
    return roles.giving(distinct[:1] or range(max(leading, default=-1) + 1), "run")


def _with_tests(roles: Roles) -> Roles:
    """Results of tests are no samples, also where each is named after its comparison."""
    names = roles.table.names
    values = roles.of("value")
    tests = [column for column in values if _OF_A_TEST.search(names[column])]
    if not tests and not roles.of_kind("statistic"):
        return roles

    contrasts = [column for column in values if _OF_A_CONTRAST.search(names[column])]
    has_samples = len({*tests, *contrasts}) < len(values)
    return roles.giving([*tests, *contrasts] if has_samples else tests, "annotation")


def _with_quality(roles: Roles) -> Roles:
    table = roles.table
    values = set(roles.of("value"))
    after_values = [column for column in roles.of("annotation") if column - 1 in values]
    roles = roles.giving([at for at in after_values if holds_calls(table, at)], "quality")
    if roles.of("quality"):
        return roles
    vague = vaguely_paired(table.names, roles.of("value"), roles.of_kind("statistic"))
    return roles.giving(vague, "quality")


def _with_runs(roles: Roles) -> Roles:
    """In a long table, take as few columns for the sample's name as tell a gene's rows apart."""
    runs = [column for column in roles.of("run") if column not in roles.stated]
    if not roles.of("identifier"):
        distinct = [column for column in runs if _is_distinct(roles.table, column)]
        return roles.giving(set(runs) - set(distinct[:1]), "annotation") if distinct else roles
    if not roles.of("run"):
        return roles

    genes = roles.key("identifier")
    if roles.is_stated("run") or len(set(genes)) == len(genes):
        numeric = [column for column in runs if roles.table.is_numeric(column)]
        roles = roles.giving(runs, "annotation")
        return roles if roles.of("run") else roles.giving(numeric, "value")

    for column in runs:
        if len(set(zip(genes, roles.table.text(column), strict=True))) == len(genes):
            return roles.giving(set(runs) - {column}, "annotation")
    return roles


def _with_folds(roles: Roles) -> Roles:
    """A table of statistics without samples shows its fold changes."""
    if roles.of("value"):
        return roles
    return roles.giving(fold_columns(roles), "value")


def fold_columns(roles: Roles) -> list[int]:
    names = roles.table.names
    statistics = (column for column, kind in enumerate(roles.kinds) if kind == "statistic")
    return [column for column in statistics if LOG_FOLD.fullmatch(plain_heading(names[column]))]


def _variety(table: Table, column: int) -> float:
    cells = table.text(column)
    return len(set(cells)) / max(1, len(cells))


def _is_distinct(table: Table, column: int) -> bool:
    """Tell whether most rows have a name of their own."""
    return _variety(table, column) > (0.5 if len(table) > 8 else 0.75)


def _first_column_names_rows(roles: Roles) -> bool:
    """Tell whether a first column that looks like values holds names, such as Entrez ids."""
    table = roles.table
    if 0 not in roles.of_kind("number", "position", "time") or table.width < 2:
        return False
    if table.numeric_share(0) < 1:
        return not table.has_header or not table.is_numeric(0)
    if table.has_header and not plain_heading(table.names[0]):
        return True
    if len(table) <= 3 or not table.is_numeric(-1):
        return False

    first = table.loose_numbers(0)
    with np.errstate(invalid="ignore"):
        unlike_last = not np.any(first % 1) and np.any(table.loose_numbers(-1) % 1 > 0)
    return table.is_row_index(0) or bool(unlike_last and len(set(first)) == len(first))


def _names_samples(roles: Roles, column: int) -> bool:
    """Tell whether rows are samples. Some matrices only say `sample` in their top left corner."""
    table = roles.table
    if _OF_CELLS.fullmatch(plain_heading(table.names[column])):
        return True
    if not _OF_GENES.match(plain_heading(table.names[column])):
        names = table.text(column)
        if len(names) > 1 and all(map(_A_SAMPLE.fullmatch, names)):
            return True
    if roles.kinds[column] != "run":
        return False

    values = roles.of("value")
    if len(values) >= len(table):
        return True
    described = any(at != column for at in roles.of("annotation", "run"))
    headings = [table.names[at] for at in values]
    numbered_rows = _share_a_stem(table.text(column)) and not _share_a_stem(headings)
    return len(table) <= _MOST_TURNED and (described or numbered_rows)


def _share_a_stem(names: list[str]) -> bool:
    return 2 * len({re.sub(r"\d+", "", name) for name in names}) <= len(names)


def _holds_numbers(table: Table, column: int) -> bool:
    """Tell whether a column has numbers, and no words but those that mean missing."""
    if not table.numeric_share(column):
        return False
    cells = [cell for cell in table.text(column) if not is_missing(cell)]
    marked = sum(cell in MISSING_WORDS for cell in cells) / len(cells)
    return table.numeric_share(column) + marked > 1 - 1e-9


def _one_value_if_long(roles: Roles) -> Doubt | None:
    values = roles.of("value")
    if not (roles.of("identifier") and roles.of("run")) or len(values) < 2:
        return None

    names = roles.table.names
    best = max(values, key=lambda at: bool(_USUAL_VALUE.fullmatch(plain_heading(names[at]))))
    return Doubt(
        f"it has a row per gene and sample, but {len(values)} columns that may hold the values.",
        {column: "annotation" for column in values if column != best},
    )


def _samples_alike(roles: Roles) -> Doubt | None:
    """Columns of genes may differ as they like."""
    return None if roles.of("run") else mixed_values(roles)


def _names_distinct(roles: Roles) -> Doubt | None:
    """Spots and probes repeat in an ordinary matrix, but not hundreds of times."""
    doubt = repeated_keys(roles, "identifier", "run")
    if doubt is None or roles.of("run") or len(roles.of("value")) == 1:
        return doubt
    is_parted = any(role != "identifier" for role in doubt.advice.values())
    keys = roles.key("identifier")
    return doubt if is_parted or 10 * len(set(keys)) < len(keys) else None


SCHEME = Scheme(
    meanings={
        "identifier": "names the gene",
        "label": "the gene's symbol",
        "value": "a sample's values",
        "quality": "the quality of a sample's values",
        "run": "names the sample of each row",
        "annotation": "describes the gene or sample",
    },
    refine=_refine,
    checks=(_one_value_if_long, _names_distinct, _samples_alike),
)
