"""The lines of parallel coordinates: their colours, and their pictures in 2D."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import numpy as np

from gpuvis.arrays import Array, Bools, Floats, Pixels, frozen
from gpuvis.embryo.stains import blend, category_colours
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.kernels.line_density import line_density
from gpuvis.view.colours import Ink, Theme, rgba

T = TypeVar("T")

_STEPS = 16  # entries of the opacity table for each line in a pixel
_TABLE = 2**16


class Kept:
    """Results of earlier frames, so that what a frame does not change costs nothing."""

    def __init__(self) -> None:
        self._slots: dict[Hashable, tuple[Sequence[Any], Any]] = {}

    def __call__(self, slot: Hashable, key: Sequence[Any], make: Callable[[], T]) -> T:
        """Return the slot's value, made anew if the key differs. Arrays in a key are compared by identity."""
        if not self.holds(slot, key):
            self._slots[slot] = key, make()
        value: T = self._slots[slot][1]
        return value

    def holds(self, slot: Hashable, key: Sequence[Any]) -> bool:
        return slot in self._slots and all(map(_same, self._slots[slot][0], key))

    def drop(self, unwanted: Callable[[Any], bool]) -> None:
        self._slots = {slot: entry for slot, entry in self._slots.items() if not unwanted(slot)}


def _same(first: Any, second: Any) -> bool:
    return first is second or (
        not isinstance(first, np.ndarray) and not isinstance(second, np.ndarray) and first == second
    )


def _deepened(colours: Floats) -> Floats:
    """Take the white out of pale colours, so that they show on a white page."""
    return 0.9 * (colours - 0.55 * colours.min(axis=-1, keepdims=True) ** 2)


def on_page(colour: str, theme: Theme) -> Ink:
    return colour if theme.dark else _deepened(np.array(rgba(colour)[:3]))


def line_colours(workspace: EmbryoWorkspace, theme: Theme) -> Pixels:
    """Return each cell's colour on the embryo as (cells, 4), made to show against the page."""
    settings, channels = workspace.settings, workspace.channels
    if settings.line_colour:
        colours = np.array([rgba(settings.line_colour)[:3]])
    elif settings.colour_by:
        colours = category_colours(channels.categories[settings.colour_by])
    else:
        colours = blend(workspace.dyes, channels, "#66738a" if theme.dark else "#8d9ab0")
        colours = colours if theme.dark else _deepened(colours)
    inks = np.full((len(channels.cloud), 4), 255, np.uint8)
    inks[:, :3] = np.round(255 * colours)
    return frozen(inks)


def _opacities(lines: Floats, alone: float) -> Pixels:
    """One line has the opacity `alone`, and the fullest pixel is opaque; in between it grows with the logarithm."""
    most = max(float(lines.max(initial=0)), 1 / alone, 1.001)
    steps = min(_STEPS, (_TABLE - 1) / most**0.5)
    count = (np.arange(int(most**0.5 * steps) + 2) / steps) ** 2
    share = np.log(count.clip(min=1)) / np.log(most)
    table = np.where(count < 1, alone * count, alone + (1 - alone) * (1 - (1 - share.clip(max=1)) ** 1.7))
    return np.round(255 * table).astype(np.uint8)[
        (np.sqrt(lines) * np.float32(steps) + np.float32(0.5)).astype(np.uint16)
    ]


def picture(levels: Array, chosen: Bools, ink: Pixels | str, opacity: float, size: tuple[int, int]) -> Pixels:
    """Draw lines in one colour or in each cell's own, as RGBA. `size` is the width between two axes, and the height."""
    density = line_density(levels, chosen, None if isinstance(ink, str) else ink, *size)
    if isinstance(ink, str):
        colour = int.from_bytes(bytes.fromhex(ink[1:]), "little")
        words = _opacities(density[..., 0], opacity).astype("<u4") << 24 | colour
    else:
        lines = density[..., 3] / np.float32(255)
        pixels = (density / np.maximum(lines, np.float32(1e-6))[..., None]).astype(np.uint8)
        pixels[..., 3] = _opacities(lines, opacity)
        words = pixels.view("<u4")[..., 0]
    return np.ascontiguousarray(words.T[::-1])[..., None].view(np.uint8)
