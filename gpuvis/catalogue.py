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
        "SBML models, state and probability tables",
    ),
    "embryo": Entry(
        "Embryo", "3D gene expression, cell by cell", "PointCloud files, position tables, AnnData"
    ),
    "trajectory": Entry(
        "Trajectories",
        "simulation trajectories at every scale",
        "simulator output, SBML models, 2D fields",
    ),
    "heatmap": Entry(
        "Heatmap",
        "clustered expression with its uncertainty",
        "expression matrices, GCT, RES, GenePix, GEO",
    ),
    "modules": Entry(
        "Modules", "overlapping modules and their regulators", "biclusters, gene sets, iModulons"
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
