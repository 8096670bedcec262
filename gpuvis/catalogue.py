"""The five workspaces by name. Listing them imports none."""

import importlib
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from gpuvis.errors import GpuvisError, some, unknown

if TYPE_CHECKING:
    from gpuvis.view.settings import Settings
    from gpuvis.view.workspace import Workspace


class Entry(NamedTuple):
    title: str
    purpose: str
    opens: str


WORKSPACES = {
    "landscape": Entry(
        "Landscapes", "probability landscapes of gene networks", "SBML models, state and probability tables"
    ),
    "embryo": Entry("Embryo", "3D gene expression, cell by cell", "PointCloud files, position tables, AnnData"),
    "trajectory": Entry(
        "Trajectories", "simulation trajectories at every scale", "simulator output, SBML models, 2D fields"
    ),
    "heatmap": Entry(
        "Heatmap", "clustered expression with its uncertainty", "expression matrices, GCT, RES, GenePix, GEO"
    ),
    "modules": Entry("Modules", "overlapping modules and their regulators", "biclusters, gene sets, iModulons"),
}


def settings_type(name: str) -> "type[Settings]":
    return getattr(importlib.import_module(f"gpuvis.{name}.settings"), f"{name.title()}Settings")


def workspace_type(name: str) -> "type[Workspace[Any, Any]]":
    if name not in WORKSPACES:
        raise unknown("workspace", name, WORKSPACES)
    return getattr(importlib.import_module(f"gpuvis.{name}.workspace"), f"{name.title()}Workspace")


def candidates(paths: Sequence[Path]) -> list[str]:
    """Return the workspaces that these files fit best: one if that is clear, else those to choose from."""
    from gpuvis.feedback import collecting_notes
    from gpuvis.files.access import reachable, readable

    for path in paths:
        if not reachable(path).is_dir():
            readable(path)
    scores = {}
    for name in WORKSPACES:
        try:
            with collecting_notes():
                scores[name] = workspace_type(name).recognise(paths)
        except GpuvisError:
            scores[name] = 0
    best = max(scores.values())
    return sorted((name for name, score in scores.items() if score > best - 0.19), key=lambda name: -scores[name])


def ambiguous(paths: Sequence[Path], names: Sequence[str]) -> GpuvisError:
    listed = "".join(f"\n  gpuvis {name} PATH...".ljust(32) + WORKSPACES[name].purpose for name in names)
    return GpuvisError(f"It is not clear which workspace {some(paths, 3)} is for. Choose one:{listed}")
