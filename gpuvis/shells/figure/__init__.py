"""Figures: a page, a panel or several panels as PNG, SVG or PDF, or as a movie over time.

Start here. `composition` places and captions the panels, and `room` reports labels that do not fit.
"""

from contextlib import closing
from pathlib import Path
from typing import Any

import skia
from PIL import Image

from gpuvis.arrays import Pixels
from gpuvis.errors import GpuvisError
from gpuvis.feedback import collecting_notes, note
from gpuvis.files.write import atomic
from gpuvis.limits import check_limit
from gpuvis.shells.figure.composition import Composition
from gpuvis.shells.figure.movie import write_movie
from gpuvis.shells.figure.room import Omitted, explain
from gpuvis.shells.figure.vector import as_pdf, as_svg
from gpuvis.shells.figure_options import FigureOptions, Geometry
from gpuvis.shells.formats import DEFAULT_SIZE, MOVIES, check_figure_name
from gpuvis.view.canvas import Canvas, draw_to_pixels
from gpuvis.view.fonts import using_font
from gpuvis.view.panel_set import PanelSet
from gpuvis.view.workspace import Workspace

_VECTOR = {".svg": as_svg, ".pdf": as_pdf}


def save_figure(
    workspace: Workspace[Any, Any],
    path: Path,
    panel: str | None = None,
    size: tuple[int, int] | str | None = None,
    scale: float | None = None,
    **more: Any,
) -> list[str]:
    """Write a figure, and return the notes on it. `more` holds further `FigureOptions`."""
    options = FigureOptions.checked({"panel": panel, "size": size, "density": scale, **more})
    return write_figure(workspace, path, options)


def write_figure(
    workspace: Workspace[Any, Any],
    path: Path,
    options: FigureOptions,
    longest_side: int | None = None,
) -> list[str]:
    """Write a figure, and return the notes on it. A preview has `longest_side` pixels."""
    kind = check_figure_name(path)
    if kind in MOVIES and options.transparent:
        raise GpuvisError("A movie cannot be transparent. Save a .png, .svg or .pdf instead.")

    with (
        collecting_notes() as notes,
        using_font(options.font),
        workspace.finished(),
        workspace.restoring("cameras"),
        closing(PanelSet(workspace, strict=True)) as panel_set,
    ):
        composition = Composition(panel_set, options)
        workspace.update(cameras=composition.cameras())
        geometry = options.geometry(_usual_size(composition), vector=kind in _VECTOR)
        if longest_side:
            geometry = geometry._replace(dpi=72 * longest_side / max(geometry.points))
        subject = f"A figure of {geometry.size} at {geometry.dpi:g} dots per inch"
        check_limit("figure", geometry.pixels[0] * geometry.pixels[1], subject)

        with atomic(path, workspace.inputs) as partial:
            omitted = _write(composition, geometry, kind, partial)
        composition.note_unused_labels()
        if omitted:
            note(explain(composition, geometry, omitted))
    return notes


def _usual_size(composition: Composition) -> tuple[int, int]:
    if isinstance(composition.layout, str):
        return composition.panel_set.panel(composition.layout).preferred_size() or DEFAULT_SIZE
    return DEFAULT_SIZE


def _write(composition: Composition, geometry: Geometry, kind: str, path: Path) -> Omitted:
    if kind in _VECTOR:
        picture, omitted = _record(composition, geometry)
        path.write_bytes(_VECTOR[kind](picture, geometry))
        return omitted

    pixels, omitted = _rasterise(composition, geometry)
    if kind in MOVIES:
        workspace = composition.panel_set.workspace
        write_movie(workspace, lambda: _rasterise(composition, geometry)[0], path, geometry.pixels)
        return omitted

    if composition.options.transparent:  # Skia's colours are multiplied by their alpha
        image = Image.frombytes("RGBa", geometry.pixels, pixels.tobytes()).convert("RGBA")
    else:
        image = Image.fromarray(pixels).convert("RGB")
    image.save(path, dpi=(geometry.dpi, geometry.dpi), compress_level=3)
    return omitted


def _rasterise(composition: Composition, geometry: Geometry) -> tuple[Pixels, Omitted]:
    theme = composition.panel_set.theme
    for _ in range(2):
        canvas, pixels = draw_to_pixels(
            *geometry.pixels, geometry.scale, theme, composition.options.transparent
        )
        omitted = composition.draw(canvas)
        if composition.is_settled():
            break
    return pixels, omitted


def _record(composition: Composition, geometry: Geometry) -> tuple[Any, Omitted]:
    theme = composition.panel_set.theme
    for _ in range(2):
        recorder = skia.PictureRecorder()
        target = recorder.beginRecording(*geometry.logical)
        canvas = Canvas(target, *geometry.logical, geometry.scale, theme, vector=True)
        omitted = composition.draw(canvas)
        if composition.is_settled():
            break
    return recorder.finishRecordingAsPicture(), omitted
