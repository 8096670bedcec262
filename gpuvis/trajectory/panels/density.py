"""Densities as translucent pictures, in which the faintest line still shows."""

import numpy as np

from gpuvis.arrays import Floats, Pixels
from gpuvis.view.canvas import Canvas
from gpuvis.view.colours import Theme, colour_map, mix
from gpuvis.view.layout import Rect

FAINTEST = 0.1  # runs in a pixel; fewer look the same


def density_colours(theme: Theme, ink: str, strength: float = 1) -> Pixels:
    """Return a ramp from a tint of the ink, for one line, to a deep shade for the most."""
    deep = mix(ink, "#ffffff", 0.6) if theme.dark else mix(ink, "#0a1020", 0.45)
    stops = (mix(theme.background, ink, 0.27), mix(theme.background, ink, 0.6), ink, deep)
    return colour_map(tuple(mix(theme.background, stop, strength) for stop in stops))


def draw_shares(
    canvas: Canvas, shares: Floats, inked: np.ndarray, table: Pixels, area: Rect
) -> None:
    """Colour the `inked` pixels by shares from 0 to 1; both are (columns, rows from the bottom)."""
    words = np.append(np.uint32(0), table.view(np.uint32))
    index = ((shares * 255).clip(0, 255).astype(np.uint16) + 1) * inked
    canvas.image(words[index.T[::-1]][..., None].view(np.uint8), area)


def draw_density(canvas: Canvas, density: Floats, most: float, table: Pixels, area: Rect) -> None:
    """Colour a density on a logarithmic scale from `FAINTEST` to `most`."""
    shares = np.log(np.maximum(density, FAINTEST) / np.float32(FAINTEST))
    draw_shares(canvas, shares / np.float32(np.log(most / FAINTEST)), density > 0, table, area)
