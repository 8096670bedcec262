"""Gene and sample names in little room."""

from functools import lru_cache

from gpuvis.view import fonts
from gpuvis.view.canvas import SMALL, Canvas


@lru_cache(maxsize=4096)
def abridge(name: str, room: float, bold: bool = False) -> str:
    """Cut a name that is too wide in its middle: accessions and replicates differ at the end."""
    if (width := fonts.text_width(name, SMALL, bold)) <= room:
        return name
    for kept in range(min(len(name) - 1, int(len(name) * room / width) + 2), 1, -1):
        head = kept * 2 // 5
        if fonts.text_width(text := f"{name[:head]}…{name[head - kept :]}", SMALL, bold) <= room:
            return text
    return ""


def fitted(canvas: Canvas, name: str, room: float, what: str, bold: bool = False) -> str:
    """Abridge a name, and report that as one of `what` if it was needed."""
    text = abridge(name, room, bold)
    if text != name:
        canvas.left_out(what, 1)
    return text
