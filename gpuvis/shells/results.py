"""Results without pictures: strict JSON, and tables and meshes in a folder.

Needs no graphics library.
"""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.files.write import atomic, refuse_overwriting, write_csv
from gpuvis.kernels.backend import current_backend
from gpuvis.shells.formats import DEFAULT_SIZE
from gpuvis.view.workspace import Workspace


def results(workspace: Workspace[Any, Any], size: tuple[int, int] | None = None) -> dict[str, Any]:
    """Return the workspace's results as plain Python values, with None for what is missing or
    infinite.
    """
    with workspace.finished():
        found = plain(workspace.results(size or DEFAULT_SIZE))
    return {
        "workspace": workspace.name,
        "backend": current_backend().name,
        "notes": workspace.notes,
        **workspace.origin(),
        **found,
    }


def plain(value: Any) -> Any:
    """Convert arrays and NumPy numbers, at any depth, to what strict JSON can hold."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def export(workspace: Workspace[Any, Any], folder: Path) -> list[Path]:
    """Write every table and file of the workspace into a folder, and return their paths."""
    with workspace.finished():
        tables = {folder / f"{name}.csv": columns for name, columns in workspace.tables().items()}
        files = {folder / name: write for name, write in workspace.files().items()}
    for path in (*tables, *files):
        refuse_overwriting(path, workspace.inputs)
    for path, columns in tables.items():
        write_csv(path, columns)
    for path, write in files.items():
        with atomic(path) as partial:
            write(partial)
    return [*tables, *files]
