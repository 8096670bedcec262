"""Densities as translucent pictures, in which the faintest line still shows."""

import math

import numpy as np

from gpuvis.arrays import Floats, Pixels
from gpuvis.view.axes import Axis
from gpuvis.view.canvas import Canvas
from gpuvis.view.colours import Theme, colour_map, mix
from gpuvis.view.layout import Rect
from gpuvis.view.numbers import ticks


def density_colours(theme: Theme, ink: str, strength: float = 1) -> Pixels:
    """Return a ramp from a tint of the ink, for one line, to a deep shade for the most."""
    deep = mix(ink, "#ffffff", 0.6) if theme.dark else mix(ink, "#0a1020", 0.45)
    stops = (mix(theme.background, ink, 0.24), mix(theme.background, ink, 0.55), ink, deep)
    return colour_map(tuple(mix(theme.background, stop, strength) for stop in stops))


def draw_shares(
    canvas: Canvas, shares: Floats, inked: np.ndarray, table: Pixels, area: Rect
) -> None:
    """Colour the `inked` pixels by shares from 0 to 1; both are (columns, rows from the bottom)."""
    words = np.append(np.uint32(0), table.view(np.uint32))
    index = ((shares * 255).clip(0, 255).astype(np.uint16) + 1) * inked
    canvas.image(words[index.T[::-1]][..., None].view(np.uint8), area)


def density_top(density: Floats) -> float:
    """Return where the colours should end. A value that all runs hold must not pale the rest."""
    sample = density[::5]
    inked = sample[sample > 0]
    return max(2.0, float(np.quantile(inked, 0.985))) if len(inked) else 2.0


def draw_density(canvas: Canvas, density: Floats, most: float, table: Pixels, area: Rect) -> None:
    """Colour a density by its square root, from 0 to `most`."""
    draw_shares(canvas, np.sqrt(density / np.float32(most)), density > 0, table, area)


def density_legend(most: float) -> Axis:
    marks = [(math.sqrt(at / most), text) for at, text in ticks(0, most, 4)]
    return Axis(0, 1, "overlapping runs", ticks=marks)
