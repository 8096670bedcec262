"""Telling what each source is, and reading them all."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note, progress
from gpuvis.files.access import list_folder, reachable, readable, stem, suffix
from gpuvis.files.table import Table, table_from_frame
from gpuvis.files.text import peek, read_text
from gpuvis.modules.data import Module
from gpuvis.modules.read import blocks, lists, tables, weights
from gpuvis.modules.read.found import EXPERIMENT, GENE, MODULE, REGULATOR, Found, column_named
from gpuvis.modules.read.gaf import is_gaf, read_gaf
from gpuvis.modules.read.properties import read_properties
from gpuvis.modules.read.xml import ROOT, read_xml
from gpuvis.modules.settings import ModulesSettings

# The files of a folder, by their names in iModulon collections and by plain ones.
_ROLES = {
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
    if re.match(r"\s*<[?!\w]", start):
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
    headed = any(sum(map(tables.is_heading, cells[:8])) > 1 or not cells[0] for _, cells in rows[:3])
    return "lists" if not headed and lists.are_lists(rows) else "table"


def _role_of(path: Path) -> str:
    name = re.sub(r"[ -]", "_", stem(path).lower())
    role = next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, name)), "")
    kind = format_of(path)
    return "" if kind in _CERTAIN else "gene properties" if kind == "gaf" else role


def likelihood(path: Path) -> float:
    """Judge by peeking whether a file or folder holds modules."""
    if reachable(path).is_dir():
        files = [file for file in list_folder(path) if file.is_file()][:60]
        stems = {stem(file).lower() for file in files}
        marked = {"m", "a"} <= stems or "imodulon_table" in stems
        return 1 if marked else 0.8 * any(suffix(file) in (".gmt", ".blocks") for file in files)
    kind, start = format_of(path), peek(path)
    if kind == "xml":
        return float(f"<{ROOT}" in start)
    if kind != "table":
        return {"three-line": 0.8, "lists": 0.6, "gaf": 0.6}.get(kind, 1)
    names = next((cells for _, cells in lists.rows_of(start)[:3] if len(cells) > 1), [])
    has = {pattern: column_named(names, pattern) is not None for pattern in (MODULE, GENE, EXPERIMENT, REGULATOR)}
    if column_named(names, "ngenes") is not None and has[GENE]:
        return 1
    return 0.9 if len(names) < 7 and (has[MODULE] or (has[GENE] and has[REGULATOR])) else 0


def _read_file(path: Path) -> Found | Table:
    kind = format_of(readable(path))
    if kind == "xml":
        return read_xml(path)
    if kind == "table":
        return tables.read_named_table(path)
    if kind == "gaf":
        sheet = read_gaf(path)
        return Found([Module(term.name, [sheet.names[at] for at in term.items]) for term in sheet.properties])
    reader = {"qubic": blocks.read_qubic, "three-line": blocks.read_three_line}.get(kind, lists.read_lists)
    return Found(reader(read_text(path), path))


def _names(members: Any, module: object) -> list[str]:
    if isinstance(members, str) or not isinstance(members, Iterable):
        raise GpuvisError(f"Module {module} needs a list of names, not {members!r:.40}.")
    return sorted(map(str, members)) if isinstance(members, set | frozenset) else [str(name) for name in members]


def _read_object(source: Any) -> Found | Table:
    """Read a data frame, a mapping of its columns, or a mapping from each module's name to its genes or parts."""
    if hasattr(source, "columns") or (isinstance(source, Mapping) and column_named(map(str, source), GENE) is not None):
        return table_from_frame(source)
    if not isinstance(source, Mapping):
        raise GpuvisError(f"A {type(source).__name__} holds no modules. Give a path, a data frame or a mapping.")
    modules, known = [], ("genes", "experiments", "regulators", "motifs")
    for name, parts in source.items():
        parts = parts if isinstance(parts, Mapping) else {"genes": parts}
        if strays := set(parts) - set(known):
            raise GpuvisError(f"Module {name} has the unknown part {some(strays)}. Use {some(known)}.")
        genes, experiments, regulators, motifs = (_names(parts.get(part, ()), name) for part in known)
        modules.append(Module(str(name), genes, experiments, regulators, motifs))
    return Found(modules)


def _sort(sources: Sequence[Any]) -> dict[str, list[Any]]:
    """Group the sources by role. Those that hold modules in a format of their own have the role ""."""
    roles: dict[str, list[Any]] = {role: [] for role in ("", *_ROLES)}
    for source in sources:
        if not isinstance(source, Path):
            roles[""].append(source)
        elif not source.is_dir():
            role = _role_of(readable(source))
            roles[role if len(sources) > 1 or role == "gene weights" else ""].append(source)
        else:
            files = {file: _role_of(file) for file in list_folder(source) if file.is_file()}
            weighted = "gene weights" in files.values()
            taken = [file for file, role in files.items() if role or (not weighted and likelihood(file) > 0.7)]
            for file in taken:
                roles[files[file]].append(file)
            if unused := [file.name for file in files if file not in taken]:
                note(f"{source.name}: not used: {some(unused)}.")
    if not roles["gene weights"]:  # a.csv is a matrix of activities only beside one of genes
        roles[""] += roles["experiment weights"]
        roles["experiment weights"] = []
    return roles


def _read_modules(roles: dict[str, list[Any]], found: Found, settings: ModulesSettings) -> None:
    named = [*roles["gene weights"], *roles["experiment weights"]]
    matrices = []
    for source in (*named, *roles[""]):
        progress("Reading modules")
        read = _read_file(source) if isinstance(source, Path) else _read_object(source)
        if isinstance(read, Found):
            found.add(read)
        elif weights.is_matrix(read) and (read.width > 3 or not any(map(tables.is_heading, read.names[1:]))) and (
            read.has_header and (read.width > 2 or len(set(read.text(0))) == len(read))
        ):
            matrices.append(read)
        else:
            found.modules += tables.read_members(read)
    if len(matrices) > 2:
        raise GpuvisError(f"There are {len(matrices)} weight matrices: {some(one.path for one in matrices)}. Give two.")
    told = named or found.assignments or settings.weight_threshold is not None
    if len(matrices) == 1 and not (told or weights.is_thresholded(matrices[0])):
        raise GpuvisError(
            f"{matrices[0].path} is a matrix of numbers, which names no modules by itself.\n"
            "If it holds weights of genes in modules, pass --weight-threshold or add the matrix of experiments. "
            "If it holds expression, give it as --expression beside a file of modules."
        )
    if matrices:
        found.add(weights.read_weights(matrices, found.assignments, settings))


def _files(paths: Iterable[Path]) -> list[Path]:
    """Put a folder's files in its place, and list no file twice."""
    listed = (list_folder(path) if reachable(path).is_dir() else [path] for path in paths)
    return list({file.resolve(): file for files in listed for file in files if not file.is_dir()}.values())


def read_sources(sources: Sequence[Any], settings: ModulesSettings, found: Found) -> Found:
    """Add the sources, and the side files that the settings name, to what is found already."""
    roles = _sort(sources)
    for path in _files([*roles["module properties"], *filter(None, [settings.module_properties])]):
        found.assignments.append((path.name, tables.read_assignments(tables.read_named_table(path))))
    _read_modules(roles, found, settings)
    if not found.modules:
        raise GpuvisError(
            f"There are no modules in {some(source if isinstance(source, Path) else 'the data' for source in sources)}.\n"
            "Give QUBIC blocks, three-line biclusters, UnPaSt, GMT, a table of module and gene, or weight matrices."
        )
    for path in _files([*roles["gene properties"], *settings.gene_properties]):
        progress("Reading gene properties")
        found.genes.append(read_properties(path, True, settings.scores))
    for path in _files([*roles["experiment properties"], *filter(None, [settings.experiment_properties])]):
        found.experiments.append(read_properties(path, False))
    if expression := settings.expression or next(iter(roles["expression"]), None):
        from gpuvis.files.expression import read_expression

        progress("Reading expression")
        found.expression, found.expression_source = read_expression(expression), expression.name
    return found
