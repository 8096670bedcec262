"""What `--json` prints and `--export` writes."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.arrays import Array, Ints
from gpuvis.embryo.analysis import statistics
from gpuvis.embryo.analysis.brushes.edit import Selection
from gpuvis.embryo.analysis.derived import Analysis
from gpuvis.embryo.data import CLUSTERS, POSITIONS, component_names
from gpuvis.files.write import Columns, safe_name
from gpuvis.view.meshes import write_vtp

_RANKED = 10  # genes per brush in the JSON; the export has all


def _ranked(workspace: Analysis, brush: Selection) -> dict[str, Any]:
    ranking = workspace.rank(brush)
    genes = [workspace.data.genes[index] for index in ranking.genes]
    return {
        "gene": genes,
        "inside": ranking.inside,
        "outside": ranking.outside,
        "effect": ranking.effects,
    }


def _brush(workspace: Analysis, brush: Selection, rule: str) -> dict[str, Any]:
    ranked = _ranked(workspace, brush)
    rows = zip(*(column[:_RANKED] for column in ranked.values()), strict=True)
    ranking = [dict(zip(ranked, row, strict=True)) for row in rows]
    return {"name": brush.name, "rule": rule, "cells": brush.cells, "ranking": ranking}


def results(workspace: Analysis) -> dict[str, Any]:
    data = workspace.data
    settings = workspace.settings
    surface = workspace.surface
    channels = workspace.channels
    brushes = zip(workspace.brushed, settings.brushes, strict=True)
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
        "clusters": np.bincount(workspace.kmeans.codes.astype(int), None, settings.clusters)
        if workspace.kmeans
        else [],
        "components": workspace.svd.shares if workspace.svd else [],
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
        found = statistics.profile(channels[position][cells], channels[gene][cells], bins)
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
    if svd := workspace.svd:
        genes = [workspace.data.columns[row] for row in workspace.analysed_rows]
        found["loadings"] = {
            "gene": genes,
            **dict(zip(component_names(len(svd.loadings)), svd.loadings, strict=True)),
        }

    for brush in workspace.brushed:
        name = safe_name(
            brush.name if brush.name.startswith("brush") else f"brush_{brush.name}", found
        )
        found[name] = _cells(workspace, np.flatnonzero(brush.mask))
        found[f"ranking_{name}"] = _ranked(workspace, brush)
    return found


def files(workspace: Analysis) -> dict[str, Callable[[Path], None]]:
    def write(path: Path) -> None:
        cloud, channels = workspace.cloud, workspace.channels
        values: dict[str, Array] = {
            "row": cloud.rows,
            **{name: channels[name] for name in channels.names},
        }
        if workspace.kmeans:
            values[CLUSTERS] = workspace.kmeans.codes.astype(np.int32) + 1

        values |= {f"brush({brush.name})": brush.mask.view(np.uint8) for brush in workspace.brushed}
        if workspace.surface.kind == "solid":
            write_vtp(
                path,
                cloud.positions,
                np.arange(len(cloud) + 1),
                np.arange(len(cloud)),
                values,
                vertices=True,
            )
        else:
            write_vtp(path, *workspace.polygons, values)

    return {"surface.vtp": write}
