"""cNMF's gene expression programs: spectra of programs by genes, and their usage in each cell.

A file of spectra is a bare matrix, so its name is its only signature.
"""

import re
from pathlib import Path

from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format, note_unused
from gpuvis.files.modules.results import ModuleResults, Weights

_TOP_GENES = 100  # as cNMF itself lists
_SPECTRA = re.compile(r"(nmf|gene|starcat|gep).*spectra|spectra.*(k_\d|score|tpm|nmf)")
_RUN = re.compile(r"\.k_(\d{1,4})\.dt_[\d_]+")
_SCORES = "*gene_spectra_score.k_*.txt"


def _matches(head: Head) -> object:
    if head.is_folder:
        return head.child(_SCORES)
    return _SPECTRA.search(head.name) and head.suffix in (".txt", ".tsv", ".csv")


def _matrix(path: Path) -> Weights:
    """There are fewer programs than genes or cells, whichever way round the file is."""
    from gpuvis.files.table import read_table

    table = read_table(path, header=True)
    if table.width < 2 or not len(table):
        raise GpuvisError(f"{path} holds no matrix of programs. Open the one that cNMF wrote.")
    weights = Weights(
        path.name, table.text(0), table.names[1:], table.matrix(range(1, table.width))
    )
    return weights.turned() if len(weights.members) < len(weights.modules) else weights


def _read_folder(folder: Head) -> ModuleResults:
    """Take the run with the most programs."""
    files = [child for child in folder.children if not child.is_folder]
    runs = {
        one: run
        for one in files
        if "gene_spectra_score" in one.name and (run := _RUN.search(one.name))
    }
    if not runs:
        raise GpuvisError(f"{folder.path} holds no whole run of cNMF. Open a file of spectra.")
    spectra = max(runs, key=lambda one: int(runs[one][1]))
    if len(runs) > 1:
        note(
            f"Of {len(runs)} runs of cNMF, {spectra.path.name} was read. Open another by its file."
        )

    results = ModuleResults(gene_weights=_matrix(spectra.path), top_genes=_TOP_GENES)
    usages = folder.child(f"*.usages{runs[spectra][0]}.consensus.txt")
    if usages:
        usage = _matrix(usages.path)
        totals = usage.values.sum(axis=1, keepdims=True)
        results.experiment_weights = usage._replace(values=usage.values / totals.clip(1e-30))
    note_unused(one.path for one in files if one not in (spectra, usages))
    return results


def read_cnmf(path: Path) -> ModuleResults:
    if (head := Head(path)).is_folder:
        return _read_folder(head)
    return ModuleResults(gene_weights=_matrix(path), top_genes=_TOP_GENES)


CNMF = Format(
    "cnmf",
    "cNMF",
    "The output folder, or a file with `spectra` in its name",
    ("modules",),
    _matches,
    read_cnmf,
)
