"""What `--json` prints and `--export` writes."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.arrays import Array, Ints
from gpuvis.embryo.analysis import statistics
from gpuvis.embryo.analysis.brushes.edit import Selection
from gpuvis.embryo.analysis.inside import Analysis
from gpuvis.embryo.analysis.neighbours import NEIGHBOURS
from gpuvis.embryo.data import CLUSTERS, POSITIONS, Mesh, component_names
from gpuvis.files.write import Columns, safe_name
from gpuvis.view.meshes import write_vtp

_RANKED = 10  # genes per brush in the JSON; the export has all
_SCORED = 50  # genes by Moran's I or by likeness, likewise
_MOST_EXPORTED = 50_000_000  # values in surface.vtp


def _ranked(workspace: Analysis, brush: Selection) -> dict[str, Any]:
    ranking = workspace.expression.rank(brush.mask)
    genes = [workspace.data.genes[index] for index in ranking.genes]
    return {
        "gene": genes,
        "inside": ranking.inside,
        "outside": ranking.outside,
        "effect": ranking.effects,
    }


def _scored(workspace: Analysis, found: statistics.Scores | None, score: str) -> dict[str, Any]:
    if found is None:
        return {"gene": [], score: []}
    return {"gene": [workspace.data.genes[index] for index in found.genes], score: found.scores}


def _records(table: dict[str, Any], most: int | None = None) -> list[dict[str, Any]]:
    rows = zip(*(column[:most] for column in table.values()), strict=True)
    return [dict(zip(table, row, strict=True)) for row in rows]


def _brush(workspace: Analysis, brush: Selection, rule: str) -> dict[str, Any]:
    ranking = _records(_ranked(workspace, brush), _RANKED)
    return {"name": brush.name, "rule": rule, "cells": brush.cells, "ranking": ranking}


def _volumes(workspace: Analysis) -> dict[str, Any]:
    tissues = workspace.tissues if workspace.solid else []
    return {
        "name": [tissue.mesh.name for tissue in tissues],
        "kind": [tissue.kind for tissue in tissues],
        "cells": [tissue.cells for tissue in tissues],
        "volume": [tissue.volume for tissue in tissues],
    }


def results(workspace: Analysis) -> dict[str, Any]:
    data = workspace.data
    settings = workspace.settings
    surface = workspace.surface
    channels = workspace.channels
    brushes = zip(workspace.brushed, settings.brushes, strict=True)
    clusters = workspace.kmeans
    sizes = np.zeros(0, int)
    if clusters:
        sizes = np.bincount(clusters.numbers(), minlength=settings.clusters)
    shown = workspace.showing.shown
    return {
        "cells": len(workspace.cloud),
        "genes": data.genes,
        "measures": data.measures,
        "categories": {name: category.labels for name, category in channels.categories.items()},
        "shown": settings.genes,
        "embryo": data.specimen or None,
        "embryos": data.specimens,
        "cohort": settings.cohort,
        "cohorts": [cloud.time for cloud in data.clouds if cloud.time],
        "surface": {
            "kind": surface.kind,
            "triangles": len(surface.triangles),
            "closed": surface.closed,
        },
        "brushes": [_brush(workspace, brush, given.rule) for brush, given in brushes],
        "clusters": sizes,
        "components": workspace.svd.shares if workspace.svd else [],
        "values": {
            "counts": workspace.counts,
            "normalised": settings.normalise,
            "smoothing": settings.smoothing,
            "neighbours": NEIGHBOURS,
        },
        "autocorrelation": _records(
            _scored(workspace, workspace.autocorrelation, "morans_i"), _SCORED
        ),
        "similar_to": workspace.compared_gene or None,
        "similar": _records(_scored(workspace, workspace.similar, "correlation"), _SCORED),
        "cells_shown": len(workspace.cloud) if shown is None else np.count_nonzero(shown),
        "sections": workspace.sections.labels if workspace.sections else [],
        "meshes": [mesh.name for mesh in data.meshes],
        "volumes": _records(_volumes(workspace)),
        "enrichment": workspace.enrichment.records() if workspace.enrichment else [],
    }


def _cells(workspace: Analysis, cells: Ints) -> dict[str, Array]:
    """Return who and where these cells are, and their values on the genes in view."""
    cloud = workspace.cloud
    channels = workspace.channels
    settings = workspace.settings
    table: dict[str, Array] = {"row": cloud.rows[cells]}
    if cloud.names is not None:
        table["name"] = cloud.names[cells]

    table |= zip("xyz", cloud.positions[cells].T, strict=True)
    columns = {
        name: channels[name][cells] for name in (*channels.added, *settings.genes, *settings.axes)
    }
    for name, category in channels.categories.items():
        codes = np.nan_to_num(category.codes[cells], nan=-1).astype(int)
        columns[name] = np.array([*category.labels, ""])[codes]

    return table | {
        f"{name} (value)" if name in table else name: column for name, column in columns.items()
    }


def _profiles(workspace: Analysis, position: str) -> Columns:
    channels = workspace.channels
    bins = statistics.profile_bins(len(workspace.cloud), position)
    brush = workspace.edited if workspace.settings.profile_of == "brush" else None
    cells = brush.mask if brush else slice(None)
    table = {position: (np.arange(bins) + 0.5) / bins}
    for gene in workspace.settings.genes:
        found = statistics.profile(channels.position(position)[cells], channels[gene][cells], bins)
        table |= {f"{gene} mean": found.means, f"{gene} sd": found.deviations}
    return table


def tables(workspace: Analysis) -> dict[str, Columns]:
    cloud = workspace.cloud
    pairs = cloud.rows[workspace.surface.neighbours()]
    found: dict[str, Columns] = {
        "neighbours": {"a": pairs[:, 0], "b": pairs[:, 1]},
        "cells": _cells(workspace, np.arange(len(cloud))),
        **{f"profile_{position}": _profiles(workspace, position) for position in POSITIONS},
    }
    if workspace.data.genes:
        found["autocorrelation"] = _scored(workspace, workspace.autocorrelation, "morans_i")
        found["similar"] = _scored(workspace, workspace.similar, "correlation")
    if workspace.solid and workspace.tissues:
        found["volumes"] = _volumes(workspace)
    if workspace.enrichment:
        found["enrichment"] = workspace.enrichment.table()
    if svd := workspace.svd:
        loadings = zip(component_names(len(svd.loadings)), svd.loadings, strict=True)
        found["loadings"] = {"gene": workspace.analysed_genes, **dict(loadings)}

    for brush in workspace.brushed:
        name = safe_name(
            brush.name if brush.name.startswith("brush") else f"brush_{brush.name}", found
        )
        found[name] = _cells(workspace, np.flatnonzero(brush.mask))
        found[f"ranking_{name}"] = _ranked(workspace, brush)
    return found


def _write_cells(workspace: Analysis, path: Path) -> None:
    cloud = workspace.cloud
    channels = workspace.channels
    settings = workspace.settings
    names = channels.offered
    if len(names) * len(cloud) > _MOST_EXPORTED:
        workspace.add_note(
            "surface.vtp holds only the genes in view, as all of them would be too many."
        )
        left_out = set(workspace.data.genes).difference(settings.genes, settings.axes)
        names = [name for name in names if name not in left_out]

    values: dict[str, Array] = {"row": cloud.rows, **{name: channels[name] for name in names}}
    if workspace.kmeans:
        values[CLUSTERS] = workspace.kmeans.codes.astype(np.int32) + 1
    values |= {f"brush({brush.name})": brush.mask.view(np.uint8) for brush in workspace.brushed}

    if workspace.surface.kind == "solid":
        offsets = np.arange(len(cloud) + 1)
        write_vtp(path, cloud.positions, offsets, offsets[:-1], values, vertices=True)
    else:
        write_vtp(path, *workspace.polygons, values)


def _write_mesh(mesh: Mesh, path: Path) -> None:
    write_vtp(path, mesh.points, 3 * np.arange(len(mesh.triangles) + 1), mesh.triangles.ravel())


def files(workspace: Analysis) -> dict[str, Callable[[Path], None]]:
    found: dict[str, Callable[[Path], None]] = {"surface": partial(_write_cells, workspace)}
    for tissue in workspace.tissues if workspace.solid else ():
        if len(tissue.mesh.triangles):
            name = safe_name(f"surface_{tissue.mesh.name}", found)
            found[name] = partial(_write_mesh, tissue.mesh)
    return {f"{name}.vtp": write for name, write in found.items()}
