"""The five workspaces by name. Listing them imports none."""

import importlib
from typing import TYPE_CHECKING, Any, NamedTuple

from gpuvis.errors import unknown

if TYPE_CHECKING:
    from gpuvis.view.settings import Settings
    from gpuvis.view.workspace import Workspace


class Entry(NamedTuple):
    title: str
    purpose: str
    opens: str


WORKSPACES = {
    "landscape": Entry(
        "Landscapes",
        "probability landscapes of gene networks",
        "SBML and Antimony models, solvers' output, counts per cell",
    ),
    "embryo": Entry(
        "Embryo",
        "3D gene expression, cell by cell",
        "AnnData, Visium, Xenium, MERSCOPE, meshes, tables of cells",
    ),
    "trajectory": Entry(
        "Trajectories",
        "simulation trajectories at every scale",
        "simulator output, tracked cells, SBML models, 2D fields",
    ),
    "heatmap": Entry(
        "Heatmap",
        "clustered expression with its uncertainty",
        "count tables, salmon, kallisto, 10x, proteomics, arrays",
    ),
    "modules": Entry(
        "Modules",
        "overlapping modules and their regulators",
        "WGCNA, pySCENIC, iModulons, biclusters, gene sets",
    ),
}


def settings_type(name: str) -> "type[Settings]":
    return _load(name, "settings")


def workspace_type(name: str) -> "type[Workspace[Any, Any]]":
    return _load(name, "workspace")


def _load(name: str, part: str) -> Any:
    if name not in WORKSPACES:
        raise unknown("workspace", name, WORKSPACES)
    return getattr(importlib.import_module(f"gpuvis.{name}.{part}"), name.title() + part.title())
