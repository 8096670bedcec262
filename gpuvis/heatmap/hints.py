"""What the data tell about each control: its choices, and whether it applies at all."""

from collections.abc import Callable

from gpuvis.heatmap.analysis.choosing import VARIANCE
from gpuvis.heatmap.analysis.derived import Analysis
from gpuvis.heatmap.settings import Filter
from gpuvis.view.workspace import Hint


def filter_hint(analysis: Analysis, name: str, item: Filter) -> Hint:
    measure = analysis.evidence.measure(item.measure)
    groups = list(analysis.groups)
    return {
        "filters.valid": Hint(placeholder=f"{measure.valid:g}"),
        "filters.invalid": Hint(placeholder=f"{measure.invalid:g}"),
        "filters.aggregate": Hint(hidden=not measure.per_cell),
        "filters.compare": Hint(groups, hidden=not measure.compares or len(groups) < 3),
    }.get(name, Hint())


def setting_hint(analysis: Analysis, name: str) -> Hint:
    settings = analysis.settings
    data = analysis.data
    matrix = data.matrix
    tracks = Hint(list(matrix.tracks), hidden=not matrix.tracks)
    about_genes = [*matrix.gene_text, *matrix.gene_numbers]
    kind = matrix.quality.kind if matrix.quality else None
    is_log = settings.scale == "log"
    unclustered = analysis.method == "none"
    has_tree = settings.cluster == "hierarchical" or settings.sample_order == "cluster"
    has_tracks = settings.tracks or settings.gene_tracks or settings.split_samples

    hints: dict[str, Callable[[], Hint]] = {
        "gene": lambda: Hint(data.genes.names, placeholder="name, symbol or description"),
        "genes": lambda: Hint(data.genes.names, placeholder="all; type or paste names"),
        "top": lambda: Hint(placeholder="all"),
        "top_by": lambda: Hint(
            [VARIANCE, *matrix.gene_numbers], hidden=not (settings.top and matrix.gene_numbers)
        ),
        "keep_order": lambda: Hint(hidden=not (settings.genes or settings.top)),
        "clusters": lambda: Hint(hidden=unclustered or bool(settings.split_genes)),
        "filters": lambda: Hint(analysis.evidence.names(), placeholder="add a filter"),
        "source": lambda: Hint(
            [step.name for step in analysis.verdict.active],
            hidden=len(settings.filters) < 2,
            placeholder="its worst",
        ),
        "fade": lambda: Hint(hidden=not settings.filters),
        "only_varying": lambda: Hint(hidden=bool(settings.genes)),
        "group_by": lambda: tracks,
        "compare": lambda: Hint(list(analysis.groups), hidden=len(analysis.groups) < 2),
        "exclude": lambda: Hint(matrix.samples, hidden=len(matrix.samples) < 2),
        "tracks": lambda: tracks,
        "split_samples": lambda: tracks,
        "gene_tracks": lambda: Hint(about_genes, hidden=not about_genes),
        "split_genes": lambda: Hint(about_genes, hidden=not about_genes),
        "mark": lambda: Hint(data.genes.names, placeholder="type or paste names"),
        "track_colours": lambda: Hint(hidden=not has_tracks, placeholder="treated=firebrick"),
        "cpm": lambda: Hint(hidden=settings.median_of_ratios or (is_log and not settings.cpm)),
        "median_of_ratios": lambda: Hint(hidden=is_log and not settings.median_of_ratios),
        "log": lambda: Hint(hidden=is_log and not settings.log),
        "sort": lambda: Hint(hidden=unclustered or not settings.filters),
        "distance": lambda: Hint(hidden=unclustered and not has_tree),
        "linkage": lambda: Hint(hidden=not has_tree),
        "tree_heights": lambda: Hint(hidden=not has_tree),
        "seed": lambda: Hint(hidden=analysis.method != "kmeans"),
        "own_palette": lambda: Hint(placeholder="navy, white, firebrick"),
        "colour_range": lambda: Hint(placeholder="{:.3g}, {:.3g}".format(*analysis.span)),
        "label": lambda: Hint(
            list(matrix.gene_text), hidden=not matrix.gene_text, placeholder="identifiers"
        ),
        "gmt_fdr": lambda: Hint(hidden=not settings.gmt),
        "quantity": lambda: Hint(
            matrix.quantities, hidden=len(matrix.quantities) < 2, placeholder="the usual"
        ),
        "sum_to_genes": lambda: Hint(
            hidden=not (settings.sum_to_genes or "gene_id" in matrix.gene_text)
        ),
        "tx2gene": lambda: Hint(hidden=matrix.of_cells or matrix.undetected or data.synthetic),
        "bootstraps": lambda: Hint(hidden=settings.bootstraps and kind != "infrv"),
        "layer": lambda: Hint(matrix.layers, hidden=not matrix.layers, placeholder="X"),
        "sum_by": lambda: Hint(
            ["none", *(matrix.cell_annotations or matrix.tracks)],
            hidden=not (matrix.of_cells or matrix.layers or kind == "cells"),
        ),
        "quality_kind": lambda: Hint(hidden=kind not in ("snr", "p")),
        "as_samples": lambda: Hint(
            [*settings.as_samples, *matrix.gene_numbers], hidden=not settings.as_samples
        ),
        "as_annotations": lambda: Hint(
            [*settings.as_annotations, *matrix.samples], hidden=not settings.as_annotations
        ),
        "leave_out_suspect": lambda: Hint(
            disabled="No sample stands out." if analysis.sample_summary.suspect is None else ""
        ),
    }
    return hints.get(name, Hint)()
