"""The lines of parallel coordinates: their colours, and their pictures in 2D."""

from functools import partial

import numpy as np

from gpuvis.arrays import Array, Bools, Floats, Pixels, frozen
from gpuvis.embryo.analysis.hues import blend, category_colours
from gpuvis.embryo.panels.frame_cache import FrameCache
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.kernels.line_density import line_density
from gpuvis.view.canvas import Canvas
from gpuvis.view.colours import Theme, mix, rgba
from gpuvis.view.layout import Rect

_MOST_ROWS = 1200  # of the picture; a taller panel stretches it
_DRAFT_ROWS = 220
_STEPS = 16  # entries of the opacity table for each line in a pixel
_TABLE = 2**16
_VIVID = np.float32(0.45)


def on_page(colour: str, theme: Theme) -> str:
    """Take the white out of a pale colour, so that it shows on a white page."""
    if theme.dark:
        return colour
    parts = np.array(rgba(colour)[:3])
    return mix(parts - 0.8 * parts.min() ** 2, "#000000", 0.08 + 0.2 * parts.min())


def line_colours(workspace: EmbryoWorkspace, theme: Theme) -> Pixels:
    """Return each cell's colour on the embryo as (cells, 4), made to show against the page."""
    settings, channels = workspace.settings, workspace.channels
    if settings.line_colour:
        colours = np.array([rgba(settings.line_colour)[:3]])
    elif settings.colour_by:
        colours = category_colours(channels.categories[settings.colour_by])
    else:
        dyes = [dye._replace(colour=on_page(dye.colour, theme)) for dye in workspace.dyes]
        colours = blend(dyes, channels, "#5b677d" if theme.dark else "#aab4c5")
        if not theme.dark:  # hues that add up to white would not show
            colours *= 0.68 / colours.min(axis=1, keepdims=True).clip(min=0.68)

    inks = np.full((len(channels.cloud), 4), 255, np.uint8)
    inks[:, :3] = np.round(255 * colours)
    return frozen(inks)


def _opacities(lines: Floats, alone: float) -> Pixels:
    """Rise with the logarithm, from the opacity `alone` for one line to 1 for the most."""
    most = max(float(lines.max(initial=0)), 1 / alone, 1.001)
    steps = min(_STEPS, (_TABLE - 1) / most**0.5)
    count = (np.arange(int(most**0.5 * steps) + 2) / steps) ** 2
    share = np.log(count.clip(min=1)) / np.log(most)
    table = np.where(
        count < 1, alone * count, alone + (1 - alone) * (1 - (1 - share.clip(max=1)) ** 1.7)
    )
    entries = (np.sqrt(lines) * np.float32(steps) + np.float32(0.5)).astype(np.uint16)
    return np.round(255 * table).astype(np.uint8)[entries]


def picture(
    levels: Array, chosen: Bools, ink: Pixels | str, opacity: float, size: tuple[int, int]
) -> Pixels:
    """Draw lines in one colour or in each cell's own, as RGBA.

    `size` is the width between two axes, and the height.
    """
    density = line_density(levels, chosen, None if isinstance(ink, str) else ink, *size)
    if isinstance(ink, str):
        colour = int.from_bytes(bytes.fromhex(ink[1:]), "little")
        words = _opacities(density[..., 0], opacity).astype("<u4") << 24 | colour
    else:
        lines = density[..., 3] / np.float32(255)
        # The mean of many hues is dull. Taking out some of its grey shows which hue prevails.
        red, green, blue = (density[..., channel] for channel in range(3))
        grey = np.minimum(np.minimum(red, green), blue) * _VIVID
        peak = np.maximum(np.maximum(red, green), blue)
        gain = peak / np.maximum((peak - grey) * lines, np.float32(1e-9))
        pixels = np.empty(density.shape, np.uint8)
        for channel, part in enumerate((red, green, blue)):
            pixels[..., channel] = (part - grey) * gain
        pixels[..., 3] = _opacities(lines, opacity)
        words = pixels.view("<u4")[..., 0]
    return np.ascontiguousarray(words.T[::-1])[..., None].view(np.uint8)


class Lines:
    """All cells in their own colours, or in grey under a layer for each brush."""

    def __init__(self, workspace: EmbryoWorkspace) -> None:
        self.workspace = workspace
        self._inputs = FrameCache()
        self._pictures = FrameCache()

    def colours(self, theme: Theme) -> Pixels:
        workspace = self.workspace
        settings = self.workspace.settings
        looks = (
            workspace.channels,
            workspace.dyes,
            settings.colour_by,
            settings.line_colour,
            theme,
        )
        return self._inputs("colours", looks, lambda: line_colours(workspace, theme))

    def _layers(self, theme: Theme) -> dict[str, tuple[Bools, Pixels | str]]:
        brushes = self.workspace.highlights
        count = len(self.workspace.cloud)
        everyone = self._inputs("everyone", (count,), lambda: np.ones(count, bool))
        if not brushes:
            return {"": (everyone, self.colours(theme))}
        shown = [] if self.workspace.settings.bands else brushes
        grey = "#465163" if theme.dark else "#c3cad6"
        return {"": (everyone, grey), **{brush.name: (brush.mask, brush.colour) for brush in shown}}

    def draw(self, canvas: Canvas, area: Rect, levels: Array, draft: bool) -> None:
        """A draft draws the layers that have changed with larger pixels.

        It still holds every line.
        """
        gap = canvas.pixels(area.width / (len(levels) - 1))
        rows = canvas.pixels(area.height)
        fine, rough = (
            (max(1, round(gap / coarser)), max(1, round(rows / coarser)))
            for coarser in (max(1, rows / _MOST_ROWS), -(-rows // _DRAFT_ROWS))
        )
        layers = self._layers(canvas.theme)
        self._pictures.drop(lambda slot: slot[0] not in layers or slot[1] not in (fine, rough))
        for name, (cells, ink) in layers.items():
            key = (levels, cells, ink, self.workspace.settings.line_opacity)
            size = rough if draft and not self._pictures.holds((name, fine), key) else fine
            pixels = self._pictures((name, size), key, partial(picture, *key, size))
            canvas.image(pixels, area, smooth=size == fine and rows > _MOST_ROWS)
