"""The colours of modules, properties and expression."""

import functools

import numpy as np

from gpuvis.arrays import Ints, Pixels
from gpuvis.modules.analysis.derived import Analysis
from gpuvis.view.colours import Ink, colour_map, pixel, value_colours

_GREEN_RED = ("#00d000", "#000000", "#ff2020")
_EXPRESSION = {
    "light": ("#12498a", "#5b9fd0", "#fafafa", "#e8876a", "#94142a"),
    "dark": ("#8fdcff", "#2b7fc9", "#151a22", "#c9552f", "#ffc48a"),
}
_OVERLAP = {
    "light": ("#ffffff", "#ebf6f2", "#6cc0ac", "#137a68", "#063f36"),
    "dark": ("#151a22", "#19292d", "#27836f", "#5fd0b2", "#d3f8ec"),
}
_MEASURES = {
    "light": {
        "score": ("#f7f9fc", "#dfe9f5", "#a9c8e8", "#3f86cf"),
        "p-value": ("#fcf9f5", "#f9e0bd", "#f3b566", "#e0801f"),
        "flag": ("#4fae9c", "#4fae9c"),
    },
    "dark": {
        "score": ("#181e28", "#1d2d44", "#27507f", "#3f86cf"),
        "p-value": ("#1d1d21", "#4d3620", "#92571d", "#d47a1e"),
        "flag": ("#3d9a8a", "#3d9a8a"),
    },
}


def word(ink: Ink) -> int:
    """Return an opaque colour as the word that holds its pixel."""
    return 0xFF000000 | int.from_bytes(pixel(ink).tobytes(), "little")


_word_of = functools.cache(word)


def as_pixels(words: Ints) -> Pixels:
    return words[..., None].view(np.uint8)


def module_ink(analysis: Analysis, module: int) -> str:
    return analysis.inks[module]


def shown_words(analysis: Analysis) -> Ints:
    """Return the colour of each shown module."""
    inks = analysis.inks
    return np.array(
        [_word_of(inks[module]) for module in analysis.shown.modules.tolist()], np.int64
    )


def expression_table(analysis: Analysis) -> Pixels:
    settings = analysis.settings
    usual = _GREEN_RED if settings.colours == "paper" else _EXPRESSION[settings.theme]
    return value_colours(settings, usual)


def overlap_table(analysis: Analysis) -> Pixels:
    """Return a scale whose first entry, for no shared gene, stands apart from the second."""
    nothing, *ramp = _OVERLAP[analysis.settings.theme]
    return np.vstack([pixel(nothing), colour_map(tuple(ramp))[1:]])


def measure_table(analysis: Analysis, measure: str) -> Pixels:
    if analysis.settings.colours == "paper" and measure != "flag":
        return colour_map(("#3fbf4f", "#e8d84a", "#e8392e"))
    return colour_map(_MEASURES[analysis.settings.theme][measure])
