"""Figures: a page or one panel as PNG, SVG or PDF, or as a movie over time."""

import re
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import skia
from PIL import Image

from gpuvis.arrays import Pixels
from gpuvis.errors import GpuvisError, import_extra, unknown
from gpuvis.feedback import progress
from gpuvis.files.write import atomic
from gpuvis.limits import check_limit
from gpuvis.shells.formats import DEFAULT_SIZE, MOVIES, check_figure_name
from gpuvis.view.canvas import Canvas, draw_to_pixels
from gpuvis.view.layout import FIGURE_GAP, Layout, arrange
from gpuvis.view.panel_set import PanelSet
from gpuvis.view.workspace import Workspace

_VECTOR_SCALE = 2  # the resolution of the images inside SVG and PDF
_MOVIE_SECONDS = 8


def save_figure(
    workspace: Workspace[Any, Any],
    path: Path,
    panel: str | None = None,
    size: tuple[int, int] | None = None,
    scale: float | None = None,
) -> None:
    """Write the current page, or the named panel or page.

    `size` is in logical pixels, each `scale` device pixels.
    """
    kind = check_figure_name(path)
    scale = scale or (_VECTOR_SCALE if kind in (".svg", ".pdf") else 1)
    with workspace.finished(), closing(PanelSet(workspace, strict=True)) as panel_set:
        layout = _choose_layout(panel_set, panel)
        width, height = (
            size
            or (isinstance(layout, str) and panel_set.panel(layout).preferred_size())
            or DEFAULT_SIZE
        )
        if min(width, height) < 100 or not 0.25 <= scale <= 16:
            raise GpuvisError(
                "A figure needs a size of at least 100x100, and a density from 0.25 to 16."
            )
        check_limit(
            "figure",
            width * height * scale**2,
            f"A figure of {width}x{height} at density {scale:g}",
        )
        with atomic(path, workspace.inputs) as partial:
            if kind == ".png":
                picture = Image.fromarray(_raster(panel_set, layout, width, height, scale)).convert(
                    "RGB"
                )
                picture.save(partial, dpi=(96 * scale, 96 * scale), compress_level=3)
            elif kind in MOVIES:
                _write_movie(panel_set, layout, partial, width, height, scale)
            else:
                with (_svg if kind == ".svg" else _pdf)(partial, width, height) as target:
                    _draw(
                        panel_set,
                        layout,
                        Canvas(target, width, height, scale, panel_set.theme, vector=True),
                    )


def _choose_layout(panel_set: PanelSet, name: str | None) -> Layout:
    workspace = panel_set.workspace
    if name is None or name in workspace.panels():
        return name or panel_set.layout()
    try:
        return workspace.pages()[workspace.page_title(name)]
    except GpuvisError:
        pages = [title.lower().replace(" ", "-") for title in workspace.pages()]
        raise unknown("panel or page", name, dict.fromkeys([*workspace.panels(), *pages])) from None


def _draw(panel_set: PanelSet, layout: Layout, canvas: Canvas) -> None:
    canvas.rect(canvas.bounds, canvas.theme.background)
    for name, rect in arrange(layout, canvas.bounds, FIGURE_GAP).items():
        with canvas.region(rect) as region:
            panel_set.paint(name, region, layout=layout)


def _raster(panel_set: PanelSet, layout: Layout, width: int, height: int, scale: float) -> Pixels:
    canvas, pixels = draw_to_pixels(
        round(width * scale), round(height * scale), scale, panel_set.theme
    )
    _draw(panel_set, layout, canvas)
    return pixels


@contextmanager
def _svg(path: Path, width: int, height: int) -> Iterator[Any]:
    stream = skia.DynamicMemoryWStream()
    target = skia.SVGCanvas.Make((width, height), stream)
    recorder = skia.PictureRecorder()
    yield recorder.beginRecording(width, height)
    recorder.finishRecordingAsPicture().playback(target)
    del target  # Skia writes the closing tags when the canvas goes
    text = bytes(stream.detachAsData()).decode()
    text = text.replace("<svg ", f'<svg viewBox="0 0 {width} {height}" ', 1)
    text = re.sub(r'(<text [^>]*font-family="[^"]*)"', r'\1, Verdana, sans-serif"', text)

    # A list of positions may not end in a comma.
    text = re.sub(r'( [xy]="[^"<>]*), "', r'\1"', text)
    path.write_text(_renumber_clips(text), encoding="utf-8")


def _renumber_clips(text: str) -> str:
    """Skia's clip ids depend on what the process drew before; the same figure should be the same
    file.
    """
    ids: dict[str, int] = {}
    return re.sub(
        r'(?<=["#])cl_[0-9a-f]+(?=[")])',
        lambda match: f"clip{ids.setdefault(match[0], len(ids))}",
        text,
    )


@contextmanager
def _pdf(path: Path, width: int, height: int) -> Iterator[Any]:
    stream = skia.DynamicMemoryWStream()
    document = skia.PDF.MakeDocument(stream, Creator="gpuvis")
    target = document.beginPage(width * 0.75, height * 0.75)  # 96 logical pixels to the inch
    target.scale(0.75, 0.75)
    try:
        yield target
    finally:
        document.endPage()
        document.close()
    path.write_bytes(bytes(stream.detachAsData()))


def _write_movie(
    panel_set: PanelSet, layout: Layout, path: Path, width: int, height: int, scale: float
) -> None:
    workspace = panel_set.workspace
    timeline = workspace.timeline()
    if timeline is None:
        raise GpuvisError(
            "A movie runs over time steps, and this data has none. Save a .png, .svg or .pdf"
            " instead."
        )

    def frames() -> Iterator[Pixels]:
        for step in range(timeline.steps):
            progress("Drawing the movie", step / timeline.steps)
            workspace.update(**{timeline.setting: step})
            yield _raster(panel_set, layout, width, height, scale)

    before = getattr(workspace.settings, timeline.setting)
    rate = min(30, max(2, round(timeline.steps / _MOVIE_SECONDS)))
    try:
        if path.suffix.lower() == ".gif":
            check_limit(
                "figure",
                timeline.steps * width * height * scale**2 / 8,
                "This GIF",
                "Save an .mp4 instead.",
            )
            pictures = (Image.fromarray(frame).convert("RGB") for frame in frames())
            next(pictures).save(
                path, save_all=True, append_images=pictures, duration=1000 / rate, loop=0
            )
        else:
            _encode(frames(), path, (round(width * scale), round(height * scale)), rate)
    finally:
        workspace.update(**{timeline.setting: before})


def _encode(frames: Iterable[Pixels], path: Path, size: tuple[int, int], rate: int) -> None:
    ffmpeg = import_extra("imageio_ffmpeg", "movie", f"A {path.suffix} movie")
    codec = "libvpx-vp9" if path.suffix.lower() == ".webm" else "libx264"
    options = {
        "quality": None,
        "output_params": ["-crf", "18"],
        "macro_block_size": 2,
        "ffmpeg_log_level": "error",
    }
    with closing(
        ffmpeg.write_frames(str(path.absolute()), size, "rgba", fps=rate, codec=codec, **options)
    ) as writer:
        writer.send(None)
        for frame in frames:
            writer.send(frame)

    if not path.stat().st_size:
        raise GpuvisError(
            "The movie encoder wrote nothing. Check the free space, or save a .gif instead."
        )
