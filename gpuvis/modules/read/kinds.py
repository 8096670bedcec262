"""Telling what a file holds, from its name and its start."""

import re
from collections.abc import Sequence
from pathlib import Path

from gpuvis.files import gene_lists as lists
from gpuvis.files.access import list_folder, reachable, stem, suffix
from gpuvis.files.cells import is_number
from gpuvis.files.text import peek
from gpuvis.modules.export import ROOT
from gpuvis.modules.read import blocks, tables
from gpuvis.modules.read.found import GENE, MODULE, REGULATOR, column_named
from gpuvis.modules.read.gaf import is_gaf

# The files of a folder, by their names in iModulon collections and by plain ones.
ROLES = {
    "gene weights": r"m|s|l|m_matrix|gene_weights|loadings",
    "experiment weights": r"a|z|a_matrix|(experiment|sample)_weights|activities|factors",
    "module properties": r"(imodulon|module)_(table|properties)|thresholds",
    "gene properties": r"gene_(table|info|properties.*)|trn|motif_scores",
    "experiment properties": r"(sample|experiment)_(table|properties)|metadata",
    "expression": r"x|log_tpm(_norm)?|expression",
}
_CERTAIN = ("xml", "qubic", "gmt")


def format_of(path: Path) -> str:
    """Name a file's format from its start; `table` if it has no marks of its own."""
    start = peek(path)
    if re.match(rf"\s*<([?!]|{ROOT})", start) or (
        suffix(path) == ".xml" and start.lstrip().startswith("<")
    ):
        return "xml"
    if blocks.QUBIC_LIST.search(start) or start.startswith("# QUBIC") or suffix(path) == ".blocks":
        return "qubic"
    if suffix(path) == ".gmt":
        return "gmt"
    if is_gaf(start):
        return "gaf"
    if blocks.is_three_line(start):
        return "three-line"

    rows = lists.rows_of(start)
    headed = any(
        sum(map(tables.is_heading, cells[:8])) > 1 or not cells[0] for _, cells in rows[:3]
    )
    return "lists" if not headed and lists.are_lists(rows) else "table"


def role_of(path: Path) -> str:
    name = re.sub(r"[ -]", "_", stem(path).lower())
    role = next((role for role, pattern in ROLES.items() if re.fullmatch(pattern, name)), "")
    kind = format_of(path)
    return "" if kind in _CERTAIN else "gene properties" if kind == "gaf" else role


def likelihood(path: Path) -> float:
    """Judge by peeking whether a file holds modules."""
    kind, start = format_of(path), peek(path)
    if kind == "xml":
        return float(f"<{ROOT}" in start)
    if kind == "three-line":
        return 0.8 * blocks.starts_as_declared(start)
    if kind in ("qubic", "gmt", "gaf"):
        return 0.8 if kind == "gaf" else 1
    rows = [cells for _, cells in lists.rows_of(start)[:20] if len(cells) > 1]
    cells = [cell for row in rows[1:] for cell in row[1:20]]
    numeric = 2 * sum(map(is_number, cells)) > len(cells)
    if kind == "lists":
        return 0.8 * (not numeric and len({len(row) for row in rows}) > 2)
    names = rows[0] if rows else []

    def has(pattern: str) -> bool:
        return column_named(names, pattern) is not None

    if (has("ngenes") and has(GENE)) or (
        has("genes") and has("samples|conditions|experiments") and not numeric
    ):
        return 1
    listing = (has(MODULE) and has(f"{GENE}|member|item|type|kind")) or (
        has(GENE) and has(REGULATOR)
    )
    return 0.8 * (listing and len(names) < 7) if not numeric or len(names) < 4 else 0


def likelihood_of_all(paths: Sequence[Path]) -> float:
    """Judge files and folders together: one file of modules makes the others its expression and
    properties.
    """
    folders = [path for path in paths if reachable(path).is_dir()]
    inside = [file for folder in folders for file in list_folder(folder)[:60] if file.is_file()]
    files = [path for path in paths if path not in folders]
    stems = {stem(file).lower() for file in (*files, *inside)}
    if {"m", "a"} <= stems or "imodulon_table" in stems:
        return 1
    marked = 0.8 * any(suffix(file) in (".gmt", ".blocks") for file in inside)
    return max([marked, *map(likelihood, files[:20])])
