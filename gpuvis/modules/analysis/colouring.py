"""Each module's colour: the one that it is named after, or one unlike its likely neighbours'."""

import re
from collections.abc import Sequence

import numpy as np
from PIL import ImageColor

from gpuvis.arrays import Floats, Ints
from gpuvis.enrichment.sets import Sets
from gpuvis.files.modules.results import Module
from gpuvis.view.colours import PALETTE, mix, rgba

# The shared palette, and twelve more for collections that outgrow it.
SHADES = (
    *PALETTE,
    "#e0457b", "#4f63e0", "#62b030", "#00a5c0", "#d03a30", "#d4b106",
    "#a253e0", "#218a74", "#f2825b", "#6f9bf0", "#7d8c1e", "#dc66d0",
)  # fmt: skip


# Where the colours of R, which WGCNA names its modules after, differ from the web's.
_R_COLOURS = {
    "green": "#00ff00", "grey": "#bebebe", "gray": "#bebebe", "maroon": "#b03060",
    "purple": "#a020f0", "navyblue": "#000080", "violetred": "#d02090",
    "lightslateblue": "#8470ff", "lightgoldenrod": "#eedd82",
}  # fmt: skip
_COLOUR_NAME = re.compile(r"(?:ME|(?i:module)[ ._-]?)?([A-Za-z]+)(\d{1,2})?(?:[ ._-](?i:module))?")
_HEX = re.compile(r"#[0-9a-fA-F]{6}([0-9a-fA-F]{2})?")
_BRIGHTNESS = {"1": 1, "2": 0.933, "3": 0.804, "4": 0.545}  # of R's plum1 to plum4
_LIGHTEST = 0.8  # the brightness that still shows on the light background
_DARKEST = 0.4
_AT_ONCE = 256  # modules


def named_colour(name: str) -> str | None:
    """Return the colour that a module such as `blue`, `MEgrey60` or `plum2` is named after."""
    parts = _COLOUR_NAME.fullmatch(name)
    word, digits = (parts[1].lower(), parts[2]) if parts else ("", "")
    if word not in ImageColor.colormap and word not in _R_COLOURS:
        return None
    if digits and word in ("grey", "gray"):
        return mix("#000000", "#ffffff", int(digits) / 100)
    if digits and (digits not in _BRIGHTNESS or word == "black"):
        return None

    channels = np.array(ImageColor.getrgb(_R_COLOURS.get(word, word)), float)
    if digits:
        channels *= 255 / channels.max() * _BRIGHTNESS[digits]
    return "#" + channels.round().astype(np.uint8).tobytes().hex()


def visible(colour: str, dark: bool) -> str:
    """Darken what is nearly white in the light theme, and lighten the nearly black in the dark."""
    brightness = float(np.dot(rgba(colour)[:3], (0.299, 0.587, 0.114)))
    if dark and brightness < _DARKEST:
        return mix(colour, "#ffffff", (_DARKEST - brightness) / (1 - brightness))
    if not dark and brightness > _LIGHTEST:
        return mix(colour, "#000000", 1 - _LIGHTEST / brightness)
    return colour


def own_colour(module: Module) -> str | None:
    """hdWGCNA gives the colour in a column of its own."""
    for title, value in module.details.items():
        if title.lower() in ("color", "colour"):
            return value[:7].lower() if _HEX.fullmatch(value) else named_colour(value)
    return named_colour(module.name)


def module_inks(modules: Sequence[Module], shades: Ints, dark: bool) -> list[str]:
    """Return the colour that each module is named after, or else its shade."""
    named = map(own_colour, modules)
    return [
        visible(colour, dark) if colour else SHADES[shade]
        for colour, shade in zip(named, shades.tolist(), strict=True)
    ]


def _shares(members: Sets, start: int, stop: int) -> Floats:
    """Return what some modules share with each up to `stop`, as a part of the smaller one."""
    some, earlier = (members.take(np.arange(first, stop)) for first in (start, 0))
    smaller = np.minimum(some.sizes[:, None], earlier.sizes)
    return some.shared_with(earlier) / np.maximum(smaller, 1)


def assign_shades(genes: Sets, experiments: Sets) -> Ints:
    """Give each module in turn the shade that is used least, above all by those it overlaps.

    It rests on all modules, so a module keeps its colour through every selection and layout.
    """
    count = len(PALETTE if len(genes) <= len(PALETTE) else SHADES)
    shades = np.zeros(len(genes), np.int64)
    for start in range(0, len(genes), _AT_ONCE):
        stop = min(start + _AT_ONCE, len(genes))
        clashes = 1 + 30 * np.sqrt(_shares(genes, start, stop))
        if len(experiments.items):
            clashes += 4 * np.sqrt(_shares(experiments, start, stop))
        for module, clash in enumerate(clashes, start):
            shades[module] = np.bincount(shades[:module], clash[:module], count).argmin()
    return shades
