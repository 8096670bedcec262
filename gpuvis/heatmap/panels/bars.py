"""The columns of bars that show uncertainty beside a matrix."""

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.heatmap.analysis.geometry import Heights
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.colours import Ink, pixel
from gpuvis.view.layout import Rect


def draw_bars(canvas: Canvas, area: Rect, shares: Floats, ink: Ink) -> None:
    """Draw a bar from the right for each pixel row; NaN leaves a gap.

    Any share above zero gets a pixel.
    """
    width = canvas.pixels(area.width)
    lengths = np.ceil(np.nan_to_num(shares).clip(0, 1) * width).astype(np.intp)
    lengths[np.isnan(shares)] = width + 1
    inks = np.array([pixel(canvas.theme.raised), pixel(ink), pixel(canvas.theme.background)])
    patterns = (np.arange(width, 0, -1) <= np.arange(width + 2)[:, None]).astype(np.intp)
    patterns[-1] = 2
    canvas.image(inks[patterns].take(lengths, 0), area, opaque=True)


def label_bars(
    canvas: Canvas, area: Rect, levels: Heights, name: str, top: float, ink: Ink
) -> None:
    """Give a column of bars its scale above, and its name below."""
    left = canvas.snap(area.x + 0.5)
    right = canvas.snap(area.right - 0.5)
    y = canvas.snap(levels.top - 1.5)
    canvas.line([left, left, right, right], [y - 3, y, y, y - 3], ink)
    canvas.text(f"{top:g}", area.x, levels.top - 10, ink, SMALL)
    canvas.text("0", area.right, levels.top - 10, ink, SMALL, align="right")
    room = levels.key - levels.bottom - 7
    words = name.split()
    for index, word in enumerate(words):
        x = area.centre[0] + 12 * (index - (len(words) - 1) / 2)
        canvas.text(
            word, x, levels.bottom + 5, ink, SMALL, align="right", upright=True, max_width=room
        )
