"""pySCENIC's regulons: the table of enriched motifs that `ctx` writes, and the loom of `aucell`."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from gpuvis.errors import GpuvisError
from gpuvis.feedback import progress
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format
from gpuvis.files.modules.results import Module, ModuleResults, Weights
from gpuvis.files.text import read_text

# One pair of a Python list as it is printed. Nothing is evaluated.
_TARGET = re.compile(
    r"""\(\s*(?:np\.str_\()?(?:'([^']+)'|"+([^"]+)"+)\)?,\s*(?:np\.float\d\d\()?"""
    r"([-+]?(?:\d+\.?\d*(?:e[-+]?\d+)?|nan|inf))\)?\s*\)"
)
_HEADER_LINES = 12  # three, perhaps under titles


def _is_motif_table(head: Head) -> bool:
    header = " ".join(line[:400] for line in head.lines[:_HEADER_LINES])
    return all(word in header for word in ("TargetGenes", "MotifID", "TF"))


def _cells(line: str, separator: str) -> list[str]:
    """Split a line whose quoted cells may be longer than the `csv` module allows."""
    cell = rf'(?:^|{separator}) *(?:"((?:[^"]++|"")*+)"|([^{separator}]*))'
    return [
        (quoted or bare).strip() for quoted, bare in re.findall(cell, separator + line.rstrip())[1:]
    ]


def _targets(cell: str, place: str) -> dict[str, float]:
    pairs = _TARGET.findall(cell)
    if _TARGET.sub("", cell).replace(",", "").replace(" ", "") != "[]":
        raise GpuvisError(
            f"{place}: the targets are no list of genes and weights, but {cell[:40]!r}.\n"
            "A spreadsheet may have cut them short; open the file that pySCENIC wrote."
        )
    return {single or double: float(weight) for single, double, weight in pairs}


def read_motif_table(path: Path) -> ModuleResults:
    """A regulon has the targets of all its regulator's motifs, each with its highest weight."""
    numbered = enumerate(read_text(path).split("\n"), 1)
    lines = [(number, line) for number, line in numbered if line.strip(' \t,;"')]
    separator = max("\t,;", key=next(line for _, line in lines if "TargetGenes" in line).count)

    # The headings are spread over up to three lines.
    columns: dict[str, int] = {}
    while lines and not {"TF", "MotifID", "TargetGenes"} <= set(columns):
        columns |= {name: at for at, name in enumerate(_cells(lines.pop(0)[1], separator))}

    weights: dict[tuple[str, bool], dict[str, float]] = defaultdict(dict)
    motifs: dict[tuple[str, bool], list[tuple[float, str]]] = defaultdict(list)
    for number, line in lines:
        progress(f"Reading {path.name}", number / lines[-1][0])
        cells = _cells(line, separator)
        row = {name: cells[at] if at < len(cells) else "" for name, at in columns.items()}
        key = row["TF"], "repressing" in row.get("Context", "")
        targets = weights[key]
        for gene, weight in _targets(row["TargetGenes"], f"{path}, line {number:,}").items():
            targets[gene] = max(weight, targets.get(gene, weight))
        score = row.get("NES", "")
        motifs[key].append(
            (float(score) if re.fullmatch(r"\d+\.?\d*", score, re.ASCII) else 0, row["MotifID"])
        )

    modules = []
    for (regulator, repressing), targets in weights.items():
        enriched = motifs[regulator, repressing]
        highest, best = max(enriched)
        details = {"best motif": f"{best} (NES {highest:.3g})", "motifs": str(len(enriched))}
        name = f"{regulator}(-)" if repressing else regulator
        modules.append(
            Module(name, list(targets), [], [regulator], details=details, weights=targets)
        )
    return ModuleResults(modules)


def read_loom(path: Path) -> ModuleResults:
    """Read the regulons and their activity in each cell. The matrix of counts is left alone."""
    from gpuvis.files.binary import load_dataset, open_hdf5

    def weights(table: str, names: str) -> Weights:
        fields = load_dataset(file[table], path)
        members = [
            name.decode(errors="replace") if isinstance(name, bytes) else str(name)
            for name in load_dataset(file[names], path).ravel()
        ]
        regulons = list(fields.dtype.names or ())
        if (
            not regulons
            or fields.shape != (len(members),)
            or any(fields.dtype[name].kind not in "biuf" for name in regulons)
        ):
            raise GpuvisError(f"{path}: {table} is not as pySCENIC writes it. Run aucell again.")
        return Weights(
            path.name, members, regulons, np.stack([fields[name] for name in regulons], 1)
        )

    with open_hdf5(path) as file:
        genes = weights("row_attrs/Regulons", "row_attrs/Gene")
        activities = weights("col_attrs/RegulonsAUC", "col_attrs/CellID")

    modules = [
        Module(
            name,
            [genes.members[row] for row in np.flatnonzero(column)],
            [],
            [re.split(r"_?\(|_extended", name)[0]],
        )
        for name, column in zip(genes.modules, genes.values.T, strict=True)
    ]
    return ModuleResults(modules, experiment_weights=activities)


SCENIC = Format(
    "scenic",
    "pySCENIC",
    "The table of motifs from `ctx`; the AUC matrix may come with it",
    ("modules",),
    _is_motif_table,
    read_motif_table,
)
SCENIC_LOOM = Format(
    "scenic-loom",
    "pySCENIC",
    "The `.loom` from `aucell`",
    ("modules",),
    lambda head: {"row_attrs/Regulons", "col_attrs/RegulonsAUC"} <= head.hdf5_keys,
    read_loom,
)
