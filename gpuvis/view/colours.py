"""Themes, palettes and colour maps."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from gpuvis.arrays import Array, Pixels, frozen

if TYPE_CHECKING:
    from gpuvis.view.settings import Settings

Ink = str | Sequence[float] | Array  # "#rrggbb", or red, green, blue and perhaps alpha from 0 to 1


@dataclass(frozen=True)
class Theme:
    dark: bool
    page: str  # between panels
    background: str
    raised: str  # a shade off the background: table stripes, tracks of sliders
    text: str
    muted: str
    axis: str
    grid: str
    accent: str
    warning: str
    missing: str


THEMES = {
    "light": Theme(
        False,
        "#eceff3",
        "#ffffff",
        "#f3f5f8",
        "#1b2330",
        "#5a6575",
        "#98a2b0",
        "#e8ebf0",
        "#1f66d0",
        "#c2410c",
        "#b4bac4",
    ),
    "dark": Theme(
        True,
        "#0b0e13",
        "#151a22",
        "#1e2530",
        "#e8ecf2",
        "#9ba6b5",
        "#5f6b7c",
        "#272f3b",
        "#6aa9ff",
        "#ff9d5c",
        "#525b69",
    ),
}

# Okabe and Ito's colours for colour-blind readers, then some of Paul Tol's. All show on both
# backgrounds.
PALETTE = (
    "#0f7fc4", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9",
    "#7b62c9", "#a3a32e", "#aa4499", "#44aa99", "#b5651d", "#8795a8",
)  # fmt: skip


def category(index: int) -> str:
    """Return the colour of the index-th category; they repeat after twelve."""
    return PALETTE[index % len(PALETTE)]


def rgba(ink: Ink, alpha: float = 1) -> tuple[float, float, float, float]:
    if isinstance(ink, str):
        red, green, blue = (value / 255 for value in bytes.fromhex(ink[1:7]))
        return red, green, blue, alpha
    return (
        float(ink[0]),
        float(ink[1]),
        float(ink[2]),
        alpha * (float(ink[3]) if len(ink) > 3 else 1),
    )


def pixel(ink: Ink) -> Pixels:
    """Return a colour as its four bytes."""
    return np.round(np.array(rgba(ink)) * 255).astype(np.uint8)


def mix(first: Ink, second: Ink, share: float) -> str:
    """Return the colour that lies `share` of the way from the first to the second."""
    parts = (a + (b - a) * share for a, b in zip(rgba(first)[:3], rgba(second)[:3], strict=True))
    return "#" + bytes(round(255 * min(1, max(0, part))) for part in parts).hex()


def for_print(theme: Theme) -> Theme:
    """Return the theme with stronger labels and axes: small grey type fades on paper."""
    return replace(
        theme, muted=mix(theme.muted, theme.text, 0.6), axis=mix(theme.axis, theme.text, 0.4)
    )


def hex_colour(ink: Ink) -> str:
    return "#" + bytes(pixel(ink)[:3]).hex()


def readable_on(ink: Ink) -> str:
    """Return a text colour that shows on this one."""
    red, green, blue, _ = rgba(ink)
    return "#10151c" if 0.299 * red + 0.587 * green + 0.114 * blue > 0.55 else "#ffffff"


@functools.lru_cache(maxsize=256)
def colour_map(name: str | tuple[str, ...]) -> Pixels:
    """Return a (256, 4) table: one of matplotlib's maps, or an even ramp through these colours."""
    positions = np.linspace(0, 1, 256)
    if isinstance(name, str):
        from matplotlib import colormaps

        table = colormaps[name](positions)
    else:
        stops = np.array([rgba(colour) for colour in name])
        table = np.stack(
            [np.interp(positions, np.linspace(0, 1, len(stops)), part) for part in stops.T], axis=1
        )
    return frozen(np.round(table * 255).astype(np.uint8))


def value_colours(settings: "Settings", default: str | tuple[str, ...]) -> Pixels:
    """Return the table for a panel's main scale: the user's colour map, or else the default."""
    return colour_map(settings.colour_map or default)


def colour_map_names() -> list[str]:
    from matplotlib import colormaps

    return list(colormaps)


def colourise(
    values: Array, low: float, high: float, table: Pixels, missing: Ink = (0, 0, 0, 0)
) -> Pixels:
    """Map values from low..high through a table to RGBA, in a new last axis.

    NaN gets the `missing` colour.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        scaled = np.clip((values - low) * (len(table) / ((high - low) or 1)), 0, len(table) - 1)
    index = np.where(np.isnan(scaled), len(table), scaled).astype(np.intp)
    words = np.vstack([table, pixel(missing)]).view(np.uint32).ravel()
    return words[index][..., None].view(np.uint8)
