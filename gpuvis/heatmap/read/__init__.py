"""From paths to one experiment: matrices with their quality, sample sheet and gene table."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from gpuvis.enrichment.gene_sets import read_gene_sets
from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note
from gpuvis.files.access import list_folder, suffix
from gpuvis.files.expression import read_expression
from gpuvis.heatmap.analysis.groups import groups_from_names, has_replicates
from gpuvis.heatmap.data import Experiment
from gpuvis.heatmap.read.gene_table import with_gene_table
from gpuvis.heatmap.read.joining import side_by_side
from gpuvis.heatmap.read.kinds import kind_of
from gpuvis.heatmap.read.quality import read_quality, with_quality
from gpuvis.heatmap.read.reshaping import transposed, with_roles, without_tallies
from gpuvis.heatmap.read.sheets import read_sample_sheet
from gpuvis.heatmap.settings import HeatmapSettings


def read_experiment(sources: Sequence[Any], settings: HeatmapSettings) -> Experiment:
    """With no sources, the side files apply to the sample."""
    from gpuvis.heatmap.sample import synthetic_experiment

    matrices, sheet, table, calls = _sort_out(sources)
    sheet = settings.samples or sheet
    table = settings.gene_table or table
    quality = settings.quality or calls
    parts = [read_expression(source) for source in matrices] or [synthetic_experiment()]
    graded = None if quality is None else read_quality(quality)
    if (
        len(parts) == 2
        and not graded
        and len(parts[0].samples) > 1
        and {*parts[0].samples} == {*parts[1].samples}
    ):
        graded = parts.pop()
        note(
            f"{graded.name} has the samples of {parts[0].name}, so it was taken for the quality of"
            " its values."
        )
    matrix = side_by_side(parts)
    if graded:
        matrix = with_quality(matrix, graded)
    matrix = with_roles(without_tallies(matrix), settings.as_samples, settings.as_annotations)
    if settings.transpose:
        matrix = transposed(matrix)
    if matrix.quality and settings.quality_kind != "auto":
        matrix = replace(matrix, quality=replace(matrix.quality, kind=settings.quality_kind))
    stated = {} if sheet is None else read_sample_sheet(sheet, matrix.samples)
    tracks = stated | {name: labels for name, labels in matrix.tracks.items() if name not in stated}
    if (
        not stated
        and not any(map(has_replicates, tracks.values()))
        and (guess := groups_from_names(matrix.samples))
    ):
        tracks["group"] = guess
        note(
            f"Groups were guessed from the sample names: {some(dict.fromkeys(guess))}. --samples"
            " gives others."
        )
    columns: tuple[str, ...] = ()
    if table is not None:
        matrix, columns = with_gene_table(matrix, table)
    matrix = replace(matrix, tracks=tracks)
    gene_sets = read_gene_sets(settings.gmt, matrix.genes, matrix.identity.symbols or None)
    return Experiment(matrix, tuple(stated), columns, not sources, gene_sets)


def _sort_out(sources: Sequence[Any]) -> tuple[list[Any], Path | None, Path | None, Path | None]:
    """Among several paths, tell the matrices from a sample sheet, a gene table and a matrix of
    calls.
    """
    listed: list[Any] = []
    for source in (Path(source) if isinstance(source, str) else source for source in sources):
        if isinstance(source, Path) and source.is_dir():
            files = [path for path in list_folder(source) if path.is_file()]
            listed += [path for path in files if suffix(path) == ".gpr"] or files
        else:
            listed.append(source)

    kinds = [
        kind_of(source, alone=len(listed) == 1) if isinstance(source, Path) else "matrix"
        for source in listed
    ]
    by_kind = {
        kind: [source for source, found in zip(listed, kinds, strict=True) if found == kind]
        for kind in ("matrix", "sample sheet", "gene table", "matrix of calls", "tree")
    }
    if sources and not by_kind["matrix"]:
        raise GpuvisError(
            f"There is no expression matrix in {some(sources, 3)}.\nGive the matrix first. Classes"
            " and sample sheets go with --samples, and trees belong to a .cdt file."
        )
    if by_kind["tree"]:
        note(
            f"The trees in {some(path.name for path in by_kind['tree'])} were not read; --cluster"
            " none keeps the order."
        )

    beside = ("sample sheet", "gene table", "matrix of calls")
    for kind in beside:
        if len(by_kind[kind]) > 1:
            raise GpuvisError(
                f"{some(by_kind[kind], 3)} all look like a {kind}. Give only one of them."
            )
        for path in by_kind[kind]:
            note(f"{path.name} was taken for the {kind}.")

    sheet, table, calls = (next(iter(by_kind[kind]), None) for kind in beside)
    return by_kind["matrix"], sheet, table, calls
