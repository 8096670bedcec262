"""The colours of genes and brushes.

Hues add like the light of fluorescent dyes, so they are chosen to glow.
"""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.embryo.analysis.channels import Channels
from gpuvis.embryo.data import Category
from gpuvis.embryo.settings import EmbryoSettings, Stain
from gpuvis.view.colours import PALETTE, rgba

UNSTAINED = "#222b3e"

_HUES = {
    "safe": (
        "#1fb6ff", "#ff9d1c", "#f5317f", "#7dffb8", "#f5e642", "#ff6a4d",
        "#18c9a7", "#8f7bff", "#c9d6ff", "#b5d334", "#d9a3ff", "#d9b38c",
    ),
    "paper": (
        "#ff2020", "#20ff20", "#3050ff", "#ffff20", "#ff20ff", "#20ffff",
        "#ff9020", "#9020ff", "#90ff20", "#ff2090", "#2090ff", "#20ff90",
    ),
}  # fmt: skip
# The first is far from the hues of the first genes.
BRUSH_COLOURS = (
    "#9d5cff", "#e8c000", "#12b886", "#f06548", "#4c8dff", "#e06fc0", "#82c91e",
    "#22b8cf", "#c08552", "#8795a8", "#0b7a5c", "#6741d9", "#a88a00", "#b8321a",
    "#1c56b8", "#a8327f", "#56860f", "#137a8a", "#7d4f24", "#c5cedb",
)  # fmt: skip


_TO_CONES = np.array([(0.4122, 0.5363, 0.0514), (0.2119, 0.6807, 0.1074), (0.0883, 0.2817, 0.63)])
_TO_OKLAB = np.array(
    [(0.2105, 0.7936, -0.0041), (1.978, -2.4286, 0.4506), (0.0259, 0.7828, -0.8087)]
)


class Dye(NamedTuple):
    """A gene as it is shown: dark up to `low`, and its full colour from `high`."""

    gene: str
    colour: str
    low: float
    high: float

    def brightness(self, values: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            return np.nan_to_num(np.clip((values - self.low) / (self.high - self.low), 0, 1))


def stained(genes: Sequence[str], stains: Sequence[Stain], palette: str) -> list[Stain]:
    """Return a stain for each gene. One that has no hue yet takes the first that is free."""
    known = {stain.gene: stain for stain in stains}
    found = [known.get(gene) or Stain(gene=gene) for gene in genes]
    taken = {stain.colour for stain in found}
    free = itertools.cycle([hue for hue in _HUES[palette] if hue not in taken] or _HUES[palette])
    return [stain if stain.colour else stain.replace(colour=next(free)) for stain in found]


def repainted(stains: Sequence[Stain], old: str, new: str) -> list[Stain]:
    """Move from one palette to another. Hues that the user mixed stay."""
    hues: dict[str | None, str] = dict(zip(_HUES[old], _HUES[new], strict=True))
    return [stain.replace(colour=hues.get(stain.colour, stain.colour)) for stain in stains]


def dyes_of(
    genes: Sequence[str], settings: EmbryoSettings, channels: Channels, see_through: bool = False
) -> list[Dye]:
    """Return how these genes look, whether or not they are on the embryo."""
    every = list(dict.fromkeys([*settings.genes, *genes]))
    stains = dict(zip(every, stained(every, settings.stains, settings.colours), strict=True))
    return [
        Dye(
            gene,
            str(stains[gene].colour),
            *(stains[gene].range or usual(gene, channels, see_through)),
        )
        for gene in genes
    ]


def usual(gene: str, channels: Channels, see_through: bool) -> tuple[float, float]:
    """Where every lit cell hides those behind it, a gene is dark up to its mean."""
    spread = channels.spread(gene)
    return spread.above_mean if see_through else spread.usual


def blend(dyes: Sequence[Dye], channels: Channels, unstained: str) -> Floats:
    """Return each cell's colour as (cells, 3), as the shader mixes it."""
    light = np.zeros((3, len(channels.cloud)), np.float32)
    strongest = np.zeros(len(channels.cloud), np.float32)
    for dye in dyes:
        brightness = dye.brightness(channels[dye.gene])
        light += np.array(rgba(dye.colour)[:3], np.float32)[:, None] * brightness
        np.maximum(strongest, brightness, out=strongest)
    light += np.array(rgba(unstained)[:3], np.float32)[:, None] * (1 - strongest)
    return (light / light.max(axis=0).clip(min=1)).T


def oklab(colours: Floats) -> Floats:
    """Convert (..., 3) sRGB to coordinates in which distance is how different colours look."""
    linear = np.where(colours > 0.04045, ((colours + 0.055) / 1.055) ** 2.4, colours / 12.92)
    return np.cbrt(linear @ _TO_CONES.T) @ _TO_OKLAB.T


@functools.cache
def distinct_colours(count: int) -> tuple[str, ...]:
    """Go on from the usual palette, each time with the colour that is farthest from all before."""
    options = np.array(list(itertools.product(range(0, 256, 15), repeat=3)), np.uint8)
    looks = oklab(options / 255)
    lightness, chroma = looks[:, 0], np.hypot(*looks[:, 1:].T)
    on_both_pages = (lightness > 0.46) & (lightness < 0.88) & (chroma > 0.05) & (chroma < 0.24)
    options, looks = options[on_both_pages], looks[on_both_pages]

    colours = list(PALETTE)
    taken = oklab(np.array([rgba(colour)[:3] for colour in colours]))
    distances = np.linalg.norm(looks[:, None] - taken, axis=2).min(axis=1)
    while len(colours) < min(count, len(options)):
        best = int(distances.argmax())
        colours.append("#" + options[best].tobytes().hex())
        distances = np.minimum(distances, np.linalg.norm(looks - looks[best], axis=1))
    return tuple(itertools.islice(itertools.cycle(colours), count))


def label_colours(category: Category) -> tuple[str, ...]:
    return category.colours or distinct_colours(len(category.labels))


def category_colours(category: Category) -> Floats:
    """Return each cell's colour as (cells, 3), dark where it has no label."""
    table = np.array([rgba(ink)[:3] for ink in (*label_colours(category), UNSTAINED)], np.float32)
    return table[category.numbers()]
