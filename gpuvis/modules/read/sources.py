"""Reading all sources, and the side files that the settings name."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note, progress
from gpuvis.files.access import list_folder, reachable, readable
from gpuvis.files.annotated import is_anndata
from gpuvis.files.expression import format_of as expression_format
from gpuvis.files.expression import read_expression
from gpuvis.files.gene_lists import read_lists
from gpuvis.files.table import Table, table_from_frame
from gpuvis.files.text import read_text
from gpuvis.modules.data import Module
from gpuvis.modules.read import blocks, tables, weights
from gpuvis.modules.read.found import GENE, MODULE, Found, column_named
from gpuvis.modules.read.gaf import read_gaf
from gpuvis.modules.read.kinds import ROLES, format_of, likelihood, role_of
from gpuvis.modules.read.properties import read_properties
from gpuvis.modules.read.xml import read_xml
from gpuvis.modules.settings import ModulesSettings

_EXPRESSION_FORMATS = ("anndata", "gct", "res", "geo", "stanford")


def _read_file(path: Path) -> Found | Table:
    kind = format_of(readable(path))
    if kind == "xml":
        return read_xml(path)
    if kind == "table":
        return tables.read_named_table(path)
    if kind == "gaf":
        sheet = read_gaf(path)
        return Found(
            [Module(term.name, [sheet.names[at] for at in term.items]) for term in sheet.properties]
        )

    if reader := {"qubic": blocks.read_qubic, "three-line": blocks.read_three_line}.get(kind):
        return Found(reader(read_text(path), path))
    return Found(
        [
            Module(name, genes, details={"description": about} if about else {})
            for name, genes, about in read_lists(read_text(path), path)
        ]
    )


def _names(members: Any, module: object) -> list[str]:
    if isinstance(members, str) or not isinstance(members, Iterable):
        raise GpuvisError(f"Module {module} needs a list of names, not {members!r:.40}.")
    return (
        sorted(map(str, members))
        if isinstance(members, set | frozenset)
        else [str(name) for name in members]
    )


def _read_object(source: Any) -> Found | Table:
    """Read an array, a data frame or a mapping of its columns, or a mapping from modules to their
    genes or parts.
    """
    if isinstance(source, np.ndarray) and source.ndim == 2 and source.dtype.kind in "biuf":
        note(
            "The array was read as genes by modules, both numbered from 0. A data frame can carry"
            " their names."
        )
        columns = {f"module {at}": column.astype(float) for at, column in enumerate(source.T)}
        return table_from_frame(
            {"": [f"gene {at}" for at in range(len(source))], **columns}, "the array"
        )
    if hasattr(source, "columns") or (
        isinstance(source, Mapping) and column_named(map(str, source), GENE) is not None
    ):
        return table_from_frame(source)
    if not isinstance(source, Mapping):
        raise GpuvisError(
            f"A {type(source).__name__} holds no modules. Give a path, a data frame or a mapping."
        )

    modules = []
    known = ("genes", "experiments", "regulators", "motifs")
    for name, parts in source.items():
        parts = parts if isinstance(parts, Mapping) else {"genes": parts}
        if strays := set(parts) - set(known):
            raise GpuvisError(
                f"Module {name} has the unknown part {some(strays)}. Use {some(known)}."
            )
        genes, experiments, regulators, motifs = (
            _names(parts.get(part, ()), name) for part in known
        )
        modules.append(Module(str(name), genes, experiments, regulators, motifs))
    return Found(modules)


def _sort(sources: Sequence[Any]) -> dict[str, list[Any]]:
    """Group the sources by role.

    Those that hold modules in a format of their own have the role "".
    """
    roles: dict[str, list[Any]] = {role: [] for role in ("", *ROLES)}
    for source in sources:
        if not isinstance(source, Path):
            roles["expression" if is_anndata(source) else ""].append(source)
        elif not source.is_dir():
            role = role_of(readable(source))
            role = role or "expression" * (expression_format(source) in _EXPRESSION_FORMATS)
            roles[role if len(sources) > 1 or role == "gene weights" else ""].append(source)
        else:
            files = {file: role_of(file) for file in list_folder(source) if file.is_file()}
            weighted = "gene weights" in files.values()
            taken = [
                file
                for file, role in files.items()
                if role or (not weighted and likelihood(file) > 0.7)
            ]
            for file in taken:
                roles[files[file]].append(file)
            if unused := [file.name for file in files if file not in taken]:
                note(f"{source.name}: not used: {some(unused)}.")

    if not roles["gene weights"]:  # a.csv is a matrix of activities only beside one of genes
        roles[""] += roles["experiment weights"]
        roles["experiment weights"] = []
    return roles


def _is_matrix(table: Table) -> bool:
    """Tell numbers by gene and module from a narrow list of members that are named by numbers."""
    listing = table.width < 4 and any(map(tables.is_heading, table.names[1:]))
    listing |= column_named(table.names[1:], MODULE) is not None
    repeats = table.width == 2 and len(set(table.text(0))) < len(table)
    return weights.is_matrix(table) and table.has_header and not (listing or repeats)


def _read_modules(roles: dict[str, list[Any]], found: Found, settings: ModulesSettings) -> None:
    """Read the sources that hold modules.

    A matrix of measurements among them is moved to the role `expression`.
    """
    named = [*roles["gene weights"], *roles["experiment weights"]]
    matrices: list[tuple[Any, Table]] = []
    for source in (*named, *roles[""]):
        progress("Reading modules")
        read = _read_file(source) if isinstance(source, Path) else _read_object(source)
        if isinstance(read, Found):
            found.add(read)
        elif _is_matrix(read):
            matrices.append((source, read))
        elif (modules := tables.read_members(read)) and not any(module.genes for module in modules):
            # The experiments of modules whose genes are elsewhere.
            found.assignments.append((read.path.name, modules))
        else:
            found.modules += modules

    if len(matrices) > 2:
        listed = some(table.path for _, table in matrices)
        raise GpuvisError(f"There are {len(matrices)} weight matrices: {listed}. Give two.")

    told = (
        named or settings.weight_threshold is not None or (found.assignments and not found.modules)
    )
    if len(matrices) == 1 and not (told or weights.is_thresholded(matrices[0][1])):
        source, table = matrices.pop()
        if not found.modules:
            raise GpuvisError(
                f"{table.path} is a matrix of numbers, which names no modules by itself.\nIf it"
                " holds weights of genes in modules, pass --weight-threshold or add the matrix of"
                " experiments. If it holds expression, give it as --expression beside a file of"
                " modules."
            )
        note(
            f"{table.path.name} was taken for expression. If it holds weights of genes, pass"
            " --weight-threshold."
        )
        roles["expression"].append(source)
    if matrices:
        found.add(
            weights.read_weights([table for _, table in matrices], found.assignments, settings)
        )


def _files(paths: Iterable[Path]) -> list[Path]:
    """Put a folder's files in its place, and list no file twice."""
    listed = (list_folder(path) if reachable(path).is_dir() else [path] for path in paths)
    return list(
        {file.resolve(): file for files in listed for file in files if not file.is_dir()}.values()
    )


def read_sources(sources: Sequence[Any], settings: ModulesSettings) -> Found:
    roles = _sort(sources)
    found = Found()
    for path in _files([*roles["module properties"], *filter(None, [settings.module_properties])]):
        found.assignments.append(
            (path.name, tables.read_assignments(tables.read_named_table(path)))
        )

    _read_modules(roles, found, settings)
    if not found.modules:
        where = some(source if isinstance(source, Path) else "the data" for source in sources)
        raise GpuvisError(
            f"There are no modules in {where}.\nGive QUBIC blocks, three-line biclusters, UnPaSt,"
            " GMT, a table of module and gene, or weight matrices."
        )

    genes = {name for module in found.modules for name in module.genes}
    experiments = {name for module in found.modules for name in module.experiments}
    for path in _files([*roles["gene properties"], *settings.gene_properties]):
        progress("Reading gene properties")
        found.genes.append(read_properties(path, True, genes, settings.scores))

    for path in _files(
        [*roles["experiment properties"], *filter(None, [settings.experiment_properties])]
    ):
        found.experiments.append(read_properties(path, False, experiments))

    if matrices := [*filter(None, [settings.expression]), *roles["expression"]]:
        progress("Reading expression")
        found.expression = read_expression(matrices[0])
        found.expression_source = (
            matrices[0].name if isinstance(matrices[0], Path) else found.expression_source
        )
        if len(matrices) > 1:
            note(f"Of {len(matrices)} expression matrices, only {found.expression_source} is used.")
    return found
