"""What a figure can be saved as. Known without loading a graphics library."""

from pathlib import Path

from gpuvis.errors import GpuvisError

DEFAULT_SIZE = (1600, 1000)
STILLS = (".png", ".svg", ".pdf")
MOVIES = (".mp4", ".webm", ".gif")
REPORT = ".html"


def check_figure_name(path: Path) -> str:
    """Return the lower-case extension, or say which ones exist."""
    known = (*STILLS, *MOVIES, REPORT)
    if path.suffix.lower() not in known:
        raise GpuvisError(f"{path}: a figure's name must end in one of {', '.join(known)}.")
    return path.suffix.lower()
