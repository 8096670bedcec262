"""Modules that are given in memory, or as a table without a signature."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note
from gpuvis.files.formats.wgcna import is_wgcna_table, read_wgcna_table
from gpuvis.files.modules.headings import GENE, MEMBERS, column_named
from gpuvis.files.modules.results import Module, ModuleResults, Weights
from gpuvis.files.modules.tables import read_by_roles
from gpuvis.files.table import Table, table_from_frame


def _names(members: Any, module: object) -> list[str]:
    if isinstance(members, str) or not isinstance(members, Iterable):
        raise GpuvisError(f"Module {module} needs a list of names, not {members!r:.40}.")
    names = [str(name) for name in members]
    return sorted(names) if isinstance(members, set | frozenset) else names


def read_plain_table(table: Table) -> ModuleResults:
    return read_wgcna_table(table) if is_wgcna_table(table) else read_by_roles(table)


def read_object(source: Any) -> ModuleResults:
    """Read an array, a data frame, or a mapping: of columns, or from modules to their members."""
    if isinstance(source, np.ndarray) and source.ndim == 2 and source.dtype.kind in "biuf":
        note(
            "The array was read as genes by modules, both numbered from 0. A data frame can carry"
            " their names."
        )
        genes = [f"gene {at}" for at in range(source.shape[0])]
        names = [f"module {at}" for at in range(source.shape[1])]
        return ModuleResults(gene_weights=Weights("the array", genes, names, source.astype(float)))

    is_mapping = isinstance(source, Mapping)
    if hasattr(source, "columns") or (
        is_mapping and column_named(map(str, source), GENE) is not None
    ):
        return read_plain_table(table_from_frame(source))
    if not is_mapping:
        raise GpuvisError(
            f"A {type(source).__name__} holds no modules. Give a path, a data frame or a mapping."
        )

    modules = []
    for name, given in source.items():
        parts = given if isinstance(given, Mapping) else {"genes": given}
        if strays := set(parts) - set(MEMBERS):
            raise GpuvisError(
                f"Module {name} has the unknown part {some(strays)}. Use {some(MEMBERS)}."
            )
        genes, experiments, regulators, motifs = (
            _names(parts.get(kind, ()), name) for kind in MEMBERS
        )
        modules.append(Module(str(name), genes, experiments, regulators, motifs))
    return ModuleResults(modules)
