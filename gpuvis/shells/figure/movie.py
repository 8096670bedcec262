"""A figure at every time step, as MP4, WebM or GIF."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from PIL import Image

from gpuvis.arrays import Pixels
from gpuvis.errors import GpuvisError, import_extra
from gpuvis.feedback import progress
from gpuvis.limits import check_limit
from gpuvis.view.workspace import Workspace

_SECONDS = 8


def write_movie(
    workspace: Workspace[Any, Any], draw: Callable[[], Pixels], path: Path, size: tuple[int, int]
) -> None:
    """`draw` returns the picture of the present step, `size` device pixels large."""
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
            yield draw()

    rate = min(30, max(2, round(timeline.steps / _SECONDS)))
    with workspace.restoring(timeline.setting):
        if path.suffix.lower() != ".gif":
            _encode(frames(), path, size, rate)
            return

        pixels = timeline.steps * size[0] * size[1]
        check_limit("figure", pixels / 8, "This GIF", "Save an .mp4 instead.")
        pictures = (Image.fromarray(frame).convert("RGB") for frame in frames())
        first = next(pictures)
        first.save(path, save_all=True, append_images=pictures, duration=1000 / rate, loop=0)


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
