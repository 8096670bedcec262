"""Reading all sources, and the side files that the settings name."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note, progress
from gpuvis.files.access import list_folder, reachable, readable, suffix
from gpuvis.files.annotated import is_anndata
from gpuvis.files.expression.sources import holds_expression
from gpuvis.files.formats.gaf import GAF
from gpuvis.files.formats.gene_list_json import is_json, read_gene_list_json
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.module_xml import MODULE_XML
from gpuvis.files.formats.pymodulon import IMODULON_FOLDER
from gpuvis.files.formats.registry import Format, find, identify, note_unused
from gpuvis.files.modules import blocks, lists
from gpuvis.files.modules.results import ModuleResults, Weights
from gpuvis.files.modules.tables import read_assignments, read_named_table
from gpuvis.files.table import Table
from gpuvis.files.text import read_text
from gpuvis.modules.read import weights
from gpuvis.modules.read.expression import add_expression
from gpuvis.modules.read.found import Found, Sheet
from gpuvis.modules.read.objects import read_object, read_plain_table
from gpuvis.modules.read.properties import from_gene_sets, read_properties
from gpuvis.modules.read.recognition import PARTS, likelihood, part_of
from gpuvis.modules.read.xml import read_xml
from gpuvis.modules.settings import ModulesSettings


@dataclass
class _Reading:
    """The inputs by the part that they play, and what has been read of them so far."""

    settings: ModulesSettings
    parts: dict[str, list[Any]] = field(
        default_factory=lambda: {part: [] for part in ("modules", *PARTS)}
    )
    found: Found = field(default_factory=Found)
    matrices: list[tuple[Any, Weights]] = field(default_factory=list)  # of unknown meaning


def _holds_modules(format: Format | None) -> bool:
    return format is not None and "modules" in format.workspaces


def _inputs(sources: Sequence[Path]) -> list[tuple[Format | None, Path]]:
    inputs: list[tuple[Format | None, Path]] = []
    for format, path in find(sources):
        if format is IMODULON_FOLDER:
            inputs += [(identify(file), file) for file in list_folder(path) if file.is_file()]
        else:
            inputs.append((format, path))
    return inputs


def _part(format: Format | None, path: Path, alone: bool) -> str:
    """Return the part that a file plays by its format or name, or "" if neither tells."""
    if format is GAF and not alone:
        return "gene properties"
    if format and _holds_modules(format) and not format.general:
        return "modules"
    if holds_expression(format) and not alone:
        return "expression"
    named = part_of(path)
    if named == "gene weights" or (named and not alone):
        return named
    return "modules" if _holds_modules(format) else ""


def _sort(sources: Sequence[Any], parts: dict[str, list[Any]]) -> None:
    paths = [reachable(source) for source in sources if isinstance(source, Path)]
    for path in paths:
        if not path.is_dir():
            readable(path)

    inputs = _inputs(paths)
    named = [
        _part(format, path, alone=len(sources) == 1 and path in paths) for format, path in inputs
    ]
    weighted = "gene weights" in named
    unused = []
    for part, (format, path) in zip(named, inputs, strict=True):
        if not part and format and format.refusal and path in paths:
            raise GpuvisError(
                f"{path} is {format.title}, which gpuvis does not read.\n{format.refusal}"
            )
        if part or path in paths or (not format and not weighted and likelihood(path) > 0.7):
            parts[part or "modules"].append(path)
        else:
            unused.append(path)
    note_unused(unused)

    for source in sources:
        if not isinstance(source, Path):
            parts["expression" if is_anndata(source) else "modules"].append(source)
    if not weighted:  # a.csv is a matrix of activities only beside one of genes
        parts["modules"] += parts["experiment weights"]
        parts["experiment weights"] = []


def _read_file(path: Path) -> ModuleResults | Found:
    format = identify(path)
    head = Head(path)
    if format and format.read and _holds_modules(format):
        results: ModuleResults = format.read(path)
        return results
    start = head.text.lstrip()
    is_xml = start.startswith(("<?", "<!")) or (suffix(path) == ".xml" and start.startswith("<"))
    if format is MODULE_XML or is_xml:
        return read_xml(path)
    if format and not format.general:
        raise GpuvisError(
            f"{path} is from {format.title}, and names no modules.\n"
            "If it holds expression, give it as --expression beside a file of modules."
        )

    if is_json(head) or head.suffix == ".json":
        return read_gene_list_json(path)
    if blocks.is_three_line(head.text):  # the first sizes are wrong, which its reader will say
        return ModuleResults(blocks.read_three_line(read_text(path), path))
    if lists.are_lists(head.text):
        return ModuleResults(lists.read_lists(read_text(path), path))
    return read_plain_table(read_named_table(path))


def _take_in(reading: _Reading, source: Any, results: ModuleResults) -> None:
    found = reading.found
    name = source.name if isinstance(source, Path) else "the data frame"
    if results.assignments:
        found.assignments.append((name, results.assignments))
    if results.genes:
        sheet = Sheet(name, list(dict.fromkeys(results.genes.ids)), complete=results.all_genes)
        (found.genes if results.all_genes else found.names).append(sheet.naming(results.genes))
    if results.expression and not found.expression:
        found.expression = results.expression
        found.expression_source = results.expression.name
    reading.parts["gene properties"] += results.gene_tables
    reading.parts["experiment properties"] += results.experiment_tables

    genes, experiments = results.gene_weights, results.experiment_weights
    has_genes = any(module.genes for module in results.modules)
    if not has_genes and any(module.experiments for module in results.modules):
        found.assignments.append((name, results.modules))  # their genes are in another file
    elif results.modules or not genes:
        found.add(
            Found(
                results.modules, gene_weights=genes, activities=[experiments] if experiments else []
            )
        )
    elif experiments or results.top_genes:
        found.add(
            weights.modules_of(
                genes, experiments, found.assignments, reading.settings, results.top_genes
            )
        )
    else:
        reading.matrices.append((source, genes))


def _place_matrices(reading: _Reading) -> None:
    """Tell what the bare matrices are: activities of known modules, weights, or expression."""
    found = reading.found
    settings = reading.settings
    matrices = []
    for source, matrix in reading.matrices:
        if activities := weights.as_activities(matrix, found.modules):
            found.activities.append(activities)
        else:
            matrices.append((source, matrix))
    if len(matrices) > 2:
        listed = some(matrix.source for _, matrix in matrices)
        raise GpuvisError(f"There are {len(matrices)} weight matrices: {listed}. Give two.")

    has_rule = settings.weight_threshold is not None or settings.top_genes is not None
    awaited = bool(reading.parts["gene weights"] or (found.assignments and not found.modules))
    told = awaited or (has_rule and not found.weighted)
    if len(matrices) == 1 and not told:
        source, matrix = matrices[0]
        if found.modules and not weights.is_membership(matrix):
            note(
                f"{matrix.source} was taken for expression. If it holds weights of genes, pass"
                " --weight-threshold."
            )
            reading.parts["expression"].append(source)
            return
        if not weights.is_thresholded(matrix):
            raise GpuvisError(
                f"{source if isinstance(source, Path) else matrix.source} is a matrix of numbers,"
                " which names no modules by itself.\nIf it holds weights of genes in modules, pass"
                " --weight-threshold or --top-genes, or add the matrix of experiments. If it holds"
                " expression, give it as --expression beside a file of modules."
            )
    if matrices:
        genes, experiments = weights.oriented([matrix for _, matrix in matrices])
        found.add(weights.modules_of(genes, experiments, found.assignments, settings))


def _side_files(inputs: Iterable[Path | Table | None]) -> list[Path | Table]:
    """Put a folder's files in its place, and list no file twice."""
    listed: dict[object, Path | Table] = {}
    for one in inputs:
        if isinstance(one, Path):
            files = list_folder(one) if reachable(one).is_dir() else [one]
            listed |= {file.resolve(): file for file in files if not file.is_dir()}
        elif one is not None:
            listed[one.path] = one
    return list(listed.values())


def _read_properties(reading: _Reading) -> None:
    found = reading.found
    settings = reading.settings
    genes = {name for module in found.modules for name in module.genes}
    for source in _side_files([*reading.parts["gene properties"], *settings.gene_properties]):
        progress("Reading gene properties")
        found.genes.append(read_properties(source, True, genes, settings.scores))
    for path in settings.gmt:
        found.genes.append(from_gene_sets(ModuleResults(lists.read_gene_sets(path)), path))

    experiments = {name for module in found.modules for name in module.experiments}
    experiments.update(*(one.members for one in found.activities))
    experiments.update(found.expression.samples if found.expression else ())
    for source in _side_files(
        [*reading.parts["experiment properties"], settings.experiment_properties]
    ):
        found.experiments.append(read_properties(source, False, experiments))


def read_sources(sources: Sequence[Any], settings: ModulesSettings) -> Found:
    reading = _Reading(settings)
    parts, found = reading.parts, reading.found
    _sort(sources, parts)

    read = []
    for source in (*parts["gene weights"], *parts["experiment weights"], *parts["modules"]):
        progress("Reading modules")
        read.append(
            (source, _read_file(source) if isinstance(source, Path) else read_object(source))
        )
    for path in _side_files([*parts["module properties"], settings.module_properties]):
        assert isinstance(path, Path)
        found.assignments.append((path.name, read_assignments(read_named_table(path))))

    for source, results in read:
        if isinstance(results, Found):
            found.add(results)
        else:
            _take_in(reading, source, results)
    _place_matrices(reading)
    if not found.modules:
        where = some(source if isinstance(source, Path) else "the data" for source in sources)
        raise GpuvisError(
            f"There are no modules in {where}.\nGive the output of a program that finds them, gene"
            " sets, a table of module and gene, or weight matrices."
        )

    if matrices := [*filter(None, [settings.expression]), *parts["expression"]]:
        add_expression(found, matrices)
    _read_properties(reading)
    return found
