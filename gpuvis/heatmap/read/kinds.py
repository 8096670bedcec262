"""Judging from a file's first lines what it is."""

import re
from collections.abc import Sequence
from pathlib import Path

from gpuvis.errors import GpuvisError
from gpuvis.feedback import collecting_notes
from gpuvis.files.access import list_folder, suffix
from gpuvis.files.cells import is_missing
from gpuvis.files.expression import format_of
from gpuvis.files.expression.columns import CALL_WORDS, LOG_FOLD, assign_roles, plain_heading
from gpuvis.files.table import first_rows

_SAMPLE_HEADING = re.compile(r"samples?(id|name)?|filename|run|array")
_NOT_A_SAMPLE = re.compile(r"[xyz](coord)?|time\d*|t")


def holds_calls(path: Path) -> bool:
    with collecting_notes():
        table = first_rows(path) if format_of(path) == "table" else None
    cells = (
        {cell.upper() for at in range(1, table.width) for cell in table.text(at)[1:]}
        if table
        else set()
    )
    return bool(cells & {"P", "PRESENT"}) and all(
        cell in CALL_WORDS or is_missing(cell) for cell in cells
    )


def kind_of(path: Path, alone: bool) -> str:
    """Return `matrix`, `sample sheet`, `gene table`, `matrix of calls` or `tree`.

    A lone table is the matrix.
    """
    if by_name := {".cls": "sample sheet", ".gtr": "tree", ".atr": "tree"}.get(suffix(path)):
        return by_name
    with collecting_notes():
        if alone or format_of(path) != "table" or not (table := first_rows(path)):
            return "matrix"
        try:
            roles = assign_roles(table)
        except GpuvisError:
            return "matrix of calls" if holds_calls(path) else "sample sheet"

    if any(LOG_FOLD.fullmatch(plain_heading(name)) for name in roles.samples.values()):
        return "gene table"
    return "sample sheet" if _SAMPLE_HEADING.fullmatch(plain_heading(table.names[0])) else "matrix"


def likelihood(paths: Sequence[Path]) -> float:
    """Judge whether these files are for a heatmap, as `Workspace.recognise` does."""
    files = [file for path in paths for file in (list_folder(path) if path.is_dir() else [path])]
    if any(path.is_dir() for path in paths):
        return float(any(suffix(file) == ".gpr" for file in files))
    scores = [
        _likelihood(file) for file in files[:4] if kind_of(file, alone=len(files) == 1) == "matrix"
    ]
    return min(scores, default=0)


def _likelihood(path: Path) -> float:
    kind = format_of(path)
    if kind != "table":
        return 0.5 if kind in ("anndata", "array") else 1
    if not (table := first_rows(path)):
        return 0.5 * (suffix(path) == ".xlsx")

    try:
        roles = assign_roles(table)
    except GpuvisError:
        return 0

    if roles.kind:
        return 1
    if any(_NOT_A_SAMPLE.fullmatch(plain_heading(name)) for name in roles.samples.values()):
        return 0.3

    return (
        0.3
        if roles.gene is None
        else 0.5
        if table.is_numeric(roles.gene) or not table.has_header
        else 0.8
    )
