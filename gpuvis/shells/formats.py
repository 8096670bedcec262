"""What a figure can be saved as. Known without loading a graphics library."""

from pathlib import Path

from gpuvis.errors import GpuvisError

DEFAULT_SIZE = (1600, 1000)
STILLS = (".png", ".svg", ".pdf")
MOVIES = (".mp4", ".webm", ".gif")


def check_figure_name(path: Path) -> str:
    """Return the lower-case extension, or say which ones exist."""
    if path.suffix.lower() not in STILLS + MOVIES:
        raise GpuvisError(
            f"{path}: a figure's name must end in one of {', '.join(STILLS + MOVIES)}."
        )
    return path.suffix.lower()
