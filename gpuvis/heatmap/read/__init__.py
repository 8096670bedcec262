"""From paths to one experiment: matrices with their quality, sample sheet and gene table.

Start with `read_experiment`. `sorting` tells the inputs apart, and `files.expression` reads them.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from gpuvis.enrichment.gene_sets import read_gene_sets
from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note
from gpuvis.files.expression import Expression
from gpuvis.files.expression.joining import side_by_side
from gpuvis.files.expression.matrix import audited
from gpuvis.files.expression.reshaping import transposed
from gpuvis.files.roles.preview import without_asking
from gpuvis.heatmap.analysis.groups import groups_from_names, has_replicates
from gpuvis.heatmap.data import Experiment
from gpuvis.heatmap.read.gene_table import with_gene_table
from gpuvis.heatmap.read.matrices import read_matrices
from gpuvis.heatmap.read.quality import read_quality, with_quality
from gpuvis.heatmap.read.reshaping import with_roles, without_tallies
from gpuvis.heatmap.read.sheets import read_sample_sheet
from gpuvis.heatmap.read.sorting import Part, sort_out
from gpuvis.heatmap.settings import HeatmapSettings

T = TypeVar("T")

_OF_VALUES = re.compile(r"(?i)count|[ct]pm|[fr]pkm|norm|vst|log|raw|expr|abund")
_OF_QUALITY = re.compile(r"(?i)snr|noise|qual|p.?val|detect|uncert")


def read_experiment(sources: Sequence[Any], settings: HeatmapSettings) -> Experiment:
    """With no sources, the side files apply to the sample."""
    inputs = sort_out(sources)

    def beside(part: Part, stated: Path | None, use: Callable[[Path], T]) -> T | None:
        """Use a side file. One that only lay in a folder is passed over if it does not fit."""
        if (path := stated or inputs.beside.get(part)) is None:
            return None
        try:
            result = use(path)
        except GpuvisError:
            if stated or path not in inputs.optional:
                raise
            note(f"Not read: {path.name}, which fits neither the samples nor the genes.")
            return None
        if not stated:
            note(f"{path.name} was taken for the {part}.")
        return result

    # Columns that these options name are settled, though not by their roles.
    settled = settings.as_samples or settings.as_annotations
    with without_asking() if settled else nullcontext():
        parts = read_matrices(inputs, settings)
    graded = beside("matrix of calls", settings.quality, read_quality)
    matrix = _corrected(_joined(parts, graded), settings)

    stated: dict[str, list[str]] = {}
    if not (matrix.quality and matrix.quality.kind == "cells"):  # else the sheet was of the cells
        samples = matrix.samples
        stated = (
            beside("sample sheet", settings.samples, lambda path: read_sample_sheet(path, samples))
            or {}
        )
    matrix = replace(matrix, tracks=_tracks(matrix, stated))

    joined = beside("gene table", settings.gene_table, lambda path: with_gene_table(matrix, path))
    matrix, columns = joined or (matrix, ())
    gmt = [*settings.gmt, *inputs.gene_sets]
    gene_sets = read_gene_sets(gmt, matrix.genes, matrix.identity.symbols or None)
    return Experiment(matrix, tuple(stated), columns, not sources, gene_sets)


def _joined(parts: list[Expression], graded: Expression | None) -> Expression:
    """Matrices give further samples, unless a second one has the very samples of the first."""
    first, last = parts[0], parts[-1]
    twins = len(first.samples) > 1 and all({*part.samples} == {*first.samples} for part in parts)
    if len(parts) > 1 and twins and not graded:
        of_values = _OF_VALUES.search(last.name) and not _OF_QUALITY.search(last.name)
        if len(parts) == 2 and not of_values:
            note(
                f"{last.name} has the samples of {first.name}, so it was taken for the quality of"
                " its values."
            )
            return with_quality(first, last)

        others = some(part.name for part in parts[1:])
        note(f"Not shown: {others}, with the same samples as {first.name}. Open each by itself.")
        return first

    matrix = side_by_side(parts)
    return with_quality(matrix, graded) if graded else matrix


def _corrected(matrix: Expression, settings: HeatmapSettings) -> Expression:
    matrix = with_roles(without_tallies(matrix), settings.as_samples, settings.as_annotations)
    if settings.transpose and not matrix.turned:
        matrix = audited(transposed(matrix))
    if matrix.quality and settings.quality_kind != "auto":
        matrix = replace(matrix, quality=replace(matrix.quality, kind=settings.quality_kind))
    return matrix


def _tracks(matrix: Expression, stated: dict[str, list[str]]) -> dict[str, list[str]]:
    """A sample sheet goes before the file's own annotations, and those before a guess."""
    tracks = stated | {name: labels for name, labels in matrix.tracks.items() if name not in stated}
    if stated or matrix.of_cells or any(map(has_replicates, tracks.values())):
        return tracks

    if guess := groups_from_names(matrix.samples):
        tracks["group"] = guess
        groups = some(dict.fromkeys(guess))
        note(f"Groups were guessed from the sample names: {groups}. --samples gives others.")
    return tracks
