"""What parallel coordinates in 2D and 3D share: one cell's line picked out, and the keys."""

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.view.canvas import Canvas
from gpuvis.view.events import Event

KEYS = {"a": "animate the trace", "z": "zoom every axis to the brush"}


def handle_key(workspace: EmbryoWorkspace, event: Event) -> bool:
    if event.ctrl or event.key not in KEYS:
        return False
    if event.key == "a":
        workspace.update(animate=not workspace.settings.animate)
    else:
        workspace.zoom_to_brush()
    return True


def traced_cells(workspace: EmbryoWorkspace, figure: bool) -> list[tuple[int, float | None]]:
    """Return the hovered cell and the traced one, each with its animation's phase, if any."""
    settings = workspace.settings
    wanted = (
        (None if figure else settings.hovered, None),
        (settings.cell, settings.phase if settings.animate else None),
    )
    return [(cell, phase) for row, phase in wanted if (cell := workspace.cell_of(row)) is not None]


def draw_trace(canvas: Canvas, points: Floats, phase: float | None) -> None:
    """Draw a line through (axes, 2) points.

    With a phase, a bead runs along it and draws it as it goes.
    """
    theme = canvas.theme
    (x, y) = points.T
    if phase is not None:
        canvas.line(x, y, theme.text, 1, alpha=0.6, dash=(3, 3))
        reached = min(len(x) - 1, phase * len(x))
        steps = np.append(np.arange(int(reached) + 1), reached)
        x, y = (np.interp(steps, np.arange(len(part)), part) for part in (x, y))
    canvas.line(x, y, theme.background, 4.5, alpha=0.85)
    canvas.line(x, y, theme.text, 1.8)
    radii = np.append(np.full(len(x) - 1, 3), 3 if phase is None else 5.5)
    canvas.markers(x, y, radii, theme.text, theme.background)
