"""`--save`: a figure, a movie or a report, by the file's extension."""

from pathlib import Path
from typing import Any

from gpuvis.shells.figure import write_figure
from gpuvis.shells.figure_options import FigureOptions
from gpuvis.shells.formats import REPORT, check_figure_name
from gpuvis.view.workspace import Workspace


def save(workspace: Workspace[Any, Any], path: Path, options: FigureOptions) -> list[str]:
    """Write the file, and return the notes on it."""
    if check_figure_name(path) == REPORT:
        from gpuvis.shells.report import write_report

        return write_report(workspace, path, options)
    return write_figure(workspace, path, options)
