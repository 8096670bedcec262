"""What a file without a signature is for: by its name in a folder, or by its proposed roles."""

import re
from collections.abc import Sequence
from pathlib import Path

from gpuvis.files.access import stem
from gpuvis.files.cells import is_number
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import find
from gpuvis.files.modules import lists
from gpuvis.files.modules.columns import MODULE_TABLE, type_column
from gpuvis.files.modules.headings import GENE, MODULE, REGULATOR, columns_named
from gpuvis.files.roles.model import propose

# The files of a folder, by their names in iModulon collections and by plain ones.
PARTS = {
    "gene weights": r"m|s|l|m_matrix|gene_weights|loadings",
    "experiment weights": r"a|z|a_matrix|(experiment|sample)_weights|activities|factors",
    "module properties": r"(imodulon|module|im)_(table|properties)|(m_)?thresholds",
    "gene properties": r"gene_(table|info|properties.*)|trn|motif_scores",
    "experiment properties": r"(sample|experiment)_(table|properties)|metadata",
    "expression": r"x|log_tpm(_norm)?|expression",
}
_LIKELY = 0.8
_MOST_FILES = 20
_FEW_NUMBERS = 7  # columns, beyond which a table is more likely expression with a cluster


def part_of(path: Path) -> str:
    """Return the part that a file plays by its name, or "" if that says nothing."""
    name = re.sub(r"[ -]", "_", stem(path).lower())
    return next((part for part, pattern in PARTS.items() if re.fullmatch(pattern, name)), "")


def likelihood(path: Path) -> float:
    """Judge by its head whether a file without a signature holds modules."""
    head = Head(path)
    if lists.are_lists(head.text):
        rows = [cells for _, cells in lists.rows_of(head.text)[:20] if len(cells) > 1]
        members = [cell for cells in rows[1:] for cell in cells[1:20]]
        worded = 2 * sum(map(is_number, members)) <= len(members)
        return _LIKELY if worded and len(set(map(len, rows))) > 2 else 0
    if (table := head.table) is None or not len(table):
        return 0

    roles = propose(table, MODULE_TABLE)
    module, gene = roles.first("label"), roles.first("identifier")
    if gene is None:
        return 0
    if module is None:
        lists_only = not roles.of("value") and len(roles.of("identifier")) > 2
        return 0.6 if lists_only else 0

    def is_named(column: int, pattern: str) -> bool:
        return bool(columns_named([table.names[column]], pattern))

    if is_named(gene, "genes") and roles.of("run"):
        return 1
    numbers = sum(map(table.is_numeric, roles.of("annotation", "value")[:50]))
    has_module = is_named(module, f"{MODULE}|{REGULATOR}")
    has_genes = is_named(gene, f"{GENE}|member|item") or type_column(roles) is not None
    is_network = is_named(module, REGULATOR) and is_named(gene, "target.*")
    says_module = is_network or is_named(module, ".*(modul|regulon|program).*")
    if has_module and (has_genes or says_module) and numbers < _FEW_NUMBERS:
        if says_module and has_genes:
            return 1
        return _LIKELY if says_module or numbers < 3 else 0.45
    return 0


def likelihood_of_all(paths: Sequence[Path]) -> float:
    """Judge inputs together: one file of modules makes the others its expression and properties."""
    found = find(paths)
    if any(one and "modules" in one.workspaces for one, _ in found):
        return 1

    plain = [path for one, path in found if one is None]
    stems = {stem(path).lower() for path in plain}
    if {"m", "a"} <= stems or "imodulon_table" in stems:
        return 1

    # A table of clusters among a folder's files says little about the folder.
    scores = (likelihood(path) * (1 if path in paths else 0.7) for path in plain[:_MOST_FILES])
    return max(scores, default=0)
