"""`--save`: a figure, a movie or a report, by the file's extension."""

from pathlib import Path
from typing import Any

from gpuvis.shells.figure import write_figure
from gpuvis.shells.figure_options import FigureOptions
from gpuvis.view.workspace import Workspace


def save(workspace: Workspace[Any, Any], path: Path, options: FigureOptions) -> list[str]:
    """Write the file, and return the notes on it."""
    return write_figure(workspace, path, options)
